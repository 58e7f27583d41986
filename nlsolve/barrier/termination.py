"""When an iterate counts as optimal, as acceptable, or as diverging."""

import math

import numpy as np

from nlsolve.barrier.progress import Stop
from nlsolve.forms.iterate import Iterate
from nlsolve.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import Errors, Solution, Status
from nlsolve.support.arrays import max_norm
from nlsolve.verdict.optimality import assess

_SMALLEST_MU = 1e-20


def measure_errors(form: StandardForm, iterate: Iterate) -> tuple[Errors, Errors]:
    """The errors of the scaled problem, and of the unscaled one."""
    point, scale, target = iterate.point, form.objective_scale, iterate.options.mu_target
    violations = form.violations(point.x, point.constraints)
    violation, complementarity = max_norm(violations), max_norm(iterate.complementarity - target)
    dual = iterate.dual_infeasibility
    scaled = Errors(
        point.objective, dual, violation, complementarity, iterate.error(target, violation)
    )
    if form.problem.extras.scales:
        dual = max(dual, max_norm(iterate.lagrangian_gradient[: form.first_slack] / form.units))
    parts = (dual / scale, max_norm(violations / form.row_scales), complementarity / scale)
    return scaled, Errors(point.objective / scale, *parts, max(parts))


def solution_at(form: StandardForm, iterate: Iterate, *, inside: bool = True) -> Solution:
    """The iterate in the user's terms; if `inside`, moved from the relaxed bounds to the user's."""
    problem, x = form.problem, form.original(iterate.point.x)
    if inside and iterate.options.honor_original_bounds:
        x = np.clip(x, problem.x_lower, problem.x_upper)
    return assess(problem, x, form.original_duals(iterate.y))


def check_divergence(form: StandardForm, iterate: Iterate) -> None:
    if max_norm(iterate.point.x[: form.first_slack]) > iterate.options.diverging_iterates_tol:
        raise Stop(Status.UNBOUNDED)


def falls_without_limit(form: StandardForm, iterate: Iterate, first_objective: float) -> bool:
    """Has the objective of a feasible point diverged, with no bound in the way of its descent?

    A function such as −exp(x) outgrows the arithmetic long before x itself diverges.
    """
    point, options = iterate.point, iterate.options
    steepest = int(np.abs(point.gradient).argmax())
    ahead = (form.bounds.lower if point.gradient[steepest] > 0 else form.bounds.upper)[steepest]
    return (
        point.objective < min(0.0, first_objective) - options.diverging_iterates_tol
        and math.isinf(ahead)
        and solution_at(form, iterate).residuals.primal <= options.unscaled_tol
    )


class Termination:
    """Ipopt's two tests, and behind both the unscaled test of the point that would be written."""

    def __init__(self, form: StandardForm, options: Options) -> None:
        self._form, self._options = form, options
        self._acceptable_in_a_row = 0
        self._last_objective = math.inf
        self.last_acceptable: Iterate | None = None
        self.needs_tighter_bounds = False  # optimal, but only outside the user's bounds
        tolerance = min(options.tol, options.compl_inf_tol * form.objective_scale)
        self.least_mu = max(tolerance / (options.barrier_tol_factor + 1), options.mu_target)

    @property
    def at_acceptable_point(self) -> bool:
        return self._acceptable_in_a_row > 0

    def test(self, iterate: Iterate, scaled: Errors, unscaled: Errors) -> Status | None:
        self.needs_tighter_bounds = False
        if self._optimal(scaled, unscaled):
            if self._confirmed(iterate, self._options.tol):
                return Status.OPTIMAL
            if self._confirmed(iterate, self._options.tol, inside=False):
                self.needs_tighter_bounds = True
            else:  # the scaling flatters this point, so go on to a smaller μ than tol asks for
                self.least_mu = min(
                    self.least_mu, max(iterate.mu / 10, _SMALLEST_MU, self._options.mu_target)
                )
        if self._acceptable(scaled, unscaled) and self._confirmed(
            iterate, self._options.acceptable_tol
        ):
            self._acceptable_in_a_row += 1
            self.last_acceptable = iterate
        else:
            self._acceptable_in_a_row = 0
        self._last_objective = scaled.objective
        if 0 < self._options.acceptable_iter <= self._acceptable_in_a_row:
            return Status.ACCEPTABLE
        return None

    def without_multipliers(self, iterate: Iterate) -> Iterate | None:
        """The point with y = z = 0, if that is acceptable: as any feasible one is for f = 0."""
        bare = iterate.with_multipliers(np.zeros(len(iterate.y)), np.zeros(len(iterate.z)))
        self._last_objective = bare.point.objective
        acceptable = self._acceptable(*measure_errors(self._form, bare))
        return bare if acceptable and self._confirmed(bare, self._options.acceptable_tol) else None

    def _optimal(self, scaled: Errors, unscaled: Errors) -> bool:
        options = self._options
        return (
            scaled.overall <= options.tol
            and unscaled.dual_infeasibility <= options.dual_inf_tol
            and unscaled.constraint_violation <= options.constr_viol_tol
            and unscaled.complementarity <= options.compl_inf_tol
        )

    def _acceptable(self, scaled: Errors, unscaled: Errors) -> bool:
        options = self._options
        change = abs(scaled.objective - self._last_objective) / max(1.0, abs(scaled.objective))
        return (
            scaled.overall <= options.acceptable_tol
            and unscaled.dual_infeasibility <= options.acceptable_dual_inf_tol
            and unscaled.constraint_violation <= options.acceptable_constr_viol_tol
            and unscaled.complementarity <= options.acceptable_compl_inf_tol
            and min(change, 1e20) <= options.acceptable_obj_change_tol
        )

    def _confirmed(self, iterate: Iterate, scaled_tolerance: float, *, inside: bool = True) -> bool:
        tolerance = self._options.unscaled_tol
        if "unscaled_tol" not in self._options.given:
            # On the central path, the smaller of a distance and its multiplier is at most √μ.
            central = 2 * math.sqrt(self._options.mu_target / min(1.0, self._form.objective_scale))
            tolerance = max(tolerance, scaled_tolerance, central)
        return max(solution_at(self._form, iterate, inside=inside).residuals) <= tolerance
