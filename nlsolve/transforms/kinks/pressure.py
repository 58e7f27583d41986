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
    first, last = given[0], given[-1]
    if pressure != CONVEX.get(operator, pressure):
        # An argument that is not chosen could be overstated at no cost, and so never be chosen.
        return [(part, 0) for part in given]
    if operator in (ops.MINIMUM, ops.MAXIMUM):
        return [(part, 1) for part in given]
    if operator == ops.MULTIPLY:
        return [(first, signs[last]), (last, signs[first])]
    if operator == ops.DIVIDE:
        return [(first, signs[last]), (last, -signs[first] * abs(signs[last]))]
    if len(given) == 1:
        shape = ops.on_box(operator, [_SPANS[signs[first]]])[2]
        # An argument that may be overstated could hide that the true one is outside the domain.
        if not (shape & ops.NEEDS_UPPER or (shape & ops.NEEDS_LOWER and pressure != UP)):
            return [(first, bool(shape & ops.RISING) - bool(shape & ops.FALLING))]
    if operator == ops.POWER and e.is_constant(last):
        power = e.values[last]
        if power > 0 and power % 1 == 0:
            return [(first, 1 if power % 2 else signs[first])]
        return [(first, power * (signs[first] > 0))]
    if operator == ops.POWER and e.is_constant(first) and e.values[first] > 0:
        return [(last, math.log(e.values[first]))]
    return [(part, 0) for part in given]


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
    if operator in (ops.MULTIPLY, ops.DIVIDE):
        return signs[given[0]] * signs[given[1]]
    if operator in (ops.MAXIMUM, ops.MINIMUM):
        side = 1 if operator == ops.MAXIMUM else -1
        return side if any(signs[part] == side or part == e.zero for part in given) else 0
    if operator == ops.POWER:
        even = e.is_constant(given[1]) and e.values[given[1]] % 2 == 0
        return int(even or signs[given[0]] > 0)
    low, high = ops.on_box(operator, [_SPANS[signs[given[0]]]])[0] if len(given) == 1 else (-1, 1)
    return 1 if low >= 0 else -1 if high <= 0 else 0
