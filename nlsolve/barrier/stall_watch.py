"""Tells when an attempt has stalled, so that another can have the remaining iterations."""

import math

from nlsolve.result import Iteration
from nlsolve.verdict.tolerances import NEARLY_FEASIBLE

PATIENCE = 300  # the usual limit
_SHORT_STEP, _SHORT_STEP_WEIGHT = 0.1, 3
_CRAWLING_STEP, _BLOCKED_STEP, _CRAWLING_TRIALS = 0.01, 1e-3, 5
_GAIN = 0.01  # a relative fall of the objective at feasible points is progress too
_LONGEST_CRAWL, _SHORTEST_CRAWL = 40, 15


class StallWatch:
    """Runs out after `limit` iterations that do not halve the error, where short steps count more.

    A crawl, in which most steps are cut to almost nothing, ends much sooner. It also runs out at
    iteration number `deadline`, unless the violation has been below `goal` by then.
    """

    def __init__(
        self, limit: float = math.inf, deadline: float = math.inf, goal: float = 0.0
    ) -> None:
        self._deadline, self._goal, self._is_late = deadline, goal, False
        self._limit, self._spent, self._crawled = limit, 0, 0
        self._pause = math.inf
        self._crawl_limit = min(max(limit / 4, _SHORTEST_CRAWL), _LONGEST_CRAWL)
        self._least_error = self._least_violation = self._least_objective = math.inf

    @property
    def exhausted(self) -> bool:
        if self._limit == math.inf:
            return False
        if max(self._spent, _SHORT_STEP_WEIGHT * self._crawled) >= self._pause:
            return True
        return self._is_late or self._spent >= self._limit or self._crawled >= self._crawl_limit

    def pause_after(self, spent: float) -> None:
        """Seem exhausted that early, until `go_on`."""
        self._pause = spent

    def go_on(self) -> bool:
        """End the pause. Is there patience left?"""
        self._pause = math.inf
        return not self.exhausted

    def run_out(self) -> None:
        """For a stall that the log's figures do not show."""
        self._deadline, self._goal, self._is_late = 0, 0.0, True

    def observe(self, iteration: Iteration) -> None:
        step, violation = iteration.step, max(iteration.primal_infeasibility, iteration.mu)
        error = math.inf if iteration.restoration else max(violation, iteration.dual_infeasibility)
        self._spent += _SHORT_STEP_WEIGHT if step.alpha_primal < _SHORT_STEP else 1
        if step.reason != "watchdog":
            # Many bounds that are met one at a time also cut steps short, but that is progress.
            short = _CRAWLING_STEP if step.trials > 1 else _BLOCKED_STEP
            crawls = step.alpha_primal < short or step.trials >= _CRAWLING_TRIALS
            self._crawled = max(0, self._crawled + (1 if crawls else -1))
        if iteration.primal_infeasibility < self._goal:
            self._deadline = math.inf
        self._is_late = iteration.number >= self._deadline
        if error < self._least_error / 2:
            self._least_error, self._spent, self._crawled = error, 0, 0
        if violation < self._least_violation / 2:
            self._least_violation, self._spent, self._crawled = violation, 0, 0
        gains = iteration.objective + _GAIN * abs(iteration.objective) < self._least_objective
        if (
            gains
            and iteration.primal_infeasibility <= NEARLY_FEASIBLE
            and not iteration.restoration
        ):
            self._least_objective, self._spent = iteration.objective, 0
