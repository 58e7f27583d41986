"""When a run ends in success. The scaled error says when to look, and `success.py` decides."""

import math
from collections import deque

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.forms.reading import needs_no_multipliers
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.success import ACCEPTABLE, OPTIMAL, Candidate, Shortfall
from nlsolve.options.table import Options
from nlsolve.result import Errors, Solution, Status
from nlsolve.support.arrays import EPSILON, max_norm
from nlsolve.verdict.judge import Judge

_BLUR = 1e3 * EPSILON  # times ‖x‖: a scaled error that may be all rounding
_UNJUDGED = 2  # acceptable iterates that are judged only after a failure: most solves end next


class Termination:
    def __init__(self, judge: Judge, newton: Newton, options: Options) -> None:
        self._judge, self._newton, self._options = judge, newton, options
        self._fit, self._in_a_row = judge.problem.extras.fit, 0
        self._last_objective = self._last_error = self._least_shortfall = math.inf
        self._unjudged: deque[Iterate] = deque(maxlen=_UNJUDGED)
        self._last_acceptable: Iterate | None = None
        self.shortfall: Shortfall | None = None  # of the last iterate, if it seemed optimal
        self.passed: tuple[Iterate, Solution] | None = None  # as optimal

    @property
    def at_acceptable_point(self) -> bool:
        return self._in_a_row > 0 and self._last_acceptable is not None

    def test(self, iterate: Iterate, scaled: Errors) -> Status | None:
        options, self.shortfall = self._options, None
        if self._fit and self._fit.settled_by(form_of(iterate).original(iterate.point.x)):
            return Status.OPTIMAL
        error = scaled.constraint_violation if needs_no_multipliers(iterate) else scaled.overall
        in_a_row, self._in_a_row = self._in_a_row, 0
        change = abs(scaled.objective - self._last_objective) / max(1.0, abs(scaled.objective))
        converging = error < self._last_error / 2
        self._last_objective, self._last_error = scaled.objective, error
        small = max(options.tol, _BLUR * max_norm(iterate.point.x))
        if error > max(small, options.acceptable_tol):
            return None

        candidate = None
        if error <= options.tol or not converging:
            candidate = self._candidate(iterate, latest=True)
            shortfall = candidate.shortfall(OPTIMAL)
            if max(shortfall) <= 1:
                self.passed = iterate, candidate.solution
                return Status.OPTIMAL
            if error <= small:
                self.shortfall = shortfall
                if max(shortfall) < self._least_shortfall / 2:
                    self._least_shortfall, in_a_row, converging = max(shortfall), 0, True

        if min(change, 1e20) > options.acceptable_obj_change_tol:
            return None
        enough = 0 < options.acceptable_iter <= in_a_row + 1
        if converging and not enough and "acceptable_iter" not in options.changed:
            self._unjudged.append(iterate)
        elif (candidate or self._candidate(iterate, latest=True)).passes(ACCEPTABLE):
            self._last_acceptable = iterate
        else:
            return None
        self._in_a_row = in_a_row + 1
        return Status.ACCEPTABLE if enough else None

    def is_optimal(self, iterate: Iterate) -> bool:
        return self._candidate(iterate).passes(OPTIMAL)

    def salvage(self, *iterates: Iterate) -> tuple[Status, Iterate] | None:
        """After a failure: a solution among these or the earlier iterates, if there is one."""
        candidates = [
            self._candidate(iterate) for iterate in (*iterates, *reversed(self._unjudged))
        ]
        for status, level in (Status.OPTIMAL, OPTIMAL), (Status.ACCEPTABLE, ACCEPTABLE):
            for candidate in candidates:
                if candidate.passes(level):
                    return status, candidate.iterate
        return (Status.ACCEPTABLE, self._last_acceptable) if self._last_acceptable else None

    def _candidate(self, iterate: Iterate, *, latest: bool = False) -> Candidate:
        return Candidate(self._judge, self._newton, iterate, latest=latest)
