"""The changes of limits, least in their sum, after which the model can be solved."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from nlsolve.model.problem import Problem
from nlsolve.model.view import view_of
from nlsolve.options.table import Options
from nlsolve.result import Result, Status
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.trials import Trials
from nlsolve.support.arrays import Indices, Mask, Vector

_TIE_BREAK, _SAME_TOTAL = 0.02, 1e-4
_NOISE, _TRACE = 1e-6, 1e-11  # changes, relative to the limit or to 1
# The digits of a change, and the share by which it is overdone. The very least change may leave a
# single feasible point, at which no multipliers exist.
_LOOSE = ((6, 0.0), (5, 1e-4), (3, 1e-2))
_TIGHT = ((6, 0.0), (12, 0.0), (5, 1e-4))  # the new values of several equalities must agree


class Repair(NamedTuple):
    changed: Indices  # conditions
    limits: Vector  # their new ones
    check: Result | None  # of a solve with them, if one succeeded
    least: bool = True  # were all limits free to move?
    from_start: bool = True  # did the check begin at the model's own start?


def find_repair(trials: Trials, options: Options, conflict: Indices) -> Repair | None:
    """If the solve fails with all limits elastic, fewer are tried."""
    conditions = trials.conditions
    partners = conditions.pairs.variables if conditions.pairs else conflict[:0]
    movable = ~conditions.is_pair & ~np.isin(conditions.places, partners)
    choices = movable, movable & np.isin(conditions.all, conflict), movable & conditions.is_row
    for elastic in choices:
        if not trials.budget.is_spent():
            trials.say(f"Looking for the least changes of {elastic.sum()} limit(s).")
        if (x := _least_change(trials, elastic)) is not None:
            repair = _checked(trials, options, elastic, x)
            if repair.check:
                trials.offer(repair.check.x, np.setdiff1d(conditions.all, repair.changed))
            return repair._replace(least=elastic is movable)
    return None


def _least_change(trials: Trials, elastic: Mask) -> Vector | None:
    conditions = trials.conditions

    def stretched(costs: Vector, start: Vector) -> Vector | None:
        found = trials.stretch(conditions.all, costs, start)
        return found.x if found else None

    def total(x: Vector) -> float:
        return float(np.abs(conditions.excess(x))[elastic].sum())

    is_linear = bool(conditions.is_linear.all()) and not conditions.pairs
    starts = [trials.near] if is_linear else [trials.near, conditions.judge.start]
    points = (stretched(np.where(elastic, 1.0, np.inf), start) for start in starts)
    best = min((x for x in points if x is not None), key=total, default=None)
    if best is None or is_linear:
        return best
    # A barrier shares a change among all the limits that could take it. Unequal costs pick one.
    x = best
    for spread in (_TIE_BREAK, 0.0):
        changes = np.abs(conditions.excess(x)) * elastic
        order = np.argsort(-changes, kind="stable")[: len(_moved(conditions, changes, _NOISE))]
        costs = np.full(len(changes), np.inf)
        costs[order] = 1 + np.linspace(0, spread, len(order))
        if not len(order) or (found := stretched(costs, x)) is None:
            return best
        x = found
    return x if total(x) <= (1 + _SAME_TOTAL) * total(best) else best


def _moved(conditions: Conditions, changes: Vector, least: float) -> Indices:
    least = min(least, _NOISE * float(np.abs(changes).max(initial=0)) + _TRACE)
    return np.flatnonzero(np.abs(changes) > least + _TRACE * np.abs(conditions.limits))


def _checked(trials: Trials, options: Options, elastic: Mask, x: Vector) -> Repair:
    """The first rounding of the changes that x needs with which a solve succeeds."""
    conditions, budget = trials.conditions, trials.budget
    own = conditions.model.x_start
    proposals = list(_proposals(conditions, conditions.excess(x) * elastic))
    for start, (changed, limits) in product((own, x), proposals):
        if budget.is_spent():
            break
        trials.progress(f"Solving with {len(changed)} limit(s) changed.")
        check = trials.solve(_changed(conditions, changed, limits, start), options)
        if check.status.solved or check.status is Status.UNBOUNDED:
            return Repair(changed, limits, check, from_start=start is own)
    return Repair(*proposals[0], None)


def _proposals(conditions: Conditions, changes: Vector) -> Iterator[tuple[Indices, Vector]]:
    clear, every = (_moved(conditions, changes, least) for least in (_NOISE, 0.0))
    old, equal = conditions.limits, conditions.lower == conditions.upper
    for digits, overdone in _TIGHT if equal[clear].sum() > 1 else _LOOSE:
        new = (_rounded(old[k], changes[k] * (1 + overdone), digits, equal[k]) for k in clear)
        yield clear, np.fromiter(new, float)
    yield every, (old + changes)[every]


def _rounded(old: float, change: float, digits: int, to_nearest: bool) -> float:
    """The new limit. It is rounded away from the old, unless it is all but round as it is."""
    decimals = digits - 1 - math.floor(math.log10(abs(change)))
    outwards = 0.0 if to_nearest else math.copysign(0.45 * 10.0**-decimals, change)
    return round(float(old + change + outwards), decimals) + 0.0


def _changed(conditions: Conditions, changed: Indices, limits: Vector, start: Vector) -> Problem:
    (lower, upper), n = conditions.box(conditions.all), conditions.n
    for new, old in ((lower, conditions.lower), (upper, conditions.upper)):
        has_side = np.isfinite(old[changed])
        new[conditions.places[changed][has_side]] = limits[has_side]
    rows = view_of(conditions.problem, x_start=start, c_lower=lower[n:], c_upper=upper[n:])
    return view_of(rows, x_lower=lower[:n], x_upper=upper[:n])
