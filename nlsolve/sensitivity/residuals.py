"""The residuals r of an objective rᵀr, with their own derivatives."""

import numpy as np

from nlsolve.expressions._operators import LINEAR
from nlsolve.expressions._sparsity import plan_gradients, plan_hessian
from nlsolve.expressions._sweeps import Sweeps
from nlsolve.expressions.tape import Tape
from nlsolve.linalg.matrix import Matrix
from nlsolve.model.problem import Sparsity
from nlsolve.sensitivity.squares import Squares
from nlsolve.support.arrays import Vector, defined, expand


class Residuals:
    """Each has the root of its weight as a factor. What is undefined is 0, as in K."""

    def __init__(self, squares: Squares) -> None:
        old, count = squares.tape, len(squares.slots)
        edges = old.starts[-2]  # those before the objective's
        self._with_rows = old._replace(
            outputs=old.outputs - 1 + count,
            operators=np.append(old.operators[:-1], np.full(count, LINEAR, np.int32)),
            starts=np.append(old.starts[:-2], edges + np.arange(count + 1, dtype=np.int32)),
            arguments=np.append(old.arguments[:edges], squares.slots),
            coefficients=np.append(old.coefficients[:edges], np.sqrt(squares.weights)),
        )
        self._tape = self._with_rows._replace(outputs=count)
        plan = self._gradient_plan = plan_gradients(self._tape, False)
        self._hessian_plan = plan_hessian(self._tape, plan)
        starts = plan.starts[-count - 1 :]
        self._sparsity = Sparsity(expand(starts), plan.variables[starts[0] :])

    def at(self, x: Vector) -> tuple[Vector, Matrix, Matrix]:
        """r, its Jacobian, and a triangle of 2·Σ rᵢ·∇²rᵢ."""
        sweeps, plan, n = Sweeps(self._tape, self._gradient_plan), self._hessian_plan, len(x)
        values = defined(sweeps.constraints(x, count := self._tape.outputs))
        jacobian = Matrix((count, n), self._sparsity, defined(sweeps.jacobian(x, count)))
        sparsity = Sparsity(plan.rows, expand(plan.column_starts))
        curvature = Matrix((n, n), sparsity, defined(sweeps.hessian(x, 2 * values, plan)))
        return values, jacobian, curvature

    def curvature_along(self, directions: Vector, x: Vector, weights: Vector) -> Vector:
        """D·H·Dᵀ, where H is the Hessian of a weighted sum of the rows and then the residuals.

        The chain rule is applied to x + Dᵀu. Along a narrow valley, H itself is too coarse.
        """
        tape, size = _substituted(self._with_rows, x, directions), len(directions)
        gradients = plan_gradients(tape, False)
        plan, found = plan_hessian(tape, gradients), np.zeros((size, size))
        entries = defined(Sweeps(tape, gradients).hessian(np.zeros(size), weights, plan))
        columns = expand(plan.column_starts)
        found[plan.rows, columns] = found[columns, plan.rows] = entries
        return found


def _substituted(tape: Tape, x: Vector, directions: Vector) -> Tape:
    """The same functions of u, with a first node for each entry of x + Dᵀu."""
    n, size, constants = tape.variables, len(directions), len(tape.constants)
    table = np.column_stack([directions.T, x])  # the slot after u holds a tape's constant 1
    nodes, slots = np.nonzero(table)
    renumbered = size + np.concatenate(
        [
            constants + np.arange(n),
            np.arange(constants),
            constants + n + np.arange(len(tape.operators)),
        ]
    )
    starts = np.searchsorted(nodes, np.arange(n))
    return tape._replace(
        variables=size,
        operators=np.append(np.full(n, LINEAR, np.int32), tape.operators),
        starts=np.concatenate([starts, len(nodes) + tape.starts], dtype=np.int32),
        arguments=np.concatenate([slots, renumbered[tape.arguments]], dtype=np.int32),
        coefficients=np.append(table[nodes, slots], tape.coefficients),
    )
