"""A solve that goes on to find a conflict if the model is infeasible: the option `iisfind`."""

from dataclasses import replace

import numpy as np

from nlsolve.local.solve import Request, solve_locally
from nlsolve.result import Finding, Observer, Result, Status
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.search import Found, find_conflict, linear_conflict, reduced
from nlsolve.search.conflicts.trials import UNKNOWN, Trial, Trials
from nlsolve.support.budget import Budget
from nlsolve.verdict.tolerances import FEASIBLE

_FIRST_LOOK = 5.0  # seconds, and at most a quarter of the limit
_MOST_ITEMS = 100


def solve_with_iis(request: Request, observer: Observer, budget: Budget) -> Result:
    conditions = Conditions(request.problem, request.options)
    trials = Trials(conditions, request.options, budget, observer.message)
    result, found = first_conflict(trials, request, observer)
    if found:
        result = replace(
            result,
            status=Status.INFEASIBLE if found.proof else result.status,
            proved_infeasible=result.proved_infeasible or bool(found.proof),
            diagnosis=[_finding(conditions, found)],
            iis=conditions.marks(found.kept),
        )
    elif not trials.are_met(conditions.all):
        observer.message(f"No conflict is named: {why_none(trials, result)}.")
    elif not result.status.solved:
        observer.message("There is no conflict: a feasible point has been found.")
        if result.status is Status.INFEASIBLE:
            result = replace(result, status=Status.RESTORATION_FAILED)
    return replace(result, seconds=result.seconds | {"total": budget.seconds})


def with_relaxed_conflict(
    result: Result, request: Request, observer: Observer, budget: Budget
) -> Result:
    """If a search over integers finds no point, a conflict of the relaxation may be the reason."""
    if result.status not in (Status.INFEASIBLE, Status.NO_POINT_FOUND):
        return result
    conditions = Conditions(request.problem, request.options)
    trials = Trials(conditions, request.options, budget, observer.message)
    answer, found = first_conflict(trials, Request(request.problem, request.options), Observer())
    if found:
        diagnosis, marks = [_finding(conditions, found)], conditions.marks(found.kept)
        return replace(result, diagnosis=diagnosis, iis=marks)
    if trials.are_met(conditions.all):
        observer.message("No conflict is named: without integrality there is a feasible point.")
    else:
        observer.message(f"No conflict is named: {why_none(trials, answer)}.")
    return result


def first_conflict(
    trials: Trials, request: Request, observer: Observer
) -> tuple[Result, Found | None]:
    """Linear rows are looked at before the solve, which could spend all the time on them."""
    conditions, budget, options = trials.conditions, trials.budget, request.options
    end = budget.seconds + min(_FIRST_LOOK, min(budget.left) / 4)
    if found := linear_conflict(
        conditions, conditions.all, lambda: budget.is_spent() or budget.seconds > end
    ):
        request = request._replace(options=options.replace(max_iter=0))
        return solve_locally(request, observer, budget), reduced(trials, found)
    if options.multistart > 1:
        from nlsolve.search.multistart.search import solve_from_many_starts

        result = solve_from_many_starts(request, observer, budget)
    else:
        result = solve_locally(request, observer, budget)
    if result.status.solved or (not conditions.pairs and _holds(conditions, result)):
        trials.remember(result.x, conditions.all)
        return result, None
    if result.status is Status.STOPPED:
        return result, None
    trials.say("Looking for a conflict.")
    if np.isfinite(result.residuals.primal):
        trials.near = result.x
    known = Trial("infeasible") if result.status is Status.INFEASIBLE else UNKNOWN
    return result, find_conflict(trials, conditions.all, known)


def why_none(trials: Trials, result: Result) -> str:
    if trials.budget.is_spent() or result.status is Status.STOPPED:
        return "the search was cut short"
    for finding in result.diagnosis:
        if finding.kind == "domain_error" and result.status is Status.INVALID_NUMBER:
            item = finding.items[0]
            return f"the model is undefined at all points tried ({item['name']}: {item['text']})"
    return (
        "the solves reached neither a feasible point nor a least violation "
        f"({result.message.rstrip('.')})"
    )


def _holds(conditions: Conditions, result: Result) -> bool:
    return result.status is not Status.INFEASIBLE and conditions.judge.holds(result.x, FEASIBLE)


def _finding(conditions: Conditions, found: Found) -> Finding:
    conflict, count = found.named(conditions), len(found.kept)
    more = f" (the first {_MOST_ITEMS} of {count})" if count > _MOST_ITEMS else ""
    items = [member._asdict() | {"text": member.text} for member in conflict.members[:_MOST_ITEMS]]
    return Finding("iis", conflict.summary + more, items)
