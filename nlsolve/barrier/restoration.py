"""The restoration phase: the barrier loop on a problem that minimises the violation."""

import math
from collections.abc import Callable

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.curvature import negative_curvature
from nlsolve.barrier.divergence import Divergence
from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.filters.classic import ClassicFilter
from nlsolve.barrier.forms.bounds import fraction_to_boundary
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.reading import unscaled_violation
from nlsolve.barrier.forms.restoration import RestorationForm
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.trial import Move
from nlsolve.errors import EvaluationError
from nlsolve.model.limits import pushed_inside
from nlsolve.result import Status, StepRecord
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.verdict.infeasible import stationarity_of_violation
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.tolerances import PROOF_MARGIN

_THETA_MAX_FACTOR, _MOST_GROWTH = 1e8, 10.0
_RESTART = StepRecord(letter="R", reason="restoration")
_STATIONARY, _NEARLY_STATIONARY = 1e-9, 1e-6  # relative slopes of the violation
_UNRELAXED = 1e-4
_ENOUGH = 0.01  # of the violation: a point with so little left is taken whatever its other errors
_LARGE_MU, _MOST_MU = 10.0, 100.0
_MOST_RELEASES, _LOOSER = 4, 1e-3
_STRIDE, _LOWER = 0.1, 0.99  # from a saddle point, and its violation beside that of the last


