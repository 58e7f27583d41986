"""The ways to prove that a set of conditions cannot hold."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from nlsolve.expressions.convexity import shapes_of
from nlsolve.model.limits import pushed_inside
from nlsolve.relaxation.farkas import Contradiction, contradiction
from nlsolve.relaxation.rational import Inequalities, decide
from nlsolve.search.conflicts.conditions import DATA_ROUNDING, Conditions
from nlsolve.support.arrays import Box, Indices, Mask, Vector, sum_by

Verdict = Literal["feasible", "infeasible", "unknown"]

_WORK, _MOST_ROUNDS = 5_000_000, 200  # of interval propagation: operands visited, and sweeps
_EXACT_WORK = 2e6  # of rational arithmetic, in search of a point: about a second
_STEPS = (1e-3, 1e-5)  # from a point to the tangents around it, in natural sizes
_MOST_ENTRIES, _MOST_SLOPES = 1_000_000, 50_000_000  # in those tangents, and evaluated for them


def crossed(conditions: Conditions, kept: Indices) -> Indices | None:
    """A lower and an upper limit in the wrong order."""
    kept = np.sort(kept)
    low, high = kept[:-1], kept[1:]
    same = conditions.places[low] == conditions.places[high]
    found = np.flatnonzero(same & (conditions.lower[low] > conditions.upper[high]))
    return kept[found[0] :][:2] if len(found) else None


def linear(conditions: Conditions, kept: Indices, stop: Callable[[], bool]) -> Contradiction | None:
    """A conflict among those that are linear."""
    chosen, signs = _sides(conditions, kept[conditions.is_linear[kept]])
    if not conditions.is_row[chosen].any():
        return None
    system, defined = _tangents(conditions, chosen, signs, origin(conditions))
    found = contradiction(system, stop, thorough=True)
    return found and found._replace(members=np.unique(chosen[defined][found.members]))


def exactly(conditions: Conditions, kept: Indices, stop: Callable[[], bool]) -> Verdict:
    """Can these linear ones hold, with no margin? Only "feasible" is a proof."""
    chosen, signs = _sides(conditions, kept)
    system, defined = _tangents(conditions, chosen, signs, origin(conditions), loosened=False)
    if not defined.all():
        return "unknown"
    decision = decide(system.part(np.arange(len(chosen))), _EXACT_WORK, stop, "rounded")
    return decision if isinstance(decision, str) else "infeasible"


def origin(conditions: Conditions) -> Vector:
    """Where to read linear rows. ASL gives no row's value if any is undefined."""
    return np.zeros(conditions.n) if conditions.nodes else conditions.judge.start


def narrowed(conditions: Conditions, kept: Indices) -> Box | None:
    """Bounds that hold wherever the conditions do; None if intervals prove that to be nowhere."""
    (lower, upper), n = conditions.box(kept, widened=True), conditions.n
    if not (expressions := conditions.model.expressions):
        return lower[:n], upper[:n]
    rounds = min(max(_WORK // (expressions.size + 1), 1), _MOST_ROUNDS)
    return expressions.narrow((lower[:n], upper[:n]), (lower[n:], upper[n:]), rounds)


def convex(conditions: Conditions, kept: Indices, x: Vector, stop: Callable[[], bool]) -> bool:
    """Do tangents near x, of the sides that are convex, contradict each other?"""
    rows, box = kept[conditions.is_row[kept]], narrowed(conditions, kept)
    if not (conditions.nodes and box and len(rows)):
        return False
    chosen, signs = _sides(conditions, rows)
    roots = [conditions.nodes.outputs[place - conditions.n] for place in conditions.places[chosen]]
    slots = np.array(conditions.nodes.under(roots), int)
    shapes, variables = shapes_of(conditions.nodes, box, slots.tolist()), slots[slots < len(x)]
    convex, concave = np.array([shapes[root][:2] for root in roots], bool).reshape(-1, 2).T
    usable = np.where(signs > 0, convex, concave)
    chosen, signs = chosen[usable], signs[usable]
    curved = ~conditions.is_linear[chosen]
    if not curved.any():
        return False
    sizes = conditions.judge.sizes
    x = pushed_inside(x, *box, 1e-9, 1e-9)  # on its edge a function may have no tangent
    parts = [_bounds(box, variables), _tangents(conditions, chosen, signs, x)[0]]
    if _clash(parts, stop):
        return True
    # The slopes at x cancel only to the solve's tolerance. Those around it have 0 in their hull.
    chosen, signs = chosen[curved], signs[curved]
    sparsity, _ = conditions.entries(chosen)
    if 2 * len(_STEPS) * int((np.bincount(sparsity.rows) ** 2).sum()) > _MOST_ENTRIES:
        return False
    if len(moved := np.unique(sparsity.columns)) * len(conditions.slopes(x)) > _MOST_SLOPES:
        return False
    for j in moved:
        own = np.unique(sparsity.rows[sparsity.columns == j])
        for point in _beside(x, j, sizes[j], box):
            parts.append(_tangents(conditions, chosen[own], signs[own], point)[0])
        if stop():
            return False
    return _clash(parts, stop)


def _clash(parts: list[Inequalities], stop: Callable[[], bool]) -> bool:
    found = contradiction(Inequalities.stacked(parts), stop)
    return found is not None and found.is_proved


def _beside(x: Vector, j: int, size: float, box: Box) -> Iterator[Vector]:
    for step in (sign * share * size for share in _STEPS for sign in (-1, 1)):
        if box[0][j] < x[j] + step < box[1][j]:
            point = x.copy()
            point[j] += step
            yield point


def _sides(conditions: Conditions, kept: Indices) -> tuple[Indices, Vector]:
    """A condition for each finite limit, with 1 for an upper one and −1 for a lower one."""
    upper, lower = kept[conditions.upper[kept] < np.inf], kept[conditions.lower[kept] > -np.inf]
    return np.append(upper, lower), np.repeat([1.0, -1.0], [len(upper), len(lower)])


def _tangents(
    conditions: Conditions, chosen: Indices, signs: Vector, x: Vector, *, loosened: bool = True
) -> tuple[Inequalities, Mask]:
    """Those that exist, loosened by the margins and by rounding, and which they are."""
    (rows, columns), picked = conditions.entries(chosen)
    slopes, values = conditions.slopes(x)[picked], conditions.values(x)[conditions.places[chosen]]
    terms, count = slopes * x[columns], len(chosen)
    limits = np.where(signs > 0, conditions.upper[chosen], conditions.lower[chosen])
    limits = signs * (limits - values + sum_by(rows, terms, count))
    if loosened:
        limits += conditions.margins[chosen]
        limits += DATA_ROUNDING * (np.abs(values) + sum_by(rows, np.abs(terms), count))
    defined = np.isfinite(limits)  # and so are the slopes, or their terms would not be
    entries, numbers = defined[rows], np.cumsum(defined) - 1
    matrix = numbers[rows][entries], columns[entries], (signs[rows] * slopes)[entries]
    return Inequalities(*matrix, limits[defined]), defined


def _bounds(box: Box, variables: Indices) -> Inequalities:
    limits = np.array([-box[0][variables], box[1][variables]])
    sides, at = np.nonzero(np.abs(limits) < 1e15)
    return Inequalities(np.arange(len(at)), variables[at], 2.0 * sides - 1, limits[sides, at])
