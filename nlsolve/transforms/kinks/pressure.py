"""Which way the model presses each expression.

An expression is pressed DOWN if a smaller value can only help the objective and the rows. A max
that is pressed only down, or a min only up, is in a *convex position*: inequalities can state it.
"""

import math

from nlsolve.expressions import operators as ops
from nlsolve.support.arrays import Vector
from nlsolve.transforms.kinks.expressions import CONSTANT, HARMLESS, VARIABLE, Expressions

DOWN, UP, BOTH = 1, 2, 3
CONVEX = {ops.ABS: DOWN, ops.MAXIMUM: DOWN, ops.MINIMUM: UP}  # the pressure that makes it so
_TURNED = {DOWN: UP, UP: DOWN, BOTH: BOTH}
_ODD = (ops.TANH, ops.SINH, ops.ATAN, ops.ASINH)
_RISING = (*_ODD, ops.EXP, ops.LOGISTIC, ops.MINIMUM, ops.MAXIMUM)
# What is inside these may count only in some places, or only by its rounded value.
OPAQUE = (ops.IF_ELSE, *ops.STAIRS, *range(20, 35), *range(59, 64), *range(66, 76))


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
    if operator in _RISING:
        return [(part, 1) for part in given]
    if operator == ops.MULTIPLY:
        return [(first, signs[last]), (last, signs[first])]
    if operator == ops.DIVIDE:
        return [(first, signs[last]), (last, -signs[first] * abs(signs[last]))]
    if operator in (ops.ABS, ops.SQUARE):
        return [(first, signs[first])]
    if operator in (ops.SQRT, ops.LOG, ops.LOG10):
        # An argument that may be overstated could hide that the true one is outside the domain.
        return [(first, signs[first] > 0 or pressure == UP)]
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
    if operator in (ops.ABS, ops.SQUARE, ops.SQRT, ops.EXP, ops.LOGISTIC):
        return 1
    if operator in (ops.MULTIPLY, ops.DIVIDE):
        return signs[given[0]] * signs[given[1]]
    if operator in (ops.MAXIMUM, ops.MINIMUM):
        side = 1 if operator == ops.MAXIMUM else -1
        return side if any(signs[part] == side or part == e.zero for part in given) else 0
    if operator == ops.POWER:
        even = e.is_constant(given[1]) and e.values[given[1]] % 2 == 0
        return int(even or signs[given[0]] > 0)
    return signs[given[0]] if operator in _ODD else 0
