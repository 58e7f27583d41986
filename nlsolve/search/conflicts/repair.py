"""The changes of limits, least in their cost, after which the model can be solved."""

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
from nlsolve.search.conflicts.trials import Stretch, Trials
from nlsolve.support.arrays import Indices, Mask, Vector, sum_by

_TIE_BREAK, _SAME_TOTAL = 0.02, 1e-4
_BRIEF_ITERATIONS, _FLAT = 100, 1e-2
_NOISE, _TRACE = 1e-6, 1e-11  # changes, relative to the limit or to 1
# The digits of a change, and the share by which it is overdone. The very least change may leave a
# single feasible point, at which no multipliers exist.
_LOOSE = ((6, 0.0), (5, 1e-4), (3, 1e-2))
_TIGHT = ((6, 0.0), (12, 0.0), (5, 1e-4))  # the new values of several equalities must agree


class Repair(NamedTuple):
    changed: Indices  # conditions, the costliest first
    limits: Vector  # their new ones
    check: Result | None  # of a solve with them, if one succeeded
    from_start: bool = True  # did the check begin at the model's own start?
    all_free: bool = True  # could all limits move that may?
    is_least: bool = True  # and not only locally
    is_relaxed: bool = True


def find_repair(
    trials: Trials, options: Options, costs: Vector, conflict: Indices | None
) -> Repair | None:
    """If the solve fails with all limits elastic, fewer are tried. None if none need change."""
    conditions, movable = trials.conditions, np.isfinite(costs)
    choices = [movable, movable & conditions.is_row]
    if conflict is not None:
        choices.insert(1, movable & np.isin(conditions.all, conflict))
    for elastic in choices:
        if trials.budget.is_spent() or not elastic.any():
            continue
        trials.say(f"Looking for the least changes of {elastic.sum()} limit(s).")
        if least := _least_change(trials, np.where(elastic, costs, np.inf)):
            if conflict is None and _needs_no_change(trials, least.x):
                return None
            trials.weights = least.pulls * conditions.sizes
            repair = _checked(trials, options, elastic, least.x)
            paid = costs[repair.changed] * np.abs(repair.limits - conditions.limits[repair.changed])
            order = np.argsort(-paid, kind="stable")
            return repair._replace(
                changed=repair.changed[order],
                limits=repair.limits[order],
                all_free=elastic is movable,
                is_least=least.is_least,
                is_relaxed=trials.is_relaxed,
            )
    return None


def _needs_no_change(trials: Trials, x: Vector) -> bool:
    """A point must give way to a proof, and for linear rows to an exact test."""
    conditions, every = trials.conditions, trials.conditions.all
    if conditions.pairs or conditions.are_linear(every) or trials.by_intervals(every).proof:
        return False
    return trials.offer(x, every, strictly=True)


def _least_change(trials: Trials, costs: Vector) -> Stretch | None:
    conditions, elastic = trials.conditions, np.isfinite(costs)

    def total(found: Stretch) -> float:
        return float(np.abs(conditions.excess(found.x))[elastic] @ costs[elastic])

    best = trials.stretch(conditions.all, costs)
    if not trials.is_relaxed or conditions.are_linear(conditions.all):
        return best
    if not np.array_equal(trials.near, conditions.judge.start):
        other = trials.stretch(conditions.all, costs, conditions.judge.start)
        best = min(filter(None, (best, other)), key=total, default=None)
    if best is None:
        return None
    if (flat := _flat_rows(conditions, best.x) & elastic).any():
        # As x³ at 0, such a row may only level off. Its other side is where it holds.
        beyond = trials.stretch(conditions.all, np.where(flat, np.inf, costs))
        other = beyond and trials.stretch(conditions.all, costs, beyond.x)
        best = min(filter(None, (best, other)), key=total)
    # A barrier shares a change among all the limits that could take it. Unequal costs pick one.
    last = best
    for spread in (_TIE_BREAK, 0.0):
        changes = np.abs(conditions.excess(last.x)) * elastic
        moved = _moved(conditions, changes, _NOISE)
        order = moved[np.argsort(-(changes * costs)[moved], kind="stable")]
        unequal = np.full(len(changes), np.inf)
        unequal[order] = costs[order] * (1 + np.linspace(0, spread, len(order)))
        if not len(order) or (found := trials.stretch(conditions.all, unequal, last.x)) is None:
            return best
        last = found
    return best._replace(x=last.x) if total(last) <= (1 + _SAME_TOTAL) * total(best) else best


def _flat_rows(conditions: Conditions, x: Vector) -> Mask:
    """Those that are violated at x, by far more than their slopes could mend."""
    (rows, columns), picked = conditions.entries(conditions.all)
    reaches = np.abs(conditions.slopes(x)[picked]) * conditions.judge.extents(x)[columns]
    missed = np.abs(conditions.excess(x))
    return ~conditions.is_linear & (sum_by(rows, reaches, len(missed)) < _FLAT * missed)


def _moved(conditions: Conditions, changes: Vector, least: float) -> Indices:
    least = min(least, _NOISE * float(np.abs(changes).max(initial=0)) + _TRACE)
    return np.flatnonzero(np.abs(changes) > least + _TRACE * np.abs(conditions.limits))


def _checked(trials: Trials, options: Options, elastic: Mask, x: Vector) -> Repair:
    """The first rounding of the changes that x needs with which a solve succeeds."""
    conditions, budget = trials.conditions, trials.budget
    own = conditions.model.x_start
    proposals = list(_proposals(conditions, conditions.excess(x) * elastic))
    # A change that is too tight makes a solve crawl, so each gets a short trial first.
    brief = options.replace(**options.open_to({"retry": False, "max_iter": _BRIEF_ITERATIONS}))
    ways = [(own, brief)] * trials.is_relaxed + [(own, options), (x, options)]
    for (start, how), (changed, limits) in product(ways, proposals):
        if budget.is_spent():
            break
        trials.progress(f"Solving with {len(changed)} limit(s) changed.")
        check = trials.solve(_changed(conditions, changed, limits, start), how)
        has_integer_point = check.nodes is not None and check.has_point
        if check.status.solved or check.status is Status.UNBOUNDED or has_integer_point:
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
