"""An objective, constraints and their derivatives, computed from a tape."""

from functools import cached_property
from threading import Lock

import numpy as np

from nlsolve.derivatives._sharing import share_repeats
from nlsolve.derivatives._sparsity import plan_gradients, plan_hessian
from nlsolve.derivatives._sweeps import Sweeps
from nlsolve.derivatives._tape import record_tape
from nlsolve.derivatives.graph import Functions, Graph
from nlsolve.derivatives.tape import HessianPlan
from nlsolve.derivatives.undefined import find_undefined
from nlsolve.model.problem import Sparsity, Undefined
from nlsolve.support.arrays import Vector, expand


class Evaluator:
    """The functions of a Problem. With `objective` None, f is 0. What is undefined is NaN."""

    def __init__(
        self, graph: Graph, constraints: Functions, objectives: Functions, objective: int | None
    ) -> None:
        outputs = constraints if objective is None else _append(constraints, objectives, objective)
        tape = self._tape = share_repeats(record_tape(graph, outputs))
        gradients = self._gradient_plan = plan_gradients(tape)
        # The sweeps answer in their own buffers, which threads must take turns to use.
        self._sweeps, self._lock = Sweeps(tape, gradients), Lock()
        self._n, self._m, self._outputs = graph.variables, len(constraints.roots), tape.outputs

        row_starts = gradients.starts[len(gradients.bases) - tape.outputs :][: self._m + 1]
        columns = gradients.variables[row_starts[0] : row_starts[-1]].copy()
        self._gradient_variables = gradients.variables[row_starts[-1] :]
        self.jacobian_sparsity = Sparsity(expand(row_starts), columns)

    @cached_property
    def _hessian_plan(self) -> HessianPlan:
        return plan_hessian(self._tape, self._gradient_plan)

    @property
    def hessian_sparsity(self) -> Sparsity:
        return Sparsity(self._hessian_plan.rows, expand(self._hessian_plan.column_starts))

    def objective(self, x: Vector) -> float:
        with self._lock:
            return float(self._sweeps.values(x)[-1]) if self._outputs > self._m else 0.0

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self._n)
        jacobian_size = len(self.jacobian_sparsity.rows)
        with self._lock:
            gradient[self._gradient_variables] = self._sweeps.gradients(x)[jacobian_size:]
        return gradient

    def constraints(self, x: Vector) -> Vector:
        with self._lock:
            return self._sweeps.values(x)[: self._m].copy()

    def jacobian(self, x: Vector) -> Vector:
        with self._lock:
            return self._sweeps.gradients(x)[: len(self.jacobian_sparsity.rows)].copy()

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        weights = np.append(y, weight)[: self._outputs]
        with self._lock:
            return self._sweeps.hessian(x, weights, self._hessian_plan)

    def find_undefined(self, x: Vector) -> Undefined | None:
        """The operation to blame if a function or its gradient is undefined at x."""
        with self._lock:
            return find_undefined(self._tape, self._gradient_plan, *self._sweeps.state(x), self._m)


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
