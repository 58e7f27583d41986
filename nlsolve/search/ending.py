"""The Result of a search: its point, and no claim beyond what was proved."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.result import Residuals, Result, Status
from nlsolve.search.claims import Claims
from nlsolve.search.ledger import Ledger, LimitReached
from nlsolve.search.subproblems import Unbounded
from nlsolve.support.budget import STOP

_HAIR, _UNSEEN = 1e-100, 1e-10


def ending(model: CheckedProblem, ledger: Ledger, reason: Exception | None) -> Result:
    """`reason` is what cut the search short, if anything did."""
    point, claims, status = ledger.best or ledger.spare, ledger.claims, ledger.claims.verdict
    is_cut_short = isinstance(reason, LimitReached) and not claims.is_closed
    if isinstance(reason, Unbounded):
        point, status, claims = (
            reason.result,
            Status.UNBOUNDED,
            Claims(ledger.options, ledger.sense),
        )
    elif is_cut_short and not (ledger.is_finished and str(reason) != STOP):
        status = _at_limit(str(reason) != STOP, point is not None)
    elif point and not ledger.best:
        status = point.status if point.status.code >= 500 else Status.STEP_FAILED
    elif status is None:
        status = Status.BEST_FOUND if point else Status.NO_POINT_FOUND
    ledger.stage, ledger.claims = "end", claims
    ledger.show()
    if is_cut_short:
        ledger.observer.message(f"The search is cut short by {reason}.")
    for remark in _remarks(ledger, status):
        ledger.observer.message(remark)
    bound, gap = claims.bound_and_gap()
    ends = ledger.sense * claims.value, -ledger.sense * math.inf if bound is None else bound
    has_range = status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    return replace(
        _off_cusps(model, point) if point else _no_point(len(model.x_start), len(model.c_lower)),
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
        proof=claims.proof if bound is not None or status is Status.INFEASIBLE else None,
        is_global=ledger.options.global_search,
        proved_optimal=status is Status.OPTIMAL,
        optimum_range=(min(ends), max(ends)) if has_range else None,
    )


def _remarks(ledger: Ledger, status: Status) -> Iterator[str]:
    claims = ledger.claims
    for kind in claims.refuted:
        whose = "HiGHS's" if kind == "highs" else "the tree's"
        yield f"A point is better than {whose} bound, so that bound is not claimed."
    if status is Status.NO_POINT_FOUND and claims.given_cutoff < math.inf:
        yield "Only points that are better than the cutoff were looked for."
    elif not (claims.is_closed or status is Status.UNBOUNDED):
        yield from ledger.remarks
        if ledger.obstacle and claims.proof is None:
            yield ledger.obstacle
    if ledger.best and ledger.best.status is Status.BEST_FOUND:
        yield "The point is feasible, but no multipliers were found for it, so its duals are 0."


def _off_cusps(model: CheckedProblem, point: Result) -> Result:
    """Other programs refuse a point with an infinite slope, as x^0.6 has at 0. A hair mends it."""
    x, discrete = point.x, model.extras.discrete
    is_steep = ~np.isfinite(model.gradient(x))
    is_steep[model.jacobian_sparsity.columns[~np.isfinite(model.jacobian(x))]] = True
    is_steep[discrete.integers if discrete else []] = False
    if not is_steep.any():
        return point
    hair = np.maximum(_HAIR, np.spacing(np.abs(x))) * np.where(x == model.x_upper, -1, 1)
    x = np.clip(x + is_steep * hair, model.x_lower, model.x_upper)
    before, after = (np.append(model.constraints(at), model.objective(at)) for at in (point.x, x))
    return replace(point, x=x) if np.allclose(after, before, _UNSEEN, _UNSEEN) else point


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