class Restoration:
    """Finds a less infeasible point that the outer filter accepts."""

    mu_rule: MuRule
    line_search: LineSearch
    latest: Iterate  # of the outer problem
    is_unfinished = False

    def __init__(
        self,
        outer: StandardForm,
        outer_newton: Newton,
        outer_filter: Filter,
        progress: Progress,
        judge: Judge,
        divergence: Divergence,
    ) -> None:
        self._judge, self._divergence = judge, divergence
        self._outer, self._outer_newton, self._outer_filter = outer, outer_newton, outer_filter
        self._progress, self._options = progress, outer_filter.options
        self._form = self._first_form = RestorationForm(outer, self._options)
        self.newton = Newton(self._form, self._options, progress.meter, restores=True)
        self._overruled_below = math.inf  # the violation, when the filter last had to give way
        self._saddles: list[float] = []  # the violations at those that were left

    def run(self, origin: Iterate, reduction: float) -> Move:
        """Reduce ‖c‖∞ at least by that factor."""
        options = self._options
        self._origin = self.latest = origin
        self._first_violation = max_norm(origin.point.constraints)
        feasible = min(options.tol, options.constr_viol_tol)
        self._target = max(reduction * self._first_violation, feasible)
        self._tolerance = options.tol
        self._steps, self._acceptable_in_a_row = -1, 0

        mu = max(origin.mu, self._first_violation)
        form = self._form = self._first_form.centred_at(origin.point.x, mu)
        point = form.lift(origin.point, mu)
        z = mu / point.distance
        z[form.outer_bounds] = np.minimum(origin.z, options.resto_penalty_parameter)
        start = Iterate(point, np.zeros(form.m), z, mu, options)
        filter_ = ClassicFilter(options.replace(theta_max_fact=_THETA_MAX_FACTOR), start)
        if options.resto_guard:  # what p and n leave of c is violation too
            filter_.theta_max = max(1.0, _MOST_GROWTH * origin.point.violation)
        self.line_search = LineSearch(filter_, self.newton, start)
        self.mu_rule = MonotoneMu(options)
        self.newton.forget_curvature()
        self._releases = 0
        return self._run_from(lambda: Move(start, _RESTART))

    def resume(self) -> Move:
        return self._run_from(lambda: loop.step(self, self.adjust(self._move)))

    def _run_from(self, first_move: Callable[[], Move]) -> Move:
        self.is_unfinished = False
        try:
            return loop.run(self, first_move())
        except Stop as stop:
            if not (beside := self._beside_saddle(stop.status)):
                self.is_unfinished = True
                raise
        self._outer_filter.prohibited.clear()
        self.latest = beside
        return Move(beside, _RESTART._replace(reason="restored"))

    def row_weights(self) -> Vector:
        """The last multipliers, for all the problem's rows: positive where one is held down."""
        outer = self._outer
        weights = self._move.iterate.y * outer.row_scales / self._options.resto_penalty_parameter
        return -outer.presolve.duals(outer.original(self.latest.point.x), -weights, objective=False)

    @property
    def least_mu(self) -> float:
        if self._steps == 0:
            return math.inf  # the start was built for the first μ
        return self._tolerance / (self._options.barrier_tol_factor + 1)

    def test(self, move: Move) -> Move | None:
        """The move of the outer problem, once there is one."""
        options, iterate = self._options, move.iterate
        self._steps += 1
        self._move = move
        self.latest = self._outer_iterate(self._form.project(iterate.point))
        violation = max_norm(self.latest.point.constraints)
        acceptable = iterate.error(0) <= options.acceptable_tol
        self._acceptable_in_a_row = self._acceptable_in_a_row + 1 if acceptable else 0
        restored = move.record._replace(reason="restored")
        if self._steps and violation <= self._target and self._accepted_outside():
            return Move(self.latest, restored)
        reduced = violation < options.required_infeasibility_reduction * self._first_violation
        is_done = reduced and self._converged(iterate) and self._feasible()
        if is_done or self._is_enough(violation):
            # Restoration has done its part, so it is the filter that must give way.
            self._outer_filter.prohibited.clear()
            self._overruled_below = min(self._overruled_below, _ENOUGH * self._first_violation)
            return Move(self.latest, restored)
        self._report(move)
        x = self._outer.original(self.latest.point.x)
        self._divergence.check_lost(self._divergence.descent.distance(x))
        self._progress.check_limits()
        return None

    def adjust(self, move: Move) -> Move:
        """At the end of its own problem, it may be only the proximity term or μ that ends it."""
        iterate = move.iterate
        if not self._converged(iterate):
            return move
        if self._releases == _MOST_RELEASES or (self._releases and self._feasible()):
            self.stall()
        if self._is_infeasible(_STATIONARY):
            raise Stop(Status.INFEASIBLE)
        self._releases += 1
        self._tolerance /= 100
        self._acceptable_in_a_row = 0
        self._form = self._form.loosened(_LOOSER).centred_at(iterate.point.x, iterate.mu)
        self.line_search.restart()
        point = Point(self._form, iterate.point.x, iterate.point.distance)
        return Move(
            Iterate(point, iterate.y, iterate.z.copy(), iterate.mu, self._options), _RESTART
        )

    def stall(self) -> None:
        infeasible = self._is_infeasible(_NEARLY_STATIONARY)
        raise Stop(Status.INFEASIBLE if infeasible else Status.RESTORATION_FAILED)

    def _beside_saddle(self, status: Status) -> Iterate | None:
        """Symmetry can hold the iterates where the violation is stationary, but curves down."""
        options, outer, point = self._options, self._outer, self.latest.point
        is_new = not self._saddles or point.violation < _LOWER * self._saddles[-1]
        if (
            not (status is Status.RESTORATION_FAILED or (status is Status.INFEASIBLE and is_new))
            or len(self._saddles) >= options.resto_escapes
            or options.hessian_approximation != "exact"
            or (direction := negative_curvature(self.newton, self._move.iterate)) is None
            or not (length := max_norm(direction[: outer.n]))
        ):
            return None
        self._saddles.append(point.violation)
        x, bounds = point.x + _STRIDE / length * direction[: outer.n], outer.bounds
        push, fraction = options.bound_push, options.bound_frac
        point = Point(
            outer, pushed_inside(x, bounds.lower, bounds.upper, push, fraction, np.ones(outer.n))
        )
        try:
            point.evaluate()
        except EvaluationError:
            return None
        mu = max(self._origin.mu, options.mu_init)
        return Iterate(point, np.zeros(outer.m), np.ones(len(bounds)), mu, options)

    def _is_enough(self, violation: float) -> bool:
        """It must also be far below the last such, or the iterates could cycle."""
        enough = min(_ENOUGH * min(self._first_violation, self._overruled_below), self._target)
        return self._options.resto_guard and self._steps > 0 and violation <= enough

    def _feasible(self) -> bool:
        x = self._outer.original(self.latest.point.x)
        return self._judge.holds(x, PROOF_MARGIN * max(self._options.tol, 1e-12))

    def _is_infeasible(self, tolerance: float) -> bool:
        x, weights = self._outer.original(self.latest.point.x), self.row_weights()
        error = stationarity_of_violation(self._judge, x, weights)
        # Less than the relaxation is no evidence against a model that has inequalities.
        least = self._options.tol * (1.0 if len(self._outer.bounds) else _UNRELAXED)
        visible = max_norm(self.latest.point.constraints) > least
        return visible and not self._feasible() and error <= tolerance

    def prefers_restoration(self, move: Move) -> bool:
        return False

    def restore(self, iterate: Iterate) -> Move:
        """Here feasibility is only a matter of choosing p and n."""
        if self._acceptable_in_a_row:
            self.stall()
        if iterate.point.violation <= self._options.tol / 100:
            self.stall()
        form = self._form.for_barrier(iterate.mu)
        point = form.lift(form.project(iterate.point), iterate.mu)
        moved = Iterate(point, iterate.y, iterate.z.copy(), iterate.mu, self._options)
        return Move(moved, _RESTART)

    def _converged(self, iterate: Iterate) -> bool:
        has_waited = 0 < self._options.acceptable_iter <= self._acceptable_in_a_row
        return has_waited or iterate.error(0) <= self._tolerance

    def _accepted_outside(self) -> bool:
        filter_, iterate = self._outer_filter, self.latest
        if filter_.measures_multipliers:
            limit = self._options.constr_mult_init_max
            y = self._outer_newton.least_squares_multipliers(iterate.point, iterate.z, limit)
            self.latest = iterate.with_multipliers(y, iterate.z)
        measures = filter_.measure(self.latest)
        verdict = filter_.progress(filter_.measure(self._origin), measures)
        return verdict.accepted and not filter_.prohibits(measures)

    def _outer_iterate(self, point: Point) -> Iterate:
        """Treat the whole of restoration as one primal step, and give z its Newton step."""
        origin = self._origin
        dz = (origin.mu - origin.z * point.distance) / origin.point.distance
        z = origin.z + fraction_to_boundary(origin.z, dz, origin.tau) * dz
        mu, options = origin.mu, self._options
        if max_norm(z) > options.bound_mult_reset_threshold:
            z = np.ones(len(z))
            if options.resto_guard and mu > _LARGE_MU and self._judge.has_objective:
                mu = min(mu, _MOST_MU)  # beside which a z of 1 would cut the next steps to nothing
                z = mu / point.distance
        return Iterate(point, np.zeros(len(origin.y)), z, mu, options)

    def _report(self, move: Move) -> None:
        outer, point = self._outer, self.latest.point
        violation = unscaled_violation(outer, point)
        self._progress.report(move, self.line_search.filter, outer, point, violation)
