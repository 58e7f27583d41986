"""A solve that goes on to find a conflict if the model is infeasible: the option `iisfind`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlsolve.local.solve import Request, solve_locally
from nlsolve.result import Finding, Observer, Result, Status
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.integer_trials import IntegerTrials, verdict_of
from nlsolve.search.conflicts.search import Found, find_conflict, linear_conflict, reduced
from nlsolve.search.conflicts.trials import UNKNOWN, Trial, Trials
from nlsolve.support.budget import Budget

_FIRST_LOOK = 5.0  # seconds, and at most a quarter of the limit
_MOST_ITEMS = 100


class Look(NamedTuple):
    """What is known after the model's own solve."""

    result: Result
    known: Trial = UNKNOWN  # its word on all the conditions
    found: Found | None = None  # a conflict, which may have members to spare
    is_open: bool = True  # is there a conflict to look for?

    def conflict(self, trials: Trials) -> Found | None:
        if self.found:
            return reduced(trials, self.found)
        if not self.is_open:
            return None
        trials.say("Looking for a conflict.")
        return find_conflict(trials, trials.conditions.all, self.known)


def solve_with_iis(request: Request, observer: Observer, budget: Budget) -> Result:
    conditions = Conditions(request.problem, request.options)
    trials = Trials(conditions, request.options, budget, observer.message)
    look = first_look(trials, request, observer, trusting=True)
    result, found = look.result, look.conflict(trials)
    if found:
        result = replace(
            result,
            status=Status.INFEASIBLE if found.proof else result.status,
            proved_infeasible=result.proved_infeasible or bool(found.proof),
            diagnosis=[_finding(trials, found)],
            iis=conditions.marks(found.kept),
        )
    elif not result.status.solved:
        if is_feasible := trials.are_met(conditions.all):
            observer.message("There is no conflict: a feasible point has been found.")
        else:
            observer.message(f"No conflict is named: {why_none(trials, result)}.")
        is_hint = conditions.are_linear(conditions.all) and not result.proved_infeasible
        if result.status is Status.INFEASIBLE and (is_feasible or is_hint):
            result = replace(result, status=Status.RESTORATION_FAILED, proved_infeasible=False)
    return replace(result, seconds=result.seconds | {"total": budget.seconds})


def with_integer_conflict(
    result: Result, request: Request, observer: Observer, budget: Budget
) -> Result:
    """If a search finds no point: a conflict of the relaxation, or else one with the integers."""
    if result.status not in (Status.INFEASIBLE, Status.NO_POINT_FOUND):
        return result
    problem, options = request.problem, request.options
    conditions = Conditions(problem, options)
    trials = Trials(conditions, options, budget, observer.message)
    look = first_look(trials, Request(problem, options), Observer())
    found = look.conflict(trials)
    if not found and trials.are_met(conditions.all):
        if (
            options.relax_integrality
            or not conditions.model.extras.discrete
            or "cutoff" in options.changed
        ):
            observer.message("No conflict is named: without integrality there is a feasible point.")
            return result
        trials = IntegerTrials(conditions, options, budget, observer.message)
        found = (look := look_with_integers(trials, result)).conflict(trials)
    if found:
        return replace(
            result, diagnosis=[_finding(trials, found)], iis=conditions.marks(found.kept)
        )
    observer.message(f"No conflict is named: {why_none(trials, look.result)}.")
    return result


def first_look(
    trials: Trials, request: Request, observer: Observer, *, trusting: bool = False
) -> Look:
    """Linear rows are looked at before the solve, which could spend all the time on them.

    If `trusting`, a solve that succeeds ends the search, whatever its point's check says.
    """
    conditions, budget, options = trials.conditions, trials.budget, request.options
    end = budget.seconds + min(_FIRST_LOOK, min(budget.left) / 4)
    found = linear_conflict(
        conditions, conditions.all, lambda: budget.is_spent() or budget.seconds > end
    )
    if found and found.proof:
        request = request._replace(options=options.replace(max_iter=0))
        return Look(solve_locally(request, observer, budget), found=found)
    if options.multistart > 1:
        from nlsolve.search.multistart.search import solve_from_many_starts

        result = solve_from_many_starts(request, observer, budget)
    else:
        result = solve_locally(request, observer, budget)
    trials.count(request.problem, result)
    if _is_feasible(trials, result) or (trusting and result.status.solved):
        return Look(result, is_open=False)
    if np.isfinite(result.residuals.primal):
        trials.near = result.x
    known = Trial("infeasible") if result.status is Status.INFEASIBLE else UNKNOWN
    return Look(result, known, is_open=result.status is not Status.STOPPED)


def look_with_integers(trials: IntegerTrials, result: Result) -> Look:
    """`result` is of a search over the whole model."""
    trials.allow_for(result)
    every = trials.conditions.all[::-1]  # the rows are dropped first, while bounds keep it finite
    if result.has_point:
        trials.offer(result.x, every)
    elif (trial := verdict_of(result)) != UNKNOWN:
        return Look(result, found=Found(every, trial.proof))
    return Look(result, is_open=False)


def why_none(trials: Trials, result: Result) -> str:
    if trials.budget.is_spent() or result.status is Status.STOPPED:
        return "the search was cut short"
    if result.status.solved:
        return "the solve's point misses a limit by too much to show that the model is feasible"
    for finding in result.diagnosis:
        if finding.kind == "domain_error" and result.status is Status.INVALID_NUMBER:
            item = finding.items[0]
            return f"the model is undefined at all points tried ({item['name']}: {item['text']})"
    return (
        "the solves reached neither a feasible point nor a least violation "
        f"({result.message.rstrip('.')})"
    )


def _is_feasible(trials: Trials, result: Result) -> bool:
    """A point that holds only to a solve's tolerance must give way to a proof, or an exact test."""
    conditions, is_solved = trials.conditions, result.status.solved
    if conditions.pairs and not is_solved:
        return False
    if trials.offer(result.x, conditions.all, strictly=True):
        return True
    if not is_solved or conditions.are_linear(conditions.all):
        return False
    return not trials.by_intervals(conditions.all).proof and trials.offer(result.x, conditions.all)


def _finding(trials: Trials, found: Found) -> Finding:
    conflict, count = found.named(trials, found.kept[:0]), len(found.kept)
    more = f" (the first {_MOST_ITEMS} of {count})" if count > _MOST_ITEMS else ""
    items = [member._asdict() | {"text": member.text} for member in conflict.members[:_MOST_ITEMS]]
    return Finding("iis", conflict.summary + more, items)
