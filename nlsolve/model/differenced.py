"""A Problem whose gradient or Jacobian is replaced by differences, as Ipopt's options ask."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nlsolve.errors import EvaluationError
from nlsolve.model.checked import as_stated
from nlsolve.model.differences import Differences, Steps
from nlsolve.model.problem import Problem, Sparsity, extras_of
from nlsolve.model.stencil import Stencil
from nlsolve.options.table import Options
from nlsolve.support.arrays import EPSILON, Vector


class DifferencedProblem:
    """The replaced callbacks are never called. The Jacobian keeps its pattern."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, stated = problem, as_stated(problem)
        self.extras = extras_of(problem)._replace(has_callbacks=True, expressions=None, kinks=None)
        self.jacobian_sparsity, n = stated.jacobian_sparsity, len(stated.x_start)
        self._has_moved = False  # are the functions' last calls at other points than x?
        start = np.clip(stated.x_start, stated.x_lower, stated.x_upper)
        self._objective(start), self._constraints(start)  # which shows their precision
        is_set = "findiff_perturbation" in options.given
        steps = Steps(relative=np.full(n, options.findiff_perturbation) if is_set else None)

        def differences(function: Callable[[Vector], Vector], pattern: Sparsity) -> Differences:
            stencil = Stencil(function, (stated.x_lower, stated.x_upper), pattern)
            return Differences(stencil, steps, getattr(problem, "precision", EPSILON))

        self.differences: dict[str, Differences] = {}
        if options.gradient_approximation != "exact":
            pattern = Sparsity(np.zeros(n, np.int64), np.arange(n))
            self.differences["objective"] = differences(self._objective, pattern)
        if options.jacobian_approximation != "exact" and len(stated.c_lower):
            rows, columns = self.jacobian_sparsity
            pattern = Sparsity(*np.divmod(np.unique(rows.astype(np.int64) * n + columns), n))
            self.differences["constraints"] = differences(self._constraints, pattern)
            self.jacobian_sparsity = pattern
        self._last: dict[str, tuple[bytes, Vector]] = {}

    def __getattr__(self, name: str) -> Any:
        if name == "_problem":  # as while it is unpickled
            raise AttributeError(name)
        return getattr(self._problem, name)

    def objective(self, x: Vector) -> float:
        return float(self._noted("objective", x, self._objective(x))[0])

    def constraints(self, x: Vector) -> Vector:
        return self._noted("constraints", x, self._constraints(x))

    def gradient(self, x: Vector) -> Vector:
        return self._derivative("objective", self._problem.gradient, x)

    def jacobian(self, x: Vector) -> Vector:
        return self._derivative("constraints", self._problem.jacobian, x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        self._return_to(x)
        return self._problem.hessian(x, weight, y)

    def _noted(self, name: str, x: Vector, values: Vector) -> Vector:
        self._last[name] = x.tobytes(), values.copy()
        return values

    def _derivative(self, name: str, given: Callable[[Vector], Vector], x: Vector) -> Vector:
        if name in self.differences:
            at, values = self._last.get(name, (b"", None))
            self._has_moved = True
            return self.differences[name].jacobian(x, values if at == x.tobytes() else None)
        if name == "objective" or len(self._problem.c_lower):
            self._return_to(x)
        return given(x)

    def _return_to(self, x: Vector) -> None:
        """A callback may work from what the last calls of the functions have left."""
        if self._has_moved:
            self._has_moved = False
            self._objective(x), self._constraints(x)

    def _objective(self, x: Vector) -> Vector:
        try:
            return np.array([self._problem.objective(x)], float)
        except EvaluationError:
            return np.full(1, np.nan)

    def _constraints(self, x: Vector) -> Vector:
        try:
            return np.array(self._problem.constraints(x), float)
        except EvaluationError:
            return np.full(len(self._problem.c_lower), np.nan)
