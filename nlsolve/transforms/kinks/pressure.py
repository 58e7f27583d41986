"""Which way the model presses each expression.

An expression is pressed DOWN if a smaller value can only help the objective and the rows. A max
that is pressed only down, or a min only up, is in a *convex position*: inequalities can state it.
"""

import math

from nlsolve.expressions import _operators as ops
from nlsolve.support.arrays import Vector
from nlsolve.transforms.kinks.expressions import CONSTANT, HARMLESS, VARIABLE, Expressions

DOWN, UP, BOTH = 1, 2, 3
CONVEX = {ops.ABS: DOWN, ops.MAXIMUM: DOWN, ops.MINIMUM: UP}  # the pressure that makes it so
_EXTREMES = (ops.MINIMUM, ops.MAXIMUM)
_TURNED = {DOWN: UP, UP: DOWN, BOTH: BOTH}
_SPANS = {1: (1e-300, math.inf), 0: (-math.inf, math.inf), -1: (-math.inf, -1e-300)}  # by sign
# What is inside these may count only in some places, or only by its rounded value.
OPAQUE = (ops.IF_ELSE, *(op for op, has in ops.TRAITS.items() if has & (ops.STEP | ops.JUMP)))


def pressures(
    e: Expressions, on_roots: list[tuple[int, int]], lower: Vector, upper: Vector
) -> dict[int, int]:
    """For every node on which there is any, given those on the roots and the variables' bounds."""
    nodes = e.beneath(root for root, _ in on_roots)
    signs: dict[int, int] = {}
    for node in nodes:
        signs[node] = _sign(e, node, signs, lower, upper)
    found: dict[int, int] = {}
    for root, pressure in on_roots:
        found[root] = found.get(root, 0) | pressure
    for node in reversed(nodes):
        if (pressure := found.get(node, 0)) and e.operators[node] not in OPAQUE:
            for part, trend in _trends(e, node, signs, pressure):
                passed = pressure if trend > 0 else _TURNED[pressure] if trend < 0 else BOTH
                found[part] = found.get(part, 0) | passed
    return {node: pressure for node, pressure in found.items() if pressure}


def _trends(
    e: Expressions, node: int, signs: dict[int, int], pressure: int
) -> list[tuple[int, float]]:
    """For each argument: positive if the node rises with it, negative if it falls, or else 0."""
    operator, given = e.operators[node] % HARMLESS, e.arguments[node]
    if not given:
        return []
    if parts := e.linear_parts(node):
        return parts
    if pressure != CONVEX.get(operator, pressure):
        # An argument that is not chosen could be overstated at no cost, and so never be chosen.
        return [(part, 0) for part in given]
    box, trends = ops.OnBox(operator, _box(e, node, signs)), list[tuple[int, float]]()
    # An argument that may be overstated could hide that the true one is outside the domain.
    unsafe = ops.NEEDS_UPPER | (ops.NEEDS_LOWER if pressure != UP else 0)
    for position, part in enumerate(given):
        shape = ops.RISING if operator in _EXTREMES else box.curvature(position)
        trend = bool(shape & ops.RISING) - bool(shape & ops.FALLING)
        trends.append((part, 0 if shape & unsafe else trend))
    return trends


def _box(e: Expressions, node: int, signs: dict[int, int]) -> list[tuple[float, float]]:
    given = e.arguments[node]
    return [(e.values[k], e.values[k]) if e.is_constant(k) else _SPANS[signs[k]] for k in given]


def _sign(e: Expressions, node: int, signs: dict[int, int], lower: Vector, upper: Vector) -> int:
    """1 if it is never negative, −1 if never positive, even once its kinks are loosened; else 0."""
    operator, value = e.operators[node], e.values[node]
    if operator == CONSTANT:
        return 1 if value >= 0 else -1
    if operator == VARIABLE:
        return 1 if lower[int(value)] >= 0 else -1 if upper[int(value)] <= 0 else 0
    operator, given = operator % HARMLESS, e.arguments[node]
    if parts := e.linear_parts(node):
        found = {signs[part] * (1 if factor >= 0 else -1) for part, factor in parts}
        return found.pop() if len(found) == 1 else 0
    if operator in _EXTREMES:
        side = 1 if operator == ops.MAXIMUM else -1
        return side if any(signs[part] == side or part == e.zero for part in given) else 0
    low, high = ops.OnBox(operator, _box(e, node, signs)).image()
    return 1 if low >= 0 else -1 if high <= 0 else 0
