"""The restoration phase: the barrier loop on a problem that minimises the violation."""

import math

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.divergence import Divergence
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.trial import Move
from nlsolve.filters.base import Filter
from nlsolve.filters.classic import ClassicFilter
from nlsolve.forms.bounds import fraction_to_boundary
from nlsolve.forms.iterate import Iterate, Point
from nlsolve.forms.restoration import RestorationForm
from nlsolve.forms.standard import StandardForm
from nlsolve.result import Status, StepRecord
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.verdict.infeasible import stationarity_of_violation
from nlsolve.verdict.judge import Judge

_THETA_MAX_FACTOR = 1e8
_RESTART = StepRecord(letter="R", reason="restoration")
_FEASIBLE = 10  # times tol: a row's error that is too small to be called infeasibility
_STATIONARY, _NEARLY_STATIONARY = 1e-9, 1e-6  # relative slopes of the violation
_UNRELAXED = 1e-4
_MOST_RELEASES, _LOOSER = 4, 1e-3


class Restoration:
    """Finds a less infeasible point that the outer filter accepts."""

    mu_rule: MuRule
    line_search: LineSearch
    latest: Iterate  # of the outer problem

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
        self.newton = Newton(self._form, self._options, progress.meter)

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
        self.line_search = LineSearch(filter_, self.newton, start)
        self.mu_rule = MonotoneMu(options)
        self.newton.forget_curvature()
        self._releases, self._held = 0, False
        move = loop.run(self, Move(start, _RESTART))
        while self._held:
            move = loop.run(self, self._released(move.iterate))
        return Move(self.latest, move.record._replace(reason="restored"))

    def row_weights(self) -> Vector:
        """The last multipliers, for all the problem's rows: positive where one is held down."""
        outer = self._outer
        weights = self._iterate.y * outer.row_scales / self._options.resto_penalty_parameter
        return -outer.presolve.duals(outer.original(self.latest.point.x), -weights, objective=False)

    @property
    def least_mu(self) -> float:
        if self._steps == 0:
            return math.inf  # the start was built for the first μ
        return self._tolerance / (self._options.barrier_tol_factor + 1)

    def finished(self, move: Move) -> bool:
        options = self._options
        if self._held:  # this is the iterate that was released
            self._held = False
            return False
        self._steps += 1
        self._iterate = move.iterate
        self.latest = self._outer_iterate(self._form.project(move.iterate.point))
        violation = max_norm(self.latest.point.constraints)
        if self._steps and violation <= self._target and self._accepted_outside():
            return True

        converged = self._converged(move.iterate)
        reduced = violation < options.required_infeasibility_reduction * self._first_violation
        if converged and reduced and self._feasible():
            # Restoration can do no more, so it is the filter that must give way.
            self._outer_filter.prohibited.clear()
            return True
        self._report(move)
        if converged:
            self._held = self._is_held()
        self._divergence.check_lost(self._outer, self.latest.point)
        self._progress.check_limits()
        return self._held

    def stall(self) -> None:
        self._stop(_NEARLY_STATIONARY)

    def _is_held(self) -> bool:
        """At the end of its own problem: is it only the proximity term or μ that ends it here?"""
        if self._releases == _MOST_RELEASES or (self._releases and self._feasible()):
            self.stall()
        if self._is_infeasible(_STATIONARY):
            raise Stop(Status.INFEASIBLE)
        return True

    def _released(self, iterate: Iterate) -> Move:
        self._releases += 1
        self._tolerance /= 100
        self._acceptable_in_a_row = 0
        self._form = self._form.loosened(_LOOSER).centred_at(iterate.point.x, iterate.mu)
        self.line_search.restart()
        point = Point(self._form, iterate.point.x, iterate.point.distance)
        return Move(
            Iterate(point, iterate.y, iterate.z.copy(), iterate.mu, self._options), _RESTART
        )

    def _stop(self, tolerance: float) -> None:
        raise Stop(
            Status.INFEASIBLE if self._is_infeasible(tolerance) else Status.RESTORATION_FAILED
        )

    def _feasible(self) -> bool:
        x = self._outer.original(self.latest.point.x)
        return self._judge.holds(x, _FEASIBLE * max(self._options.tol, 1e-12))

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
        error = iterate.error(0)
        acceptable = error <= self._options.acceptable_tol
        self._acceptable_in_a_row = self._acceptable_in_a_row + 1 if acceptable else 0
        patience = self._options.acceptable_iter
        return error <= self._tolerance or 0 < patience <= self._acceptable_in_a_row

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
        if max_norm(z) > self._options.bound_mult_reset_threshold:
            z = np.ones(len(z))
        return Iterate(point, np.zeros(len(origin.y)), z, origin.mu, self._options)

    def _report(self, move: Move) -> None:
        outer, point = self._outer, self.latest.point
        violations = outer.violations(point.x, point.constraints) / outer.row_scales
        self._progress.report(move, self.line_search.filter, outer, point, max_norm(violations))
