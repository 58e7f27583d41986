"""Follows a fall that goes on where the iterates have stopped, far from their start.

Along a valley that falls as −log x does, slope and curvature sink below the rounding of those
across it, and every point seems optimal. With the furthest variable fixed, the rest is well posed.
So that one is moved out tenfold at a time, which gives a *profile* of the objective.
"""

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.variants import variant
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import defined
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.unbounded import Descent

_STRIDE, _MOST_GROWTH = 10.0, 1e3  # of the fixed variable, and of any other
_OUT = 1e3  # times its unit: a variable that is taken along in the first stride
_MOST_STRIDES, _SHORTEST = 30, 1e-3  # of a stride, in the search for the profile's minimum
_TAIL = 100.0  # times the acceptable error: the next fall, if they shrink as they have
_PATIENCE = 30  # iterations


class Profile:
    def __init__(
        self, attempts: Attempts, outcome: Outcome, descent: Descent, options: Options
    ) -> None:
        self._attempts, self._descent, self._options = attempts, descent, options
        self._given = self._best = outcome
        away = descent.ways_out(outcome.solution.x)
        self._fixed = np.arange(len(away)) == away.argmax()
        self._growth = np.where(away > _OUT, _STRIDE, 1.0)

    def follow(self) -> Outcome:
        """The given outcome, unless the fall goes on beyond it. Then it was no solution."""
        descent, progress = self._descent, self._attempts.progress
        progress.observer.message("The objective may still be falling. Looking further out.")
        falls = descent.last_falls(self._best.solution.x)
        for _ in range(_MOST_STRIDES):
            before = self._best
            if (found := self._stride(1.0)) is None:
                return self._near_the_end()
            x, fall = found.solution.x, before.minimised - found.minimised
            if self._best is before:
                return self._after(falls, -fall, descent.doubt(x))
            falls.append(fall)
            descent.visit(x)
            if descent.along_curve():
                return self._best._replace(status=Status.UNBOUNDED, is_final=True)
            growth = defined((x - descent.origin) / (before.solution.x - descent.origin))
            self._growth = np.where(
                (growth > 1 / _MOST_GROWTH) & (growth < _MOST_GROWTH), growth, 1
            )
        return self._failure(is_final=True)

    def _after(self, falls: list[float], rise: float, doubt: float) -> Outcome:
        """The last stride has found nothing lower beyond doubt."""
        earlier, last = falls[-2:]
        if rise > doubt + self._margin:
            return self._near_the_end()
        if last <= earlier / 2 and last**2 <= _TAIL * self._margin * earlier:  # as 1/x levels off
            is_solved = self._best is not self._given and self._best.status.solved
            return (
                self._best._replace(status=Status.ACCEPTABLE) if is_solved else self._near_the_end()
            )
        is_hidden = doubt >= last / 2
        return self._failure(is_final=True) if is_hidden else self._near_the_end()

    def _stride(self, share: float) -> Outcome | None:
        """A feasible point that share of a stride from the best, which it replaces if it is lower.

        Its start continues the last stride in logarithms, so y = √x is followed as y = x is.
        """
        attempts, problem, best = self._attempts, self._attempts.problem, self._best
        if attempts.progress.limit_reached():
            return None
        origin = self._descent.origin
        x = origin + self._growth**share * (best.solution.x - origin)
        x = np.clip(x, problem.x_lower, problem.x_upper)
        on_profile = attempts.on(variant(problem, x, self._fixed))
        found = on_profile.run(Start(x), self._options, StallWatch(_PATIENCE))
        if not (found.feasible or found.status.solved):
            return None
        x = found.solution.x
        if best.minimised - found.minimised > self._descent.doubt(x) + self._margin:
            self._best = found.released()._replace(
                solution=assess(problem, x, found.solution.duals),
                x_start=best.x_start,
                errors=found.errors or best.errors,
                feasible=True,
            )
        return found

    def _near_the_end(self) -> Outcome:
        """The profile has risen, levelled or ended. At its least point, all are freed."""
        attempts, share = self._attempts, 0.5
        if self._best is self._given:
            return self._given
        while share > _SHORTEST:
            before = self._best
            for side in 1, -1:
                if self._best is before:
                    self._stride(side * share)
            share /= 2
        if attempts.progress.limit_reached():
            return self._failure()
        attempts.progress.observer.message("Retry, after a lower point further out: from there.")
        x, watch = self._best.solution.x, StallWatch(attempts.affordable())
        found = attempts.on(variant(attempts.problem, x)).run(Start(x), self._options, watch)
        is_as_low = found.minimised <= self._best.minimised + self._margin
        return found.released() if found.status.solved and is_as_low else self._failure()

    @property
    def _margin(self) -> float:
        return self._options.acceptable_tol * abs(self._best.minimised)

    def _failure(self, *, is_final: bool = False) -> Outcome:
        """A retry could only find the same false solution again."""
        status = self._attempts.progress.limit_reached() or Status.STEP_FAILED
        return self._best._replace(status=status, is_final=is_final or self._given.status.solved)
