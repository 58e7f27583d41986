"""When to restore feasibility without waiting for the line search to fail."""

import math

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.rescues.multiplier_reset import BLOW_UP
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.support.arrays import max_norm

# Signs of infeasibility under expect_infeasible_problem.
_SUSPECT_VIOLATION, _SUSPECT_MULTIPLIER, _SUSPECT_SHORT_STEPS = 1e-3, 1e8, 5
_PROGRESS = 0.9  # of the violation
_CUT_STEP, _CUT_STEPS = 0.05, 5


class EarlyRestoration:
    """Where the linearised rows conflict, the multipliers blow up or the steps are cut short.

    The violation then stands still, but the filter can accept steps for hundreds of iterations.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._short_steps = self._cut_steps = self._idle_steps = 0
        self._least_violation = self._multipliers = math.inf

    def is_due(self, move: Move, newton: Newton, *, is_first: bool) -> bool:
        """A stall may also be the doing of the proximal term, which then gives way instead."""
        is_stuck, form = self._is_stuck(move), form_of(move.iterate)
        if self._has_stalled:
            newton.proximity.restrain(move.iterate)
        # With inequalities, it is more often their linearisations that are in conflict.
        only_equalities = form.first_slack == form.n
        if self._idle_steps and only_equalities and newton.eases_proximity(move.iterate):
            return False
        return is_stuck | (is_first and self._is_asked_for(move))

    @property
    def _has_stalled(self) -> bool:
        return 0 < self._options.resto_stall_trigger <= self._idle_steps

    def _is_stuck(self, move: Move) -> bool:
        iterate, point = move.iterate, move.iterate.point
        on_trust = move.record.reason == "watchdog"
        self._idle_steps += 1
        is_cut = move.record.alpha_primal < _CUT_STEP or on_trust
        self._cut_steps = self._cut_steps + 1 if is_cut else 0
        if point.violation < _PROGRESS * self._least_violation or move.record.reason == "restored":
            self._least_violation, self._idle_steps = point.violation, 0
            self._multipliers = max_norm(iterate.y)
        return (
            self._has_stalled
            and self._least_violation > self._options.tol / 100
            and point.violation > self._options.tol
            and not on_trust
            and (
                self._cut_steps >= _CUT_STEPS
                or max_norm(iterate.y)
                > BLOW_UP * max(1.0, min(self._multipliers, max_norm(point.gradient)))
            )
        )

    def _is_asked_for(self, move: Move) -> bool:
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
