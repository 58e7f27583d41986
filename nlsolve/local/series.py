"""The attempts on one problem so far: how long the next may take, and when they are enough."""

from collections.abc import Callable

import numpy as np

from nlsolve.barrier.stall_watch import PATIENCE, StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.near_miss import near_miss
from nlsolve.local.ranking import best_of
from nlsolve.model.limits import excess
from nlsolve.options.kinds import as_words
from nlsolve.options.relations import Values
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import max_norm
from nlsolve.transforms.units import Sizing
from nlsolve.verdict.intervals import refute

_FIRST_PATIENCE = 1000  # iterations without progress, at most
# Iterations in all, at least, for a verdict of infeasibility. The violation of a square system has
# local minima by nature. With variables to spare it seldom has, and is minimised directly.
_SECOND_OPINIONS, _DIRECT_OPINIONS, _DIRECT_SHARE = 300, 140, 0.25
_DIRECT: Values = {"start_with_resto": True, "expect_infeasible_problem": True}
_LOWER = 0.5  # of the least violation: an attempt that gets there is on its way to another place
_REASONS = {
    Status.INFEASIBLE: "local infeasibility",
    Status.UNBOUNDED: "divergence",
    Status.ITERATION_LIMIT: "a stall",
    Status.STEP_TOO_SMALL: "a stall",
    Status.RESTORATION_FAILED: "a failed restoration",
    Status.STEP_FAILED: "a failed step",
    Status.INVALID_NUMBER: "a domain error",
}


class Settled(Exception):
    """No further retry is of use."""


class Series:
    """It makes the first attempt at once."""

    def __init__(self, attempts: Attempts, start: Start, options: Options) -> None:
        self.attempts, self.options, self._progress = attempts, options, attempts.progress
        self._began, self._has_sought = self._progress.iterations, False
        patience = attempts.affordable(min(_FIRST_PATIENCE, PATIENCE + len(start.x)))
        if attempts.problem.extras.has_callbacks:
            from nlsolve.local.hidden_kinks.first_attempt import first_attempt

            self.outcomes = [first_attempt(attempts, start, options, patience)]
        else:
            self.outcomes = [attempts.run(start, options, StallWatch(patience))]
        problem = attempts.problem
        free = np.count_nonzero(problem.x_lower < problem.x_upper)
        has_freedom = free > np.count_nonzero(problem.c_lower == problem.c_upper)
        self._is_direct = has_freedom and attempts.judge.has_objective
        least = _DIRECT_OPINIONS if self._is_direct else _SECOND_OPINIONS
        self._allowance = max(least, 2 * (self._progress.iterations - self._began))

    @property
    def best(self) -> Outcome:
        return best_of(self.outcomes)

    def retry(
        self,
        how: str,
        start: Start,
        changes: Values,
        sizing: Sizing = Sizing.BEST,
        *,
        has_deadline: bool = True,
        attempts: Attempts | None = None,
    ) -> Outcome:
        """`changes` apply to options that the user has left alone. `attempts` are on a variant."""
        self._check_unsettled()
        watch, kept = self._watch(has_deadline), self._resumable()
        # The attempts that will not go on give up their factorisations.
        self.outcomes = [o if o is kept else o.released() for o in self.outcomes]
        if self._is_direct and has_deadline and self._seems_infeasible:
            changes = {**changes, **_DIRECT}
        changes = self.options.open_to(changes, own_filter=self.attempts.has_own_filter)
        reason = _REASONS.get(self.outcomes[-1].status, "a poor solution")
        how += f", with {as_words(changes)}" if changes else ""
        self._progress.observer.message(f"Retry {len(self.outcomes)}, after {reason}: {how}.")
        found = (attempts or self.attempts).run(
            start, self.options.replace(**changes), watch, sizing
        )
        self.outcomes.append(found)
        return found

    def remedy(self, solve: Callable[[Attempts, Outcome, Options], Outcome | None]) -> None:
        """A retry that knows its own case by the best outcome, and gives a solution or nothing."""
        self._check_unsettled()
        if found := solve(self.attempts, self.best, self.options):
            self.outcomes.append(found)

    def conclude(self) -> Outcome:
        """The best outcome, after a stalled attempt has had the iterations that are left."""
        progress, best, first = self._progress, self.best, self.outcomes[0]
        # Where only a retry has found infeasibility, the user's own attempt gets its full chance.
        doubtful = best.status is Status.INFEASIBLE and first.status is Status.ITERATION_LIMIT
        failed = best.status.code >= Status.ITERATION_LIMIT.code
        if (stalled := self._resumable()) and (doubtful or failed) and not progress.limit_reached():
            progress.observer.message("Retry, last: a stalled attempt goes on.")
            best = best_of([*self.outcomes, self.attempts.resume(stalled)])

        limit = progress.limit_reached()
        if best.status.solved or best.proof:
            return best
        if limit is not Status.STOPPED and len(self.outcomes) > 1:
            progress.interrupted = None  # a retry that is cut short must not undo earlier work
        if limit is Status.STOPPED or (limit and best.status.code >= Status.ITERATION_LIMIT.code):
            return best._replace(status=limit)
        if best.status is Status.ITERATION_LIMIT:  # only of its patience
            return best._replace(status=Status.STEP_TOO_SMALL)
        return best

    @property
    def _seems_infeasible(self) -> bool:
        return self.best.status is self.outcomes[0].status is Status.INFEASIBLE

    def _check_unsettled(self) -> None:
        self._seek_proof()
        if self._progress.limit_reached() or self._is_final():
            raise Settled

    def _watch(self, has_deadline: bool) -> StallWatch:
        """Second opinions on infeasibility share an allowance, and none takes more than half."""
        patience, best, now = self.attempts.affordable(), self.best, self._progress.iterations
        if not self._seems_infeasible:
            return StallWatch(patience)
        if has_deadline:
            share = _DIRECT_SHARE if self._is_direct else 0.5
            end = min(now + share * self._allowance, self._began + self._allowance)
        else:
            end = now + max(self._allowance, _SECOND_OPINIONS) / 2
        if now >= end:
            raise Settled
        problem = self.attempts.problem
        violation = max_norm(excess(best.solution.constraints, problem.c_lower, problem.c_upper))
        return StallWatch(patience, end, _LOWER * violation)

    def _seek_proof(self) -> None:
        """If the last outcome is the first to be infeasible, intervals may settle the matter."""
        last = self.outcomes[-1]
        if last.status is Status.INFEASIBLE and last.errors and not self._has_sought:
            self._has_sought = True
            proof = refute(self.attempts.judge, last.solution.x, self.options, thorough=True)
            self.outcomes[-1] = last._replace(proof=proof or last.proof)

    def _is_final(self) -> bool:
        """Is there an answer that no other attempt on the same model can improve on?"""
        best = self.best
        if best.errors is None or best.status.solved or best.proof:
            return True
        if near_miss(self.attempts, best, self.options) is not None:
            return True
        if best.status is Status.UNBOUNDED:
            return best.feasible
        return best.is_final

    def _resumable(self) -> Outcome | None:
        """The first attempt, if it has stalled, so that retries cost nothing but iterations."""
        if self.outcomes[0].status is Status.ITERATION_LIMIT:
            return self.outcomes[0]
        stalled = [o for o in self.outcomes if o.status is Status.ITERATION_LIMIT]
        return best_of(stalled) if stalled else None
