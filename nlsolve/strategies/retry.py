"""When one run of the method ends badly, others follow: a short ladder of general changes."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.options.kinds import as_text
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.strategies.attempt import Attempts, Outcome
from nlsolve.support.arrays import Vector
from nlsolve.support.scatter import scatter


class _Origin(Enum):
    START = "the start"
    BEST = "near the best point so far"
    ONES = "all variables at 1"  # where products, quotients and logarithms are all well behaved
    SHIFTED = "a shifted start"


class _Rung(NamedTuple):
    changes: dict[str, object]
    origin: _Origin = _Origin.START


_RESCALED = {"nlp_scaling_max_gradient": 1, "nlp_scaling_min_value": 0}
_LADDER = (
    _Rung({"filter": "classic", "mu_strategy": "adaptive"}),
    _Rung({"filter": "classic", "start_with_resto": True}),
    _Rung({"filter": "classic"}, _Origin.ONES),
    _Rung({"filter": "classic", **_RESCALED}, _Origin.BEST),
    _Rung({"filter": "kkt", "mu_strategy": "adaptive"}),
    _Rung({"filter": "classic"}, _Origin.SHIFTED),
    _Rung({"filter": "classic", "mu_strategy": "adaptive"}, _Origin.ONES),
)
_FIRST_PATIENCE, _RETRY_PATIENCE = 1000, 300  # iterations without progress
_NUDGE = 0.01  # breaks a symmetry that has held the iterates at a saddle of the violation
_LARGE_MODEL = 10_000  # variables and rows, from which one second opinion on infeasibility will do
_REASONS = {
    Status.INFEASIBLE: "local infeasibility",
    Status.UNBOUNDED: "divergence at infeasible points",
    Status.ITERATION_LIMIT: "a stall",
    Status.STEP_TOO_SMALL: "a stall",
    Status.RESTORATION_FAILED: "a failed restoration",
    Status.STEP_FAILED: "a failed step",
    Status.INVALID_NUMBER: "a domain error",
}


def solve_with_retries(attempts: Attempts, start: Start, options: Options) -> Outcome:
    progress = attempts.progress
    outcomes = [attempts.run(start, options, StallWatch(_FIRST_PATIENCE))]
    for rung in _rungs(options, attempts.has_own_filter):
        if progress.limit_reached() or _settled(attempts, outcomes):
            break
        outcomes = _released(outcomes)
        reason = _REASONS[outcomes[-1].status]
        progress.observer.message(f"Retry {len(outcomes)}, after {reason}: {_describe(rung)}.")
        origin, changed = _start(rung.origin, start, outcomes), options.replace(**rung.changes)
        outcomes.append(attempts.run(origin, changed, StallWatch(_RETRY_PATIENCE)))

    # Where a retry has found infeasibility, the user's own attempt still gets its full chance.
    status, stalled = _best(outcomes).status, _resumable(outcomes)
    doubtful = status is Status.INFEASIBLE and outcomes[0].status is Status.ITERATION_LIMIT
    if (
        stalled
        and (doubtful or status.code >= Status.ITERATION_LIMIT.code)
        and not progress.limit_reached()
    ):
        progress.observer.message("Retry, last: the best of the stalled attempts goes on.")
        outcomes.append(attempts.resume(stalled))

    best, limit = _best(outcomes), progress.limit_reached()
    if best.status.solved:
        return best
    if limit is Status.STOPPED or (limit and best.status.code >= Status.ITERATION_LIMIT.code):
        return best._replace(status=limit)
    if best.status is Status.ITERATION_LIMIT:  # only of its patience
        return best._replace(status=Status.STEP_TOO_SMALL)
    return best


def _rungs(options: Options, has_own_filter: bool) -> Iterator[_Rung]:
    """The ladder, less the changes to what the user has set, and less what is then a repeat."""
    fixed = {*options.given, *(["filter"] if has_own_filter else [])}
    if any(name.startswith("kkt_") for name in fixed):
        fixed.add("filter")
    if "mu_jam_trigger" in fixed:
        fixed.add("mu_strategy")
    if options.nlp_scaling_method != "gradient-based":
        fixed |= _RESCALED.keys()
    tried = [_Rung({})]
    for rung in _LADDER:
        rung = rung._replace(changes={n: v for n, v in rung.changes.items() if n not in fixed})
        if rung not in tried:
            tried.append(rung)
            yield rung


def _describe(rung: _Rung) -> str:
    words = [f"{name}={as_text(value)}" for name, value in rung.changes.items()]
    return " ".join([*words, "from", rung.origin.value])


def _start(origin: _Origin, given: Start, outcomes: list[Outcome]) -> Start:
    x = outcomes[0].x_start
    if origin is _Origin.START:
        return given
    if origin is _Origin.BEST:
        return Start(_shifted(_best(outcomes).solution.x, _NUDGE))
    return Start(np.ones(len(x)) if origin is _Origin.ONES else _shifted(x))


def _shifted(x: Vector, radius: float = 1.0) -> Vector:
    shifted: Vector = x + radius * (1 + np.abs(x)) * scatter(len(x), 6)
    return shifted


def _settled(attempts: Attempts, outcomes: list[Outcome]) -> bool:
    """Is there an answer that another attempt is unlikely to overturn?"""
    best, problem = _best(outcomes), attempts.problem
    if best.errors is None or best.status.solved:
        return True
    if best.status is Status.UNBOUNDED:
        return best.feasible
    if best.status is not Status.INFEASIBLE:
        return False
    large = len(problem.x_start) + len(problem.c_lower) >= _LARGE_MODEL
    if large and sum(outcome.status is Status.INFEASIBLE for outcome in outcomes) > 1:
        return True
    # The violation of linear rows is convex, so its local minimum is the global one.
    x = best.solution.x
    elsewhere = np.clip(_shifted(x), problem.x_lower, problem.x_upper)
    slopes = problem.jacobian(x)
    return all(np.array_equal(slopes, problem.jacobian(at)) for at in (elsewhere, best.x_start))


def _resumable(outcomes: list[Outcome]) -> Outcome | None:
    stalled = [outcome for outcome in outcomes if outcome.status is Status.ITERATION_LIMIT]
    return _best(stalled) if stalled else None


def _released(outcomes: list[Outcome]) -> list[Outcome]:
    """The same, without the factorisations of the attempts that will not go on."""
    kept = _resumable(outcomes)
    return [o if o is kept else o._replace(phase=None, iterate=None) for o in outcomes]


def _best(outcomes: list[Outcome]) -> Outcome:
    """A solution, else a feasible point, which refutes infeasibility, else the least violation."""

    def rank(outcome: Outcome) -> tuple[int, float]:
        if outcome.status.solved:
            return 0, 0.0
        if outcome.feasible:
            return 1 if outcome.status is Status.UNBOUNDED else 2, outcome.minimised
        if outcome.status is Status.INFEASIBLE:
            return 3, outcome.violation  # the measure of which it is a local minimum
        return 5 if outcome.status is Status.UNBOUNDED else 4, outcome.solution.residuals.primal

    return min(reversed(outcomes), key=rank)
