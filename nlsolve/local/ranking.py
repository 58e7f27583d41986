"""Which of several attempts on one problem has the best answer."""

import math

from nlsolve.local.attempt import Outcome
from nlsolve.result import Status
from nlsolve.verdict.tolerances import FAR_LESS

_FAR_WORSE, _NOTICEABLE = 0.1, 1e-4  # a share of the objective, and an amount


def best_of(outcomes: list[Outcome]) -> Outcome:
    """A solution, else a feasible point, which refutes infeasibility, else the least violation."""
    least = min((o.violation for o in outcomes if o.errors), default=math.inf)

    def rank(outcome: Outcome) -> tuple[int, float]:
        if outcome.status.solved and not any(far_better(other, outcome) for other in outcomes):
            return 0, outcome.minimised
        if outcome.feasible:
            return 1 if outcome.status is Status.UNBOUNDED else 2, outcome.minimised
        if outcome.proof:
            return 3, 0.0
        # A local minimum of the violation says nothing if another attempt got far below it.
        if outcome.status is Status.INFEASIBLE and FAR_LESS * outcome.violation <= least:
            return 3, outcome.violation
        return 5 if outcome.status is Status.UNBOUNDED else 4, outcome.solution.residuals.primal

    return min(reversed(outcomes), key=rank)


def far_better(one: Outcome, other: Outcome) -> bool:
    """A solution that is much worse than a known feasible point is no answer to the model."""
    margin = _FAR_WORSE * max(abs(one.minimised), abs(other.minimised))
    return one.feasible and other.minimised - one.minimised > max(margin, _NOTICEABLE)
