"""Steps for equations with no freedom left, where the multipliers have no bearing on the root."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.forms.reading import needs_no_multipliers
from nlsolve.barrier.mu import MuRule
from nlsolve.barrier.newton import Newton, completed_step
from nlsolve.barrier.trial import Move
from nlsolve.errors import EvaluationError
from nlsolve.linalg.kkt import Blocks, Inertia
from nlsolve.linalg.matrix import Matrix
from nlsolve.linalg.systems import Shape, kkt_system
from nlsolve.model.problem import Sparsity
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector, max_norm

_SIGMA = 1e-10  # in place of W + Σ, on which the step does not depend
_LEAST_SQUARES = 1e-4  # any δc gives the same step, and this one suits _SIGMA
_ACCURATE = 1e-8
_DAMPING = 1e-10  # as in Levenberg and Marquardt's method


class RootNewton(Newton):
    """Solves J·Δx = −c, without the Hessian or the barrier's terms, which only blur it.

    With more equations than variables this is Gauss-Newton. Where J is singular, it is the
    shortest of the steps that leave the least violation.
    """

    def __init__(self, form: Form, options: Options, meter: Meter) -> None:
        super().__init__(form, options, meter)
        none = np.zeros(0, np.int32)
        self._no_hessian = Matrix((form.n, form.n), Sparsity(none, none), np.zeros(0))
        patterns = self._no_hessian.sparsity, form.jacobian_sparsity
        shape = Shape(form.m, *patterns, np.zeros(form.n, bool), 0, is_for_roots=True)
        self._plain = kkt_system(shape, options, meter, form.kept)
        self._delta_c = _LEAST_SQUARES if form.m > form.n else 0.0

    def step(self, iterate: Iterate) -> Step | None:
        point = iterate.point
        blocks = Blocks(self._no_hessian, np.full(point.form.n, _SIGMA), point.jacobian)
        while self._plain.factor(blocks, 0.0, self._delta_c) is Inertia.CORRECT:
            step, residual = self._root_step(iterate, point.constraints)
            if residual <= _ACCURATE:
                return self._bent(iterate, step)
            if not self._plain.increase_quality():
                break
        damped = Blocks(self._no_hessian, np.ones(point.form.n), point.jacobian)
        if self._plain.factor(damped, 0.0, _DAMPING) is not Inertia.CORRECT:
            return None
        return self._bent(iterate, self._root_step(iterate, point.constraints)[0])

    def corrected_step(self, iterate: Iterate, constraints: Vector) -> Step:
        return self._root_step(iterate, constraints)[0]

    def _root_step(self, iterate: Iterate, constraints: Vector) -> tuple[Step, float]:
        n = iterate.point.form.n
        solution, residual = self._plain.solve(np.append(np.zeros(n), -constraints))
        return completed_step(iterate, solution[:n], -iterate.y, 0.0), residual

    def _bent(self, iterate: Iterate, step: Step) -> Step:
        """The step with each variable stopped at its own bound, if that beats stopping them all."""
        point, bounds = iterate.point, iterate.point.form.bounds
        alpha = iterate.largest_steps(step)[0]
        if alpha == 1:
            return step
        overshoot = np.maximum(-step.distance - iterate.tau * point.distance, 0.0)
        dx = step.x + bounds.gradient(overshoot)
        blocked = overshoot > 0  # exactly, as the sum may have cancelled
        dx[bounds.variable[blocked]] = -(bounds.sign * iterate.tau * point.distance)[blocked]
        bent = completed_step(iterate, dx, step.y, 0.0)
        try:
            violation = point.moved(bent.x).violation
            cut = point.moved(step.x, alpha).violation
        except EvaluationError:
            return step
        return bent if violation < min(cut, point.violation) else step


def with_root_multipliers(iterate: Iterate, newton: Newton) -> Iterate | None:
    """At the root of a square system, they are a matter of one linear solve."""
    point = iterate.point
    if max_norm(point.constraints) > iterate.options.tol or needs_no_multipliers(iterate):
        return None
    z = np.zeros(len(iterate.z))
    return iterate.with_multipliers(newton.least_squares_multipliers(point, z, np.inf), z)


class RootMu(MuRule):
    """μ follows the violation down, so that steps may go ever closer to a bound at the root."""

    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        iterate = move.iterate
        mu = max(least, max_norm(iterate.point.constraints))
        return iterate.with_mu(mu) if mu < iterate.mu / 10 else iterate
