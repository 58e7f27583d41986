"""Newton steps on the primal-dual equations of the barrier problem."""

import numpy as np

from nlsolve.arrays import Vector, max_norm
from nlsolve.barrier.form import Form
from nlsolve.barrier.iterate import Iterate, Point, Step
from nlsolve.errors import EvaluationError
from nlsolve.linalg.inertia import CorrectedSystem, NoDescentError
from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix


class Newton:
    """Solves ∇L = 0, distance·z = μ, c = 0, linearised, with Δz eliminated."""

    def __init__(self, form: Form) -> None:
        self._system = KktSystem(
            form.m, form.hessian_sparsity, form.jacobian_sparsity, form.bounds.bounded
        )
        self._corrected = CorrectedSystem(self._system, has_constraints=form.m > 0)

    def step(self, iterate: Iterate) -> Step | None:
        """The search direction, or None if no regularisation gives one."""
        point = iterate.point
        sigma = point.form.bounds.total(iterate.z / point.distance)
        try:
            self._corrected.factor(Blocks(_hessian(iterate), sigma, point.jacobian), iterate.mu)
            solution = self._corrected.solve(_right_side(iterate, point.constraints))
        except NoDescentError:
            return None
        return self._completed(iterate, solution)

    def corrected_step(self, iterate: Iterate, constraints: Vector) -> Step:
        """The direction at the iterate last stepped from, with other values in place of c."""
        solution = self._corrected.solve_again(_right_side(iterate, constraints))
        return self._completed(iterate, solution)

    def least_squares_multipliers(self, point: Point, z: Vector, limit: float) -> Vector:
        """The y that minimises ‖∇L‖₂; zero if that is not unique or exceeds `limit`."""
        form = point.form
        zero = np.zeros(form.m)
        if form.m == 0 or limit == 0:
            return zero
        blocks = Blocks(_flat(form), np.ones(form.n), point.jacobian)
        if self._system.factor(blocks) is not Inertia.CORRECT:
            return zero
        solution, _ = self._system.solve(np.append(form.bounds.gradient(z) - point.gradient, zero))
        y = solution[form.n :]
        return y if max_norm(y) <= limit else zero

    def _completed(self, iterate: Iterate, solution: Vector) -> Step:
        point = iterate.point
        dx, dy = solution[: point.form.n], solution[point.form.n :]
        change = point.form.bounds.distance_change(dx)
        dz = (iterate.mu - iterate.complementarity - iterate.z * change) / point.distance
        return Step(dx, change, dy, dz, self._corrected.delta_w)


def _right_side(iterate: Iterate, constraints: Vector) -> Vector:
    point = iterate.point
    centring = point.form.bounds.gradient((iterate.complementarity - iterate.mu) / point.distance)
    return -np.concatenate([iterate.dual_residual + centring, constraints])


def _hessian(iterate: Iterate) -> Matrix:
    form = iterate.point.form
    try:
        values = form.hessian(iterate.point.x, 1.0, iterate.y)
    except EvaluationError:
        # As for x^1.5 at 0. Inertia correction still makes a descent step, which moves away.
        return _flat(form)
    return Matrix((form.n, form.n), form.hessian_sparsity, values)


def _flat(form: Form) -> Matrix:
    sparsity = form.hessian_sparsity
    return Matrix((form.n, form.n), sparsity, np.zeros(len(sparsity.rows)))
