"""The barrier loop on the user's problem."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.divergence import Divergence
from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.filters.classic import ClassicFilter
from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.forms.reading import (
    needs_no_multipliers,
    scaled_errors,
    solution_at,
    unscaled_violation,
)
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.predictor import PredictorCorrector
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.rescues.early_restoration import EarlyRestoration
from nlsolve.barrier.rescues.multiplier_reset import SoaringWatch
from nlsolve.barrier.rescues.reform import Reform
from nlsolve.barrier.rescues.slacks import with_fitted_slacks
from nlsolve.barrier.root import RootMu, RootNewton
from nlsolve.barrier.start import Start, first_iterate, roomier_start
from nlsolve.barrier.termination import Termination
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.result import Solution, Status, StepRecord
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.transforms.units import Units
from nlsolve.verdict.judge import Judge

if TYPE_CHECKING:  # what few solves need is imported when they do
    from nlsolve.barrier.restoration import Restoration

_THOROUGH_REDUCTION = 1e-3  # by the first restoration, under expect_infeasible_problem
_NEARLY_FEASIBLE = 1e-6
_MOST_RECENTRINGS, _RECENTRING, _LEAST_PRODUCT = 3, 100.0, 1e-3  # the last two times μ
_RESTORED = StepRecord(letter="R", reason="restored")

Ending = tuple[Status, Iterate]  # with the iterate to report


class MainPhase:
    """Raises EvaluationError on construction if the problem is undefined at its start."""

    line_search: LineSearch
    mu_rule: MuRule
    _restoration: "Restoration | None"

    def __init__(
        self,
        form: StandardForm,
        units: Units,
        judge: Judge,
        start: Start,
        filter_class: type[Filter],
        options: Options,
        progress: Progress,
    ) -> None:
        self.options, self._progress, self._judge = options, progress, judge
        equations = options.root_finding and not judge.has_objective
        square = options.root_finding and form.n <= form.m
        self._seeks_root = equations or square
        self._filter_class = ClassicFilter if self._seeks_root else filter_class
        self._square, self._root = square, equations and square
        self.newton = (RootNewton if self._root else Newton)(form, options, progress.meter)
        first = first_iterate(form, self.newton, start, options)
        if units.automatic and (x := roomier_start(first, self.newton)) is not None:
            progress.observer.message("The rows lie far from the start, so it is moved to them.")
            units = units.found_again(x)
            form = form.rescaled(units.scales(x))
            first = first_iterate(form, self.newton, Start(x), options)
        self._adopt(first)
        self._termination = Termination(judge, self.newton, options)
        self.divergence = Divergence(judge, form, self.newton, first.point, options)
        self._reform = Reform(units, judge, first, progress.observer)
        self._soaring = SoaringWatch(options)
        self.last_step = StepRecord()
        self._latest = self._best = first
        self._best_rank, self._recentrings = (np.inf, np.inf), 0

    def run(self) -> Ending:
        return self._run_from(lambda: Move(self._latest, self.last_step))

    def resume(self) -> Ending:
        """Go on from where patience ran out, as if it had not."""
        self.newton.forget_factors()  # other attempts have used the system
        if self._restoration and self._restoration.is_unfinished:
            return self._run_from(partial(self._restored, self._restoration.resume))
        move = Move(self._latest, self.last_step)
        return self._run_from(lambda: loop.step(self, self.adjust(move)))

    def _run_from(self, first_move: Callable[[], Move]) -> Ending:
        try:
            return loop.run(self, first_move())
        except Stop as stop:
            status = stop.status
        if status is Status.INFEASIBLE and self._has_been_feasible():
            status = Status.RESTORATION_FAILED
        if ending := self._despite(status):
            return ending
        if rescaled := self._rescaled_after(status):
            return self._run_from(lambda: loop.step(self, self._reformed(rescaled)))
        return status, self._best

    def solution(self, iterate: Iterate) -> Solution:
        passed, solution = self._termination.passed or (None, None)
        return (
            solution if solution and passed is iterate else solution_at(form_of(iterate), iterate)
        )

    def conflict(self) -> Vector | None:
        """After restoration has failed: how much each row's bound contributes to the violation."""
        return (
            self._restoration.row_weights() / self.form.scales.rows if self._restoration else None
        )

    @property
    def least_mu(self) -> float:
        return self._reform.least_mu(self._latest)

    def test(self, move: Move) -> Ending | None:
        iterate = self._latest = move.iterate
        self.last_step = move.record
        self._consider(iterate)
        filter_, violation = self.line_search.filter, unscaled_violation(self.form, iterate.point)
        self._progress.report(move, filter_, self.form, iterate.point, violation)
        if status := self._termination.test(iterate, scaled_errors(self.form, iterate)):
            return status, iterate
        if self._square and (settled := self._settled(iterate)):
            return Status.OPTIMAL, settled
        if move.record.reason != "watchdog":
            self.divergence.check(self.form, iterate.point)
        self._progress.check_limits()
        if self._termination.has_strayed:
            self.stall()
        return None

    def adjust(self, move: Move) -> Move:
        if move.record.reason == "watchdog":
            return move
        if reformed := self._reform.of(move.iterate, self._termination.shortfall):
            return self._reformed(reformed)
        if calmed := self._soaring.calmed(move, self.newton):
            self.line_search.restart()
            return Move(calmed, move.record)
        return move

    def stall(self) -> None:
        raise Stop(Status.STEP_TOO_SMALL)

    def prefers_restoration(self, move: Move) -> bool:
        signs = self._early_restoration
        is_stuck = signs.is_stuck(move)
        if signs.has_stalled:
            self.newton.proximity.restrain(move.iterate)
        # With inequalities, it is more often their linearisations that are in conflict.
        only_equalities = self.form.first_slack == self.form.n
        if signs.is_idle and only_equalities and self.newton.eases_proximity(move.iterate):
            return False
        return is_stuck | (self._restoration is None and signs.is_asked_for(move))

    def restore(self, iterate: Iterate) -> Move:
        self._latest = iterate
        nothing_to_restore = iterate.point.violation <= self.options.tol / 100
        if self._termination.at_acceptable_point:
            raise Stop(Status.STEP_FAILED)
        if nothing_to_restore:
            return self._recentred(iterate)
        if self.options.resto_guard and (move := self._by_slacks_alone(iterate)):
            return move
        reduction = self.options.required_infeasibility_reduction
        if self.form.n <= self.form.m:
            reduction = 0.0  # with no freedom left, feasibility is the whole problem
        if self._restoration is None:
            from nlsolve.barrier.restoration import Restoration

            self._restoration = Restoration(
                self.form,
                self.newton,
                self.line_search.filter,
                self._progress,
                self._judge,
                self.divergence,
            )
            if self.options.expect_infeasible_problem:
                reduction = min(reduction, _THOROUGH_REDUCTION)
        return self._restored(partial(self._restoration.run, iterate, reduction))

    def _restored(self, restore: Callable[[], Move]) -> Move:
        assert self._restoration is not None
        try:
            return restore()
        finally:
            self._latest = self._restoration.latest

    def _recentred(self, iterate: Iterate) -> Move:
        """A feasible iterate from which no step is acceptable has come too close to its bounds."""
        options, self._recentrings = self.options, self._recentrings + 1
        may_help = options.resto_guard and len(iterate.z) and self._recentrings <= _MOST_RECENTRINGS
        if not may_help or self._termination.salvage(iterate):
            raise Stop(Status.STEP_FAILED)
        self.line_search.restart()
        self.mu_rule = self._new_mu_rule()
        mu = min(options.mu_init, _RECENTRING * iterate.mu)
        z = np.maximum(iterate.z, _LEAST_PRODUCT * mu / iterate.point.distance)
        return Move(Iterate(iterate.point, iterate.y, z, mu, options), _RESTORED)

    def _by_slacks_alone(self, iterate: Iterate) -> Move | None:
        if (moved := with_fitted_slacks(self.form, iterate.point)) is None:
            return None
        self.line_search.restart()
        fitted = Iterate(moved, iterate.y, iterate.z.copy(), iterate.mu, self.options)
        return Move(fitted, _RESTORED)

    def _settled(self, iterate: Iterate) -> Iterate | None:
        """At the root of a square system, the multipliers are a matter of one linear solve."""
        point = iterate.point
        if max_norm(point.constraints) > self.options.tol or needs_no_multipliers(iterate):
            return None
        z = np.zeros(len(iterate.z))
        y = self.newton.least_squares_multipliers(point, z, np.inf)
        settled = iterate.with_multipliers(y, z)
        return settled if self._termination.is_optimal(settled) else None

    def _adopt(self, first: Iterate) -> None:
        """Set up all that measures in the units of this iterate's form."""
        self.form = form_of(first)
        filter_ = self._filter_class(self.options, first)
        self.line_search = LineSearch(filter_, self.newton, first, bold=self._seeks_root)
        self.mu_rule = self._new_mu_rule()
        self._restoration, self._early_restoration = None, EarlyRestoration(self.options)

    def _new_mu_rule(self) -> MuRule:
        options, has_bounds = self.options, len(self.form.bounds) > 0
        if options.mu_strategy == "adaptive" and has_bounds:
            from nlsolve.barrier.adaptive_mu import AdaptiveMu

            return AdaptiveMu(options, self.newton, self.line_search.filter.single_step_size)
        if options.predictor_corrector and has_bounds and not self._square:
            return PredictorCorrector(options, self.newton)
        return RootMu() if self._root else MonotoneMu(options)

    def _reformed(self, iterate: Iterate) -> Move:
        form = form_of(iterate)
        if form.scales is not self.form.scales:
            self._adopt(iterate)
            self.newton.forget_curvature()
        elif form is not self.form:
            self.form, self._restoration = form, None
        self.line_search.restart()
        self.line_search.stalled = False
        self._latest = iterate
        return Move(iterate, self.last_step)

    def _despite(self, status: Status) -> Ending | None:
        """The verdict or the solution that a stop leaves, if any."""
        latest = self._latest
        self._consider(latest)
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return status, latest
        if self._progress.limit_reached():
            return status, self._best
        return self._termination.salvage(latest, self._best)

    def _has_been_feasible(self) -> bool:
        best = self._best
        return self._judge.holds(form_of(best).original(best.point.x), self.options.tol)

    def _rescaled_after(self, status: Status) -> Iterate | None:
        """Units that no longer fit may be why the steps have failed."""
        has_failed = status.code >= Status.STEP_TOO_SMALL.code and not self.divergence.lost
        return self._reform.rescaled(self._latest) if has_failed else None

    def _consider(self, iterate: Iterate) -> None:
        """Keep the best iterate: the least objective among feasible ones, else least violation."""
        violation = self._reform.violation(iterate)
        objective = iterate.point.objective / self.form.objective_scale
        rank = (violation if violation > _NEARLY_FEASIBLE else 0.0, objective)
        if rank <= self._best_rank:
            self._best, self._best_rank = iterate, rank
