"""When to restore feasibility without waiting for the line search to fail."""

import math

from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.support.arrays import max_norm

# Signs of infeasibility under expect_infeasible_problem.
_SUSPECT_VIOLATION, _SUSPECT_MULTIPLIER, _SUSPECT_SHORT_STEPS = 1e-3, 1e8, 5
_PROGRESS = 0.9  # of the violation
_SOARING = 1e4  # of the multipliers, beside the gradient or since the violation last fell
_CUT_STEP, _CUT_STEPS = 0.05, 5


class EarlyRestoration:
    """Where the linearised rows are in conflict, the multipliers soar or the steps are cut short.

    The violation then stands still, but the filter can accept steps for hundreds of iterations.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._short_steps = self._cut_steps = self._idle_steps = 0
        self._least_violation = self._multipliers = math.inf

    @property
    def is_idle(self) -> bool:
        """Has the last move left the violation as it was?"""
        return self._idle_steps > 0

    @property
    def has_stalled(self) -> bool:
        return 0 < self._options.resto_stall_trigger <= self._idle_steps

    def is_stuck(self, move: Move) -> bool:
        iterate, point = move.iterate, move.iterate.point
        on_trust = move.record.reason == "watchdog"
        self._idle_steps += 1
        is_cut = move.record.alpha_primal < _CUT_STEP or on_trust
        self._cut_steps = self._cut_steps + 1 if is_cut else 0
        if point.violation < _PROGRESS * self._least_violation or move.record.reason == "restored":
            self._least_violation, self._idle_steps = point.violation, 0
            self._multipliers = max_norm(iterate.y)
        return (
            self.has_stalled
            and self._least_violation > self._options.tol / 100
            and point.violation > self._options.tol
            and not on_trust
            and (
                self._cut_steps >= _CUT_STEPS
                or max_norm(iterate.y)
                > _SOARING * max(1.0, min(self._multipliers, max_norm(point.gradient)))
            )
        )

    def is_asked_for(self, move: Move) -> bool:
        options, iterate = self._options, move.iterate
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
