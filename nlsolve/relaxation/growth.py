"""Bounds for free variables, from the terms that grow fastest.

Far out, the largest of those variables is some R ≥ R₀. Each slot then lies in an interval times a
power of R. If that puts an output beyond its limits, whichever variable is the largest, then no
point has one that large. Intervals alone cannot tell that x⁴ − x³ grows.
"""

import math
from collections.abc import Callable

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.nodes import Nodes
from nlsolve.relaxation.lifted import Lifted

_RADII = (1e1, 1e2, 1e3, 1e5, 1e7, 1e10)
_MOST_WORK = 3000  # free variables times operands

Ends = tuple[float, float]
Growth = tuple[Ends, float]  # the interval, and the power of R


def bound_by_growth(lifted: Lifted, check: Callable[[], None]) -> bool:
    """Close the open ends of the variables, if that can be proved. Has it been?"""
    box, nodes = lifted.box, Nodes(lifted.tape)
    nonlinear = lifted.tape.first_node + np.flatnonzero(lifted.tape.operators != ops.LINEAR)
    curved = set(nodes.under(nonlinear.tolist()))
    ends = [(j, end) for j, end in np.argwhere(np.isinf(box[: lifted.n])).tolist() if j in curved]
    if not 0 < len(ends) * len(lifted.tape.arguments) <= _MOST_WORK:
        return False
    known: list[Ends] = [(low, high) for low, high in box.tolist()]
    free = {j for j, _ in ends}
    least = max([0.0, *(abs(e) for j, _ in ends for e in known[j] if math.isfinite(e))])
    for radius in (least + radius for radius in _RADII):
        check()
        if all(_is_excluded(nodes, known, free, side, radius) for side in ends):
            for j, end in ends:
                box[j, end] = radius if end else -radius
            return True
    return False


def _is_excluded(
    nodes: Nodes, known: list[Ends], free: set[int], side: tuple[int, int], radius: float
) -> bool:
    """That variable as the largest of the free ones, towards its lower end or its upper."""
    largest, sign = side[0], 2.0 * side[1] - 1

    def at(growth: Growth, power: float) -> Ends:
        """The same values as a multiple of that power of R."""
        ends, own = growth
        if own == power:
            return ends
        return _apply(ops.MULTIPLY, ends, _apply(ops.POWER, (radius, math.inf), (own - power,) * 2))

    found: list[Growth] = []
    for slot, (low, high) in enumerate(known):
        operator, given = nodes.operator(slot), [found[k] for k in nodes.arguments(slot)]
        if operator is None and slot not in free:
            growth = (low, high), 0.0
        elif operator is None:
            shares = max(-1.0, min(low, 0.0) / radius * 2), min(1.0, max(high, 0.0) / radius * 2)
            growth = (sign, sign) if slot == largest else shares, 1.0
        elif operator == ops.LINEAR:
            power, total = max((own for _, own in given), default=0.0), (0.0, 0.0)
            for (weight, _), term in zip(nodes.terms(slot), given, strict=True):
                total = _plus(total, _apply(ops.MULTIPLY, (weight, weight), at(term, power)))
            growth = total, power
        elif operator in (ops.MULTIPLY, ops.DIVIDE):
            (a, p), (b, q) = given
            growth = _apply(operator, a, b), p + q if operator == ops.MULTIPLY else p - q
        elif operator in (ops.SQUARE, ops.SQRT, ops.ABS, ops.POWER_CONSTANT):
            exponent = {ops.SQUARE: 2, ops.SQRT: 0.5, ops.ABS: 1}.get(operator, given[-1][0][0])
            growth = _apply(operator, *(ends for ends, _ in given)), given[0][1] * exponent
        else:
            growth = _apply(operator, *(at(term, 0.0) for term in given)), 0.0
        found.append(growth)
        values = at(growth, 0.0)
        if slot in nodes.outputs and (values[0] > high or values[1] < low):
            return True
    return False


def _apply(operator: int, *arguments: Ends) -> Ends:
    return ops.OnBox(operator, list(arguments)).image()


def _plus(a: Ends, b: Ends) -> Ends:
    return math.nextafter(a[0] + b[0], -math.inf), math.nextafter(a[1] + b[1], math.inf)
