"""The barrier loop on the user's problem. What goes beyond the method is a call on `rescues/`."""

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
from nlsolve.barrier.rescues.mehrotra_start import mehrotra_start
from nlsolve.barrier.rescues.multiplier_reset import MultiplierReset
from nlsolve.barrier.rescues.recentring import Recentring
from nlsolve.barrier.rescues.reform import Reform
from nlsolve.barrier.rescues.slacks import with_fitted_slacks
from nlsolve.barrier.root import RootMu, RootNewton, with_root_multipliers
from nlsolve.barrier.start import Start, first_iterate
from nlsolve.barrier.termination import Termination
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.result import Solution, Status, StepRecord
from nlsolve.support.arrays import Vector
from nlsolve.transforms.units import Units
from nlsolve.verdict.judge import Judge

if TYPE_CHECKING:  # what few solves need is imported when they do
    from nlsolve.barrier.restoration import Restoration

_THOROUGH_REDUCTION = 1e-3  # by the first restoration, under expect_infeasible_problem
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
        if self._seeks_root:  # where δw hardly bears on the step, and δc must not linger
            options = options.replace(**options.open_to({"inertia_correction": "uniform"}))
        self._filter_class = ClassicFilter if self._seeks_root else filter_class
        self._square, self._root = square, equations and square
        self.newton = (RootNewton if self._root else Newton)(form, options, progress.meter)
        first = first_iterate(form, self.newton, start, options)
        if units.automatic and (x := mehrotra_start(first, self.newton)) is not None:
            progress.observer.message("The rows lie far from the start, so it is moved to them.")
            units = units.found_again(x)
            form = form.rescaled(units.scales(x))
            first = first_iterate(form, self.newton, Start(x), options)
        self._adopt(first)
        self._termination = Termination(judge, self.newton, options)
        self.divergence = Divergence(judge, form, self.newton, first.point, options)
        self._reform = Reform(units, judge, first, progress.observer)
        self._multiplier_reset, self._recentring = MultiplierReset(options), Recentring()
        self.last_step = StepRecord()
        self._latest = self._best = first
        self._best_rank = np.inf, np.inf

    # What the loop asks of a phase.

    @property
    def least_mu(self) -> float:
        return self._reform.least_mu(self._latest)

    def test(self, move: Move) -> Ending | None:
        iterate, self.last_step = move
        self._reached(iterate)
        filter_, violation = self.line_search.filter, unscaled_violation(self.form, iterate.point)
        self._progress.report(move, filter_, self.form, iterate.point, violation)
        if status := self._termination.test(iterate, scaled_errors(self.form, iterate)):
            return status, iterate
        root = with_root_multipliers(iterate, self.newton) if self._square else None
        if root and self._termination.is_optimal(root):
            return Status.OPTIMAL, root
        if move.record.reason != "watchdog":
            self.divergence.check(self.form, iterate.point)
            if self.divergence.creeps:
                self._progress.stall_watch.run_out()
        self._progress.check_limits()
        return None

    def adjust(self, move: Move) -> Move:
        if move.record.reason == "watchdog":
            return move
        if reformed := self._reform.of(move.iterate, self._termination.shortfall):
            return self._reformed(reformed)
        if reset := self._multiplier_reset.of(move, self.newton):
            return self._afresh(reset, move.record)
        return move

    def stall(self) -> None:
        raise Stop(Status.STEP_TOO_SMALL)

    def prefers_restoration(self, move: Move) -> bool:
        return self._early_restoration.is_due(move, self.newton, is_first=not self._restoration)

    def restore(self, iterate: Iterate) -> Move:
        self._latest = iterate
        if self._termination.at_acceptable_point:
            raise Stop(Status.STEP_FAILED)
        if iterate.point.violation <= self.options.tol / 100:  # there is nothing to restore
            if not (centred := self._recentring.of(iterate)) or self._termination.salvage(iterate):
                raise Stop(Status.STEP_FAILED)
            self.mu_rule = self._new_mu_rule()
            return self._afresh(centred, _RESTORED)
        if fitted := with_fitted_slacks(iterate):
            return self._afresh(fitted, _RESTORED)
        reduction = self.options.required_infeasibility_reduction
        if self.form.n <= self.form.m:
            reduction = 0.0  # with no freedom left, feasibility is the whole problem
        if self._restoration is None:
            from nlsolve.barrier.restoration import Restoration

            outer = self.form, self.newton, self.line_search.filter
            self._restoration = Restoration(*outer, self._progress, self._judge, self.divergence)
            if self.options.expect_infeasible_problem:
                reduction = min(reduction, _THOROUGH_REDUCTION)
        return self._restored(partial(self._restoration.run, iterate, reduction))

    # What an attempt asks of it.

    def run(self) -> Ending:
        return self._sound(self._run_from(lambda: Move(self._latest, self.last_step)))

    def resume(self) -> Ending:
        """Go on from where patience ran out, as if it had not."""
        self.newton.forget_factors()  # other attempts have used the system
        if self._restoration and self._restoration.is_unfinished:
            return self._sound(self._run_from(partial(self._restored, self._restoration.resume)))
        move = Move(self._latest, self.last_step)
        return self._sound(self._run_from(lambda: loop.step(self, self.adjust(move))))

    def solution(self, iterate: Iterate) -> Solution:
        if (passed := self._termination.passed) and passed[0] is iterate:
            return passed[1]
        return solution_at(form_of(iterate), iterate)

    def conflict(self) -> Vector | None:
        """After restoration has failed: each row's multiplier in the least violation."""
        return self._restoration.row_weights() if self._restoration else None

    def _run_from(self, first_move: Callable[[], Move]) -> Ending:
        try:
            return loop.run(self, first_move())
        except Stop as stop:
            status = stop.status
        if status is Status.INFEASIBLE and self._has_been_feasible():
            status = Status.RESTORATION_FAILED
        self._reached(latest := self._latest)
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return status, latest
        if self._progress.limit_reached():
            self._progress.interrupted = latest
            return status, self._best
        if ending := self._termination.salvage(latest, self._best):
            return ending
        # Units that no longer fit may be why the steps have failed.
        has_failed = status.code >= Status.STEP_TOO_SMALL.code and not self.divergence.lost
        if has_failed and (rescaled := self._reform.rescaled(latest)):
            return self._run_from(lambda: loop.step(self, self._reformed(rescaled)))
        return status, self._best

    def _sound(self, ending: Ending) -> Ending:
        """Where rounding swamps the objective, every point passes the test for success."""
        status, iterate = ending
        if not status.solved:
            return ending
        x, tolerance = form_of(iterate).original(iterate.point.x), self.options.acceptable_tol
        if self.divergence.descent.has_overshot(x, tolerance):
            return Status.STEP_FAILED, self._best
        if self.divergence.is_blurred(x) and self.solution(iterate).residuals.dual > tolerance:
            return Status.STEP_FAILED, iterate
        return ending

    def _reached(self, iterate: Iterate) -> None:
        self._latest, rank = iterate, self._reform.rank(iterate)
        if rank <= self._best_rank:
            self._best, self._best_rank = iterate, rank

    def _restored(self, restore: Callable[[], Move]) -> Move:
        assert self._restoration is not None
        try:
            return restore()
        finally:
            self._latest = self._restoration.latest

    def _afresh(self, iterate: Iterate, record: StepRecord) -> Move:
        """After a rescue, the filter's entries no longer apply."""
        self.line_search.restart()
        return Move(iterate, record)

    def _adopt(self, first: Iterate) -> None:
        """Set up all that measures in the units of this iterate's form."""
        self.form = form_of(first)
        filter_ = self._filter_class(self.options, first)
        self.line_search = LineSearch(filter_, self.newton, first, seeks_root=self._seeks_root)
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
        self.line_search.stalled, self._latest = False, iterate
        return self._afresh(iterate, self.last_step)

    def _has_been_feasible(self) -> bool:
        best = self._best
        return self._judge.holds(form_of(best).original(best.point.x), self.options.tol)
