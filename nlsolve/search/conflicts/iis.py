"""A solve that goes on to find a conflict if the model is infeasible: the option `iisfind`."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from nlsolve.barrier.filters.base import Filter
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import (
    Finding,
    Iteration,
    Observer,
    Result,
    SearchRow,
    Solution,
    Status,
    Summary,
)
from nlsolve.search.conflicts.budget import Budget
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.search import Found, find_conflict, linear_conflict, reduced
from nlsolve.search.conflicts.trials import UNKNOWN, Trial, Trials
from nlsolve.solver import solve
from nlsolve.support.arrays import Vector

_FIRST_LOOK = 5.0  # seconds, and at most a quarter of the limit
_FEASIBLE = 1e-7
_MOST_ITEMS = 100


class _Unfinished(Observer):
    """Passes on all but the end of a solve."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def start(self, summary: Summary) -> None:
        self._observer.start(summary)

    def iteration(self, iteration: Iteration) -> bool:
        return self._observer.iteration(iteration)

    def search_row(self, row: SearchRow) -> None:
        self._observer.search_row(row)

    def inner_iteration(self, iteration: Iteration) -> bool:
        return self._observer.inner_iteration(iteration)

    def wants_stop(self) -> bool:
        return self._observer.wants_stop()

    def message(self, text: str) -> None:
        self._observer.message(text)


@np.errstate(all="ignore")
def solve_with_iis(
    problem: Problem,
    options: Options,
    observer: Observer,
    *,
    stop: Callable[[], bool] | None = None,
    start_from: Solution | Vector | None = None,
    filter_class: type[Filter] | None = None,
) -> Result:
    if getattr(problem, "discrete", None) and not options.relax_integrality:
        return _after_search(problem, options, observer, stop, start_from, filter_class)
    began, conditions = perf_counter(), Conditions(problem, options)
    trials = Trials(conditions, options, Budget(options, observer.message, stop))
    result, found = first_conflict(trials, options, _Unfinished(observer), start_from, filter_class)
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
    result = replace(result, seconds=result.seconds | {"total": perf_counter() - began})
    observer.end(result)
    return result


def _after_search(
    problem: Problem,
    options: Options,
    observer: Observer,
    stop: Callable[[], bool] | None,
    start_from: Solution | Vector | None,
    filter_class: type[Filter] | None,
) -> Result:
    """If a search over integers finds no point, a conflict of the relaxation may be the reason."""
    budget, plain = Budget(options, observer.message, stop), options.replace(iisfind=False)
    result = solve(
        problem, plain, _Unfinished(observer), start_from=start_from, filter_class=filter_class
    )
    if result.status in (Status.INFEASIBLE, Status.NO_POINT_FOUND):
        relaxed = plain.replace(relax_integrality=True)
        trials = Trials(conditions := Conditions(problem, relaxed), relaxed, budget)
        answer, found = first_conflict(trials, relaxed, budget)
        if found:
            diagnosis, marks = [_finding(conditions, found)], conditions.marks(found.kept)
            result = replace(result, diagnosis=diagnosis, iis=marks)
        elif trials.are_met(conditions.all):
            observer.message("No conflict is named: without integrality there is a feasible point.")
        else:
            observer.message(f"No conflict is named: {why_none(trials, answer)}.")
    observer.end(result)
    return result


def first_conflict(
    trials: Trials,
    options: Options,
    observer: Observer,
    start_from: Solution | Vector | None = None,
    filter_class: type[Filter] | None = None,
) -> tuple[Result, Found | None]:
    """Linear rows are looked at before the solve, which could spend all the time on them."""
    conditions, budget = trials.conditions, trials.budget
    end = perf_counter() + min(_FIRST_LOOK, budget.seconds_left / 4)
    found = linear_conflict(
        conditions, conditions.all, lambda: budget.spent() or perf_counter() > end
    )
    options = budget.limited(options).replace(iisfind=False)
    if found:
        options = options.replace(max_iter=0, multistart=1)
    problem = conditions.problem
    result = solve(problem, options, observer, start_from=start_from, filter_class=filter_class)
    if found:
        return result, reduced(trials, found)
    if result.status.solved or (not conditions.pairs and _holds(conditions, result)):
        trials.remember(result.x, conditions.all)
        return result, None
    if result.status is Status.STOPPED:
        return result, None
    budget.say("Looking for a conflict.")
    if np.isfinite(result.residuals.primal):
        trials.near = result.x
    known = Trial("infeasible") if result.status is Status.INFEASIBLE else UNKNOWN
    return result, find_conflict(trials, conditions.all, known)


def why_none(trials: Trials, result: Result) -> str:
    if trials.budget.spent() or result.status is Status.STOPPED:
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
    return result.status is not Status.INFEASIBLE and conditions.judge.holds(result.x, _FEASIBLE)


def _finding(conditions: Conditions, found: Found) -> Finding:
    conflict, count = found.named(conditions), len(found.kept)
    more = f" (the first {_MOST_ITEMS} of {count})" if count > _MOST_ITEMS else ""
    items = [member._asdict() | {"text": member.text} for member in conflict.members[:_MOST_ITEMS]]
    return Finding("iis", conflict.summary + more, items)
