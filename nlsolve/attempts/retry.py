"""When one run of the method ends badly, others follow: a short ladder of general changes."""

import math
from itertools import pairwise

import numpy as np

from nlsolve.attempts.attempt import Attempts, Outcome
from nlsolve.attempts.ladder import Origin, Rung, Scaling, other_start, rungs, shifted
from nlsolve.attempts.runaway import follow_runaway
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.transforms.units import Units
from nlsolve.verdict.intervals import refute

_FIRST_PATIENCE, _RETRY_PATIENCE, _LEAST_PATIENCE = 1000, 300, 100  # iterations without progress
_MANY_TRAPS = 3
_SAME_VIOLATION, _FAR_LESS = 1e-4, 1e-3
_FAR_WORSE, _NOTICEABLE = 0.1, 1e-4  # a share of the objective, and an amount
_LARGE_MODEL = 10_000  # variables and rows, from which one second opinion on infeasibility will do
_REASONS = {
    Status.INFEASIBLE: "local infeasibility",
    Status.UNBOUNDED: "divergence",
    Status.ITERATION_LIMIT: "a stall",
    Status.STEP_TOO_SMALL: "a stall",
    Status.RESTORATION_FAILED: "a failed restoration",
    Status.STEP_FAILED: "a failed step",
    Status.INVALID_NUMBER: "a domain error",
}


def solve_with_retries(attempts: Attempts, start: Start, options: Options) -> Outcome:
    progress = attempts.progress
    patience = min(_FIRST_PATIENCE, _RETRY_PATIENCE + len(start.x))
    first = attempts.run(start, options, _watch(patience, progress))
    outcomes = [follow_runaway(attempts, first, options)]
    infeasible = first.status is Status.INFEASIBLE
    for rung in rungs(options, attempts.has_own_filter, after_infeasibility=infeasible):
        outcomes[-1] = _with_proof(attempts, outcomes, options)
        if progress.limit_reached() or _settled(attempts, outcomes):
            break
        if rung.origin in (Origin.SPREAD, Origin.HOP) and not _has_many_traps(outcomes):
            break
        if rung.origin is Origin.OPPOSITE and not _is_same_trap(outcomes[0], outcomes[-1]):
            continue
        outcomes = _released(outcomes)
        reason = _REASONS.get(outcomes[-1].status, "a poor solution")
        progress.observer.message(f"Retry {len(outcomes)}, after {reason}: {rung.describe()}.")
        outcomes.append(_climb(attempts, rung, start, options, outcomes))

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


def _climb(
    attempts: Attempts, rung: Rung, start: Start, options: Options, outcomes: list[Outcome]
) -> Outcome:
    changed, units = options.replace(**rung.changes), Units(attempts.judge, options)
    fitted = rung.scaling is Scaling.NATURAL or (rung.scaling is Scaling.OTHER and units.trusted)
    if rung.scaling is not Scaling.SAME and not fitted:  # this implies gradient-based scaling
        changed = changed.replace(nlp_scaling_max_gradient=options.nlp_scaling_max_gradient)
    if rung.origin is not Origin.START:
        units = Units(attempts.judge, changed, fitted=fitted)
        first, best = outcomes[0].x_start, _best(outcomes).solution
        if rung.origin is Origin.HOP and outcomes[-1].status is Status.INFEASIBLE:
            best = outcomes[-1].solution  # a walk, which the best point's basin cannot hold
        start = Start(other_start(rung, attempts.problem, units, first, best))
    return attempts.run(start, changed, _watch(_RETRY_PATIENCE, attempts.progress), fitted=fitted)


def _with_proof(attempts: Attempts, outcomes: list[Outcome], options: Options) -> Outcome:
    """The last outcome. If it is the first to be infeasible, intervals may settle the matter."""
    *earlier, last = (outcome.status is Status.INFEASIBLE for outcome in outcomes)
    outcome = outcomes[-1]
    if not last or any(earlier) or outcome.errors is None:
        return outcome
    proof = refute(attempts.judge, outcome.solution.x, options, thorough=True)
    return outcome._replace(proof=proof)


