"""The Result of a search: its point, and no claim beyond what was proved."""

import math
from dataclasses import replace

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.result import Residuals, Result, Status
from nlsolve.search.integers.ledger import Ledger, LimitReached
from nlsolve.search.integers.subproblems import Unbounded
from nlsolve.support.budget import STOP


def ending(model: CheckedProblem, ledger: Ledger, reason: Exception | None) -> Result:
    """`reason` is what cut the search short, if anything did."""
    point, say = ledger.best or ledger.spare, ledger.observer.message
    is_proved = ledger.tells_bound and ledger.is_closed
    if isinstance(reason, Unbounded):
        point, status, is_proved = reason.result, Status.UNBOUNDED, False
        ledger.tells_bound = False
    elif isinstance(reason, LimitReached) and not (
        is_proved or (ledger.is_finished and str(reason) != STOP)
    ):
        status = _at_limit(str(reason) != STOP, point is not None)
    elif ledger.best:
        status = Status.OPTIMAL if is_proved else Status.BEST_FOUND
    elif point:
        status = point.status if point.status.code >= 500 else Status.STEP_FAILED
    else:
        is_empty = is_proved and ledger.given_cutoff == math.inf
        status = Status.INFEASIBLE if is_empty else Status.NO_POINT_FOUND
    ledger.stage = "end"
    ledger.show()
    if isinstance(reason, LimitReached) and not is_proved:
        say(f"The search is cut short by {reason}.")
    elif status is Status.NO_POINT_FOUND and ledger.given_cutoff < math.inf:
        say("Only points that are better than the cutoff were looked for.")
    elif status is Status.BEST_FOUND and ledger.tells_bound:
        say("The gap stays open, because some subproblems could not be solved.")
    bound, gap = ledger.claims()
    ends = ledger.sense * ledger.value, -ledger.sense * math.inf if bound is None else bound
    has_range = status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    return replace(
        point or _no_point(len(model.x_start), len(model.c_lower)),
        status=status,
        iterations=ledger.iterations,
        counts=dict(ledger.counts),
        seconds=ledger.times | {"total": ledger.budget.seconds},
        diagnosis=[] if point else ledger.diagnosis,
        optima=(),
        proved_infeasible=status is Status.INFEASIBLE,
        nodes=ledger.nodes,
        bound=bound,
        gap=gap,
        proved_optimal=status is Status.OPTIMAL,
        optimum_range=(min(ends), max(ends)) if has_range else None,
    )


def _at_limit(is_limit: bool, has_point: bool) -> Status:
    if is_limit:
        return Status.LIMIT_WITH_POINT if has_point else Status.LIMIT_WITHOUT_POINT
    return Status.STOPPED_WITH_POINT if has_point else Status.STOPPED_WITHOUT_POINT


def _no_point(n: int, m: int) -> Result:
    return Result(
        x=np.full(n, np.nan),
        objective=math.nan,
        constraints=np.full(m, np.nan),
        duals=np.full(m, np.nan),
        z_lower=np.full(n, np.nan),
        z_upper=np.full(n, np.nan),
        residuals=Residuals(math.inf, math.inf),
        status=Status.NO_POINT_FOUND,
    )
