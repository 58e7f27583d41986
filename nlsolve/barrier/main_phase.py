"""The barrier loop on the user's problem."""

from typing import TYPE_CHECKING

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.divergence import Divergence
from nlsolve.barrier.early_restoration import EarlyRestoration
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.predictor import PredictorCorrector
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.reform import Reform
from nlsolve.barrier.root import RootMu, RootNewton
from nlsolve.barrier.start import Start, first_iterate
from nlsolve.barrier.termination import Termination
from nlsolve.barrier.trial import Move
from nlsolve.filters.base import Filter
from nlsolve.filters.classic import ClassicFilter
from nlsolve.forms.conversion import form_of
from nlsolve.forms.iterate import Iterate
from nlsolve.forms.reading import measure_errors, needs_no_multipliers
from nlsolve.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import Errors, Status, StepRecord
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.transforms.units import Units
from nlsolve.verdict.judge import Judge

if TYPE_CHECKING:  # what few solves need is imported when they do
    from nlsolve.barrier.restoration import Restoration

_THOROUGH_REDUCTION = 1e-3  # by the first restoration, under expect_infeasible_problem
_NEARLY_FEASIBLE = 1e-6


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
        self._filter_class = ClassicFilter if equations or square else filter_class
        self._square, self._root = square, equations and square
        self.newton = (RootNewton if self._root else Newton)(form, options, progress.meter)
        first = first_iterate(form, self.newton, start, options)
        self._adopt(first)
        self._termination = Termination(judge, self.newton, options)
        self.divergence = Divergence(judge, form, self.newton, first.point, options)
        self._reform = Reform(units, judge, first, progress.observer)
        self.last_step = StepRecord()
        self._success: Status | None = None
        self._next: Iterate | None = None  # in another form, in which the loop is to go on
        self._reported = False
        self._latest = self._best = first
        self._best_rank = (np.inf, np.inf)

    def run(self) -> tuple[Status, Iterate]:
        """How the attempt ended, and the iterate to report."""
        self._reported = False
        while True:
            try:
                loop.run(self, Move(self._latest, self.last_step))
            except Stop as stop:
                if ending := self._after_failure(stop.status):
                    return ending
            if self._success:
                return self._success, self._latest
            assert self._next is not None
            self._go_on_from(self._next)

    def conflict(self) -> Vector | None:
        """After restoration has failed: how much each row's bound contributes to the violation."""
        return (
            self._restoration.row_weights() / self.form.scales.rows if self._restoration else None
        )

    @property
    def least_mu(self) -> float:
        return self._reform.least_mu(self._latest)

    def finished(self, move: Move) -> bool:
        if self._reported:
            self._reported = False
            return False
        iterate = self._latest = move.iterate
        self.last_step = move.record
        scaled, unscaled = measure_errors(self.form, iterate)
        self._consider(iterate, unscaled)
        filter_, violation = self.line_search.filter, unscaled.constraint_violation
        self._progress.report(move, filter_, self.form, iterate.point, violation)
        self._success = self._termination.test(iterate, scaled)
        if self._success or (self._square and self._settles(iterate)):
            return True
        on_trust = move.record.reason == "watchdog"
        if not on_trust:
            self.divergence.check(self.form, iterate.point)
        self._progress.check_limits()
        if self._termination.has_strayed:
            self.stall()
        self._next = None if on_trust else self._reform.of(iterate, self._termination.shortfall)
        return self._next is not None

    def stall(self) -> None:
        raise Stop(Status.STEP_TOO_SMALL)

    def prefers_restoration(self, move: Move) -> bool:
        return self._early_restoration.is_due(move, first_time=self._restoration is None)

    def restore(self, iterate: Iterate) -> Move:
        self._latest = iterate
        nothing_to_restore = iterate.point.violation <= self.options.tol / 100
        if nothing_to_restore or self._termination.at_acceptable_point:
            raise Stop(Status.STEP_FAILED)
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
        try:
            return self._restoration.run(iterate, reduction)
        finally:
            self._latest = self._restoration.latest

    def _settles(self, iterate: Iterate) -> bool:
        """At the root of a square system, the multipliers are a matter of one linear solve."""
        point = iterate.point
        if max_norm(point.constraints) > self.options.tol or needs_no_multipliers(iterate):
            return False
        z = np.zeros(len(iterate.z))
        y = self.newton.least_squares_multipliers(point, z, np.inf)
        settled = iterate.with_multipliers(y, z)
        if self._termination.is_optimal(settled):
            self._success, self._latest = Status.OPTIMAL, settled
        return self._success is not None

    def _adopt(self, first: Iterate) -> None:
        """Set up all that measures in the units of this iterate's form."""
        self.form = form_of(first)
        filter_ = self._filter_class(self.options, first)
        self.line_search = LineSearch(filter_, self.newton, first)
        self.mu_rule = RootMu() if self._root else MonotoneMu(self.options)
        if self.options.mu_strategy == "adaptive" and len(self.form.bounds):
            from nlsolve.barrier.adaptive_mu import AdaptiveMu

            self.mu_rule = AdaptiveMu(self.options, self.newton, filter_.single_step_size)
        elif self.options.predictor_corrector and len(self.form.bounds) and not self._square:
            self.mu_rule = PredictorCorrector(self.options, self.newton)
        self._restoration, self._early_restoration = None, EarlyRestoration(self.options)

    def _go_on_from(self, iterate: Iterate) -> None:
        form = form_of(iterate)
        if form.scales is not self.form.scales:
            self._adopt(iterate)
            self.newton.forget_curvature()
        elif form is not self.form:
            self.form, self._restoration = form, None
        self.line_search.restart()
        self.line_search.stalled = False
        self._latest, self._reported = iterate, True

    def _after_failure(self, status: Status) -> tuple[Status, Iterate] | None:
        """The end of the attempt, or None if it goes on in other units."""
        latest = self._latest
        self._consider(latest, measure_errors(self.form, latest)[1])
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return status, latest
        if self._progress.limit_reached():
            return status, self._best
        if salvaged := self._termination.salvage(latest, self._best):
            return salvaged
        if status.code >= Status.STEP_TOO_SMALL.code and not self.divergence.lost:
            self._next = self._reform.rescaled(latest)
            if self._next:
                return None
        return status, self._best

    def _consider(self, iterate: Iterate, unscaled: Errors) -> None:
        """Keep the best iterate: the least objective among feasible ones, else least violation."""
        violation = self._reform.violation(iterate)
        rank = (violation if violation > _NEARLY_FEASIBLE else 0.0, unscaled.objective)
        if rank <= self._best_rank:
            self._best, self._best_rank = iterate, rank