def _has_many_traps(outcomes: list[Outcome]) -> bool:
    """Have the attempts ended at several local minima of the violation? Then there may be more."""
    ends = sorted(o.violation for o in outcomes if o.status is Status.INFEASIBLE)
    distinct = 1 + sum(high > 1.01 * low for low, high in pairwise(ends))
    return _best(outcomes).status is Status.INFEASIBLE and distinct >= _MANY_TRAPS


def _watch(patience: int, progress: Progress) -> StallWatch:
    """No attempt may idle away more than half of the iterations that the user's limits leave."""
    return StallWatch(max(_LEAST_PATIENCE, min(patience, progress.iterations_left / 2)))


def _settled(attempts: Attempts, outcomes: list[Outcome]) -> bool:
    """Is there an answer that another attempt is unlikely to overturn?"""
    best, problem = _best(outcomes), attempts.problem
    if best.errors is None or best.status.solved or best.proof:
        return True
    if best.status is Status.UNBOUNDED:
        return best.feasible
    if best.status is not Status.INFEASIBLE:
        return False
    agreed = len(outcomes) == 3 and all(_is_same_trap(best, other) for other in outcomes[:2])
    if agreed and outcomes[2].status is Status.INFEASIBLE:
        return True  # they began far apart, and the third found no better trap
    large = len(problem.x_start) + len(problem.c_lower) >= _LARGE_MODEL
    if large and sum(outcome.status is Status.INFEASIBLE for outcome in outcomes) > 1:
        return True
    # The violation of linear rows is convex, so its local minimum is the global one.
    x = best.solution.x
    elsewhere = np.clip(shifted(x, attempts.judge.sizes), problem.x_lower, problem.x_upper)
    slopes = problem.jacobian(x)
    return all(np.array_equal(slopes, problem.jacobian(at)) for at in (elsewhere, best.x_start))


def _is_same_trap(one: Outcome, other: Outcome) -> bool:
    same = math.isclose(one.violation, other.violation, rel_tol=_SAME_VIOLATION)
    return same and one.status is other.status is Status.INFEASIBLE


def _resumable(outcomes: list[Outcome]) -> Outcome | None:
    stalled = [outcome for outcome in outcomes if outcome.status is Status.ITERATION_LIMIT]
    return _best(stalled) if stalled else None


def _released(outcomes: list[Outcome]) -> list[Outcome]:
    """The same, without the factorisations of the attempts that will not go on."""
    kept = _resumable(outcomes)
    return [o if o is kept else o._replace(phase=None, iterate=None) for o in outcomes]


def _far_better(one: Outcome, other: Outcome) -> bool:
    """A solution that is much worse than a known feasible point is no answer to the model."""
    margin = _FAR_WORSE * max(abs(one.minimised), abs(other.minimised))
    return one.feasible and other.minimised - one.minimised > max(margin, _NOTICEABLE)


def _best(outcomes: list[Outcome]) -> Outcome:
    """A solution, else a feasible point, which refutes infeasibility, else the least violation."""

    least = min((o.violation for o in outcomes if o.errors), default=math.inf)

    def rank(outcome: Outcome) -> tuple[int, float]:
        if outcome.status.solved and not any(_far_better(other, outcome) for other in outcomes):
            return 0, 0.0
        if outcome.feasible:
            return 1 if outcome.status is Status.UNBOUNDED else 2, outcome.minimised
        if outcome.proof:
            return 3, 0.0
        # A trap says nothing of the model if another attempt came far closer to feasibility.
        if outcome.status is Status.INFEASIBLE and _FAR_LESS * outcome.violation <= least:
            return 3, outcome.violation  # the measure of which it is a local minimum
        return 5 if outcome.status is Status.UNBOUNDED else 4, outcome.solution.residuals.primal

    return min(reversed(outcomes), key=rank)
