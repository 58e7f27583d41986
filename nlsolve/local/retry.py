"""When one run of the method ends badly, a few others follow, each for one likely cause."""

import math

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.near_miss import near_miss, solve_nearly
from nlsolve.local.ranking import best_of
from nlsolve.local.remedies import remedies
from nlsolve.local.runaway import follow_runaway
from nlsolve.local.starts import Starts
from nlsolve.model.limits import excess
from nlsolve.options.kinds import as_words
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import max_norm
from nlsolve.verdict.intervals import refute

_FIRST_PATIENCE, _PATIENCE, _LEAST_PATIENCE = 1000, 300, 100  # iterations without progress
_BUDGET = 300  # iterations in all, for a verdict of infeasibility
_FAR_LESS = 1e-3  # violation, which overturns that verdict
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
    progress, began = attempts.progress, attempts.progress.iterations
    patience = _affordable(attempts, min(_FIRST_PATIENCE, _PATIENCE + len(start.x)))
    first = attempts.run(start, options, StallWatch(patience))
    if first.status.solved:
        return first
    budget = max(_BUDGET, 2 * (progress.iterations - began))
    outcomes = [follow_runaway(attempts, first, options)]
    for remedy in remedies(attempts, start, options, outcomes):
        outcomes[-1] = _with_proof(attempts, outcomes, options)
        if progress.limit_reached() or _is_final(attempts, outcomes, options):
            break
        deadline = math.inf if remedy.is_hop else began + budget
        if (watch := _watch(attempts, outcomes, deadline, budget / 2)) is None:
            break
        _release(outcomes)
        changes = options.open_to(remedy.changes, own_filter=attempts.has_own_filter)
        reason = _REASONS.get(outcomes[-1].status, "a poor solution")
        how = remedy.description + (f", with {as_words(changes)}" if changes else "")
        progress.observer.message(f"Retry {len(outcomes)}, after {reason}: {how}.")
        outcomes.append(
            attempts.run(remedy.start, options.replace(**changes), watch, remedy.sizing)
        )
    return _last_word(attempts, outcomes, start, options)


def _watch(
    attempts: Attempts, outcomes: list[Outcome], deadline: float, share: float
) -> StallWatch | None:
    """Second opinions on infeasibility end by the `deadline`, and none takes more than `share`."""
    patience, best = _affordable(attempts, _PATIENCE), best_of(outcomes)
    if not best.status is outcomes[0].status is Status.INFEASIBLE:
        return StallWatch(patience)
    problem, now = attempts.problem, attempts.progress.iterations
    end = min(now + share, deadline)
    violation = max_norm(excess(best.solution.constraints, problem.c_lower, problem.c_upper))
    return StallWatch(patience, end, _FAR_LESS * violation) if now < end else None


def _last_word(
    attempts: Attempts, outcomes: list[Outcome], start: Start, options: Options
) -> Outcome:
    """The best outcome, after a near miss or a stalled attempt has had the iterations left."""
    progress, best, stalled = attempts.progress, best_of(outcomes), _resumable(outcomes)
    if not progress.limit_reached() and (missed := near_miss(attempts, best, options)) is not None:
        progress.observer.message(
            f"Retry, after a near miss: with limits moved by about {max_norm(missed):.0e}."
        )
        watch = StallWatch(_affordable(attempts, _PATIENCE))
        if found := solve_nearly(attempts, missed, start, options, watch):
            return found

    # Where only a retry has found infeasibility, the user's own attempt gets its full chance.
    doubtful = best.status is Status.INFEASIBLE and outcomes[0].status is Status.ITERATION_LIMIT
    failed = best.status.code >= Status.ITERATION_LIMIT.code
    if stalled and (doubtful or failed) and not progress.limit_reached():
        progress.observer.message("Retry, last: a stalled attempt goes on.")
        best = best_of([*outcomes, attempts.resume(stalled)])

    limit = progress.limit_reached()
    if best.status.solved:
        return best
    if limit is Status.STOPPED or (limit and best.status.code >= Status.ITERATION_LIMIT.code):
        return best._replace(status=limit)
    if best.status is Status.ITERATION_LIMIT:  # only of its patience
        return best._replace(status=Status.STEP_TOO_SMALL)
    return best


def _with_proof(attempts: Attempts, outcomes: list[Outcome], options: Options) -> Outcome:
    """The last outcome. If it is the first to be infeasible, intervals may settle the matter."""
    *earlier, last = (outcome.status is Status.INFEASIBLE for outcome in outcomes)
    outcome = outcomes[-1]
    if not last or any(earlier) or outcome.errors is None:
        return outcome
    proof = refute(attempts.judge, outcome.solution.x, options, thorough=True)
    return outcome._replace(proof=proof)


def _is_final(attempts: Attempts, outcomes: list[Outcome], options: Options) -> bool:
    """Is there an answer that no other attempt on the same model can improve on?"""
    best = best_of(outcomes)
    if best.errors is None or best.status.solved or best.proof:
        return True
    if near_miss(attempts, best, options) is not None:
        return True
    if best.status is Status.UNBOUNDED:
        return best.feasible
    # The violation of linear rows is convex, so its local minimum is the global one.
    return best.status is Status.INFEASIBLE and _rows_seem_linear(attempts, best)


def _rows_seem_linear(attempts: Attempts, outcome: Outcome) -> bool:
    problem, x = attempts.problem, outcome.solution.x
    elsewhere = Starts((problem.x_lower, problem.x_upper), x, attempts.judge.sizes, 0).point(1, x)
    slopes = problem.jacobian(x)
    return all(np.array_equal(slopes, problem.jacobian(at)) for at in (elsewhere, outcome.x_start))


def _affordable(attempts: Attempts, patience: int) -> float:
    """No attempt may idle away more than half of the iterations that the user's limits leave."""
    return max(_LEAST_PATIENCE, min(patience, attempts.progress.iterations_left / 2))


def _resumable(outcomes: list[Outcome]) -> Outcome | None:
    """The first attempt, if it has stalled, so that retries cost nothing but iterations."""
    if outcomes[0].status is Status.ITERATION_LIMIT:
        return outcomes[0]
    stalled = [outcome for outcome in outcomes if outcome.status is Status.ITERATION_LIMIT]
    return best_of(stalled) if stalled else None


def _release(outcomes: list[Outcome]) -> None:
    """Drop the factorisations of the attempts that will not go on."""
    kept = _resumable(outcomes)
    outcomes[:] = [o if o is kept else o._replace(phase=None, iterate=None) for o in outcomes]
