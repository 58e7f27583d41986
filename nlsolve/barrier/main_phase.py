"""The barrier loop on the user's problem."""

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.adaptive_mu import AdaptiveMu
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.restoration import Restoration
from nlsolve.barrier.start import Start, first_iterate
from nlsolve.barrier.termination import (
    Termination,
    check_divergence,
    falls_without_limit,
    measure_errors,
)
from nlsolve.barrier.trial import Move
from nlsolve.errors import EvaluationError
from nlsolve.filters.base import Filter
from nlsolve.forms.iterate import Iterate
from nlsolve.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import Errors, Status, StepRecord
from nlsolve.support.arrays import Vector, max_norm

# Signs of infeasibility under expect_infeasible_problem, and the first restoration's target.
_SUSPECT_VIOLATION, _SUSPECT_MULTIPLIER, _SUSPECT_SHORT_STEPS = 1e-3, 1e8, 5
_THOROUGH_REDUCTION = 1e-3
_NEARLY_FEASIBLE = 1e-6


class MainPhase:
    """Raises EvaluationError on construction if the problem is undefined at its start."""

    def __init__(
        self,
        form: StandardForm,
        start: Start,
        filter_class: type[Filter],
        options: Options,
        progress: Progress,
    ) -> None:
        self.form, self.options, self._progress = form, options, progress
        self.newton = Newton(form, options, progress.meter)
        first = first_iterate(form, self.newton, start, options)
        filter_ = filter_class(options, first)
        self.line_search = LineSearch(filter_, self.newton, first)
        self.mu_rule: MuRule = MonotoneMu(options)
        if options.mu_strategy == "adaptive" and len(form.bounds):
            self.mu_rule = AdaptiveMu(options, self.newton, filter_.single_step_size)
        self.termination = Termination(form, options)
        self.last_step = StepRecord()
        self._restoration: Restoration | None = None
        self._success: Status | None = None
        self._latest = self._best = first
        self._first_objective = first.point.objective
        self._best_rank = (np.inf, np.inf)
        self._short_steps = 0

    def run(self) -> tuple[Status, Iterate]:
        """How the attempt ended, and the iterate to report."""
        try:
            loop.run(self, Move(self._latest, StepRecord()))
            while self._success is None:
                loop.run(self, self._tighten_bounds())
        except Stop as stop:
            return self._after_failure(stop.status)
        return self._success, self._latest

    def conflict(self) -> Vector | None:
        """After restoration has failed: how much each row's bound contributes to the violation."""
        return self._restoration.row_weights() if self._restoration else None

    @property
    def least_mu(self) -> float:
        return self.termination.least_mu

    def finished(self, move: Move) -> bool:
        iterate = self._latest = move.iterate
        self.last_step = move.record
        scaled, unscaled = measure_errors(self.form, iterate)
        self._consider(iterate, unscaled)
        filter_, violation = self.line_search.filter, unscaled.constraint_violation
        self._progress.report(move, filter_, self.form, iterate.point, violation)
        self._success = self.termination.test(iterate, scaled, unscaled)
        if self._success:
            return True
        check_divergence(self.form, iterate)
        self._progress.check_limits()
        return self.termination.needs_tighter_bounds

    def stall(self) -> None:
        raise Stop(Status.STEP_TOO_SMALL)

    def prefers_restoration(self, move: Move) -> bool:
        options, iterate = self.options, move.iterate
        if self._restoration is not None:
            return False
        if options.start_with_resto and move.record.reason == "start":
            return iterate.point.violation > options.tol
        self._short_steps = self._short_steps + 1 if move.record.trials > 1 else 0
        return (
            options.expect_infeasible_problem
            and iterate.point.violation > _SUSPECT_VIOLATION
            and (
                max_norm(iterate.y) > _SUSPECT_MULTIPLIER
                or self._short_steps >= _SUSPECT_SHORT_STEPS
            )
        )

    def restore(self, iterate: Iterate) -> Move:
        nothing_to_restore = iterate.point.violation <= self.options.tol / 100
        if nothing_to_restore or self.termination.at_acceptable_point:
            raise Stop(Status.STEP_FAILED)
        reduction = self.options.required_infeasibility_reduction
        if self.form.n <= self.form.m:
            reduction = 0.0  # with no freedom left, feasibility is the whole problem
        if self._restoration is None:
            filter_ = self.line_search.filter
            self._restoration = Restoration(self.form, self.newton, filter_, self._progress)
            if self.options.expect_infeasible_problem:
                reduction = min(reduction, _THOROUGH_REDUCTION)
        try:
            return self._restoration.run(iterate, reduction)
        finally:
            self._latest = self._restoration.latest

    def _after_failure(self, status: Status) -> tuple[Status, Iterate]:
        latest, termination = self._latest, self.termination
        self._consider(latest, measure_errors(self.form, latest)[1])
        if not self._progress.limit_reached():
            fallback = termination.last_acceptable or termination.without_multipliers(self._best)
            if fallback and status is not Status.UNBOUNDED:
                return Status.ACCEPTABLE, fallback
            if status.code >= 500 and falls_without_limit(
                self.form, self._best, self._first_objective
            ):
                return Status.UNBOUNDED, self._best
        is_evidence = status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return status, latest if is_evidence else self._best

    def _consider(self, iterate: Iterate, unscaled: Errors) -> None:
        """Keep the best iterate: the least objective among feasible ones, else least violation."""
        violation = unscaled.constraint_violation
        rank = (violation if violation > _NEARLY_FEASIBLE else 0.0, unscaled.objective)
        if rank <= self._best_rank:
            self._best, self._best_rank = iterate, rank

    def _tighten_bounds(self) -> Move:
        self.form, self._restoration = self.form.tightened(), None
        self.line_search.restart()
        old = self._latest
        point = old.point.within(self.form)
        try:
            point.evaluate()
        except EvaluationError:
            raise Stop(Status.INVALID_NUMBER) from None
        iterate = Iterate(point, old.y, old.z.copy(), old.mu, self.options)
        return Move(iterate, StepRecord(letter="r", reason="tighter-bounds"))
