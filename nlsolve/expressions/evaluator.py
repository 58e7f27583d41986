"""An objective, constraints and their derivatives, computed from a tape."""

from _thread import allocate_lock
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nlsolve.expressions._propagation import Intervals
from nlsolve.expressions._sharing import share_repeats
from nlsolve.expressions._sparsity import classify_rows, plan_gradients, plan_hessian
from nlsolve.expressions._sweeps import Sweeps
from nlsolve.expressions._tape import record_tape
from nlsolve.expressions.graph import Functions, Graph
from nlsolve.expressions.tape import GradientPlan, HessianPlan
from nlsolve.support.arrays import Box, Indices, Mask, Sparsity, Vector, as_vector, chain, expand


class Undefined(NamedTuple):
    """An operation that has no value, or no derivative, at some point."""

    row: int | None  # None for the objective
    operator: str
    arguments: tuple[float, ...]
    variables: tuple[int, ...]  # that the arguments depend on
    has_value: bool


class Evaluator:
    """A model's functions, and what their expressions show. With `objective` None, f is 0.

    What is undefined is NaN. With k *long sums* t, a Hessian that is sparse plus low rank has a
    lifted form, whose indices are x, then t, then k links. That has the Hessian in x and t as if
    they were independent, and in link i the gradient of tᵢ with respect to x and the earlier t.
    """

    def __init__(
        self, graph: Graph, constraints: Functions, objectives: Functions, objective: int | None
    ) -> None:
        outputs = constraints if objective is None else _append(constraints, objectives, objective)
        tape = self.tape = share_repeats(record_tape(graph, outputs))
        gradients = self._gradient_plan = plan_gradients(tape, True)
        # The sweeps answer in their own buffers, which threads must take turns to use.
        self._sweeps, self._lock = Sweeps(tape, gradients), allocate_lock()
        self._n, self._m, self._outputs = graph.variables, len(constraints.roots), tape.outputs

        row_starts = gradients.starts[len(gradients.bases) - tape.outputs :][: self._m + 1]
        columns = gradients.variables[row_starts[0] : row_starts[-1]].copy()
        self.jacobian_sparsity = Sparsity(expand(row_starts), columns)
        self.long_sums = len(gradients.long_sums)
        self.size = len(tape.arguments)  # a measure of the work in a pass over the tape

    def __getstate__(self) -> dict[str, object]:
        """The tape and the plans travel to another process, which makes its own sweeps."""
        return {k: v for k, v in vars(self).items() if k not in ("_sweeps", "_lock", "_whole")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._sweeps, self._lock = Sweeps(self.tape, self._gradient_plan), allocate_lock()

    @cached_property
    def _hessian_plan(self) -> HessianPlan:
        return plan_hessian(self.tape, self._gradient_plan)

    @cached_property
    def _whole(self) -> tuple[Sweeps, HessianPlan]:
        """For the Hessian with its long sums multiplied out, which a solve never asks for."""
        if not self.long_sums:
            return self._sweeps, self._hessian_plan
        gradients = plan_gradients(self.tape, False)
        return Sweeps(self.tape, gradients), plan_hessian(self.tape, gradients)

    @cached_property
    def _links(self) -> tuple[Indices, Indices]:
        return _links(self._gradient_plan)

    @cached_property
    def hessian_sparsity(self) -> Sparsity:
        plan = self._whole[1]
        return Sparsity(plan.rows, expand(plan.column_starts))

    @property
    def lifted_sparsity(self) -> Sparsity:
        plan, (links, entries) = self._hessian_plan, self._links
        return Sparsity(
            np.append(plan.rows, self._n + self.long_sums + links),
            np.append(expand(plan.column_starts), self._gradient_plan.variables[entries]),
        )

    @cached_property
    def plain_rows(self) -> tuple[Mask, Mask]:
        """Those that are linear, and those whose Jacobian has all the variables in them."""
        return classify_rows(self.tape, self._m)

    def use_threads(self, threads: int) -> None:
        with self._lock:
            self._sweeps.use_threads(threads)

    def objective(self, x: Vector) -> float:
        with self._lock:
            return self._sweeps.objective(x) if self._outputs > self._m else 0.0

    def gradient(self, x: Vector) -> Vector:
        with self._lock:
            return (
                self._sweeps.gradient_of_last(x) if self._outputs > self._m else np.zeros(self._n)
            )

    def constraints(self, x: Vector) -> Vector:
        with self._lock:
            return self._sweeps.constraints(x, self._m)

    def jacobian(self, x: Vector) -> Vector:
        with self._lock:
            return self._sweeps.jacobian(x, self._m)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        weights = self._weights(weight, y)
        with self._lock:
            sweeps, plan = self._whole
            return sweeps.hessian(x, weights, plan)

    def lifted_hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        weights = self._weights(weight, y)
        with self._lock:
            entries = self._sweeps.hessian(x, weights, self._hessian_plan)
            return np.append(entries, self._sweeps.stored_gradients()[self._links[1]])

    def _weights(self, weight: float, y: Vector) -> Vector:
        return chain(as_vector(y), float(weight)) if self._outputs > self._m else as_vector(y)

    def narrow(self, bounds: Box, limits: Box, rounds: int) -> Box | None:
        """Bounds that all feasible points obey, or None if there is no such point.

        After the rows' limits may come those of the objective.
        """
        return Intervals(self.tape, len(limits[0])).narrow(*bounds, *limits, rounds)

    def find_undefined(self, x: Vector) -> Undefined | None:
        """The operation to blame if a function or its gradient is undefined at x."""
        from nlsolve.expressions.undefined import find_undefined

        with self._lock:
            return find_undefined(self.tape, self._gradient_plan, *self._sweeps.state(x), self._m)


def _links(plan: GradientPlan) -> tuple[Indices, Indices]:
    """For each entry in the gradient of a long sum: which sum that is, and where it is stored."""
    firsts = plan.starts[plan.long_sums]
    starts = np.append(0, np.cumsum(plan.seen_starts[plan.long_sums] - firsts))
    links = expand(starts)
    return links, np.arange(len(links)) + (firsts - starts[:-1])[links]


def _append(functions: Functions, others: Functions, chosen: int) -> Functions:
    """`functions`, followed by one of `others`."""
    terms = others.rows == chosen
    row = np.full(np.count_nonzero(terms), len(functions.roots), np.int32)
    return Functions(
        np.append(functions.roots, others.roots[chosen]),
        np.append(functions.rows, row),
        np.append(functions.columns, others.columns[terms]),
        np.append(functions.coefficients, others.coefficients[terms]),
    )
