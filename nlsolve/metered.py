"""Counts and times the evaluations of a problem."""

from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

from nlsolve.arrays import Vector
from nlsolve.problem import Problem

T = TypeVar("T")


class MeteredProblem:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.maximise, self.x_start = problem.maximise, problem.x_start
        self.x_lower, self.x_upper = problem.x_lower, problem.x_upper
        self.c_lower, self.c_upper = problem.c_lower, problem.c_upper
        self.jacobian_sparsity = problem.jacobian_sparsity
        self.hessian_sparsity = problem.hessian_sparsity
        names = ("objective", "gradient", "constraints", "jacobian", "hessian")
        self.counts = dict.fromkeys(names, 0)
        self.seconds = 0.0

    def objective(self, x: Vector) -> float:
        return self._call("objective", self._problem.objective, x)

    def gradient(self, x: Vector) -> Vector:
        return self._call("gradient", self._problem.gradient, x)

    def constraints(self, x: Vector) -> Vector:
        return self._call("constraints", self._problem.constraints, x)

    def jacobian(self, x: Vector) -> Vector:
        return self._call("jacobian", self._problem.jacobian, x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return self._call("hessian", self._problem.hessian, x, weight, y)

    def _call(self, name: str, method: Callable[..., T], *arguments: object) -> T:
        self.counts[name] += 1
        began = perf_counter()
        try:
            return method(*arguments)
        finally:
            self.seconds += perf_counter() - began
