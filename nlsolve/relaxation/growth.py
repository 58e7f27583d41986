"""Bounds for free variables, from the terms that grow fastest.

Each free variable has a power, and is at most R to that power. Far out, one of them is just that
large, with R ≥ R₀, and each slot lies in an interval times a power of R. If that puts an output
beyond its limits, whichever variable it is, then no point is that far out. Intervals alone cannot
tell that x⁴ − x³ grows.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.nodes import Nodes
from nlsolve.relaxation.lifted import Lifted

_RADII = (1e1, 1e2, 1e3, 1e5, 1e7, 1e10)
_HIGHEST = 20  # degree
_MOST_WORK = 3000  # free variables times operands

Ends = tuple[float, float]
Growth = tuple[Ends, Fraction]  # the interval, and the power of R
_NONE = Fraction(0)


def bound_by_growth(lifted: Lifted, check: Callable[[], None]) -> bool:
    """Close the open ends of the variables, if that can be proved. Has it been?"""
    box, tape = lifted.box, lifted.tape
    if len(tape.arguments) > _MOST_WORK:
        return False
    nodes, nonlinear = Nodes(tape), tape.first_node + np.flatnonzero(tape.operators != ops.LINEAR)
    curved = set(nodes.under(nonlinear.tolist()))
    ends = [(j, end) for j, end in np.argwhere(np.isinf(box[: lifted.n])).tolist() if j in curved]
    if not 0 < len(ends) * len(tape.arguments) <= _MOST_WORK:
        return False
    known: list[Growth] = [((low, high), _NONE) for low, high in box.tolist()]
    least = max([0.0, *(abs(e) for j, _ in ends for e in known[j][0] if math.isfinite(e))])

    def is_excluded(free: dict[int, Growth], radius: float) -> bool:
        growths = list(_growths(nodes, known, free, radius))
        values = np.array([_at(growths[k], _NONE, radius) for k in nodes.outputs])
        limits = box[nodes.outputs]
        return bool(((values[:, 0] > limits[:, 1]) | (values[:, 1] < limits[:, 0])).any())

    for powers in _powers(nodes, known, {j for j, _ in ends}):
        for radius in (least + radius for radius in _RADII):
            check()
            shares = np.clip(2 * box / radius, [-1, 0], [0, 1]).tolist()
            free = {j: ((shares[j][0], shares[j][1]), power) for j, power in powers.items()}
            cases = (free | {j: ((2.0 * end - 1,) * 2, powers[j])} for j, end in ends)
            if all(is_excluded(case, radius) for case in cases):
                for j, end in ends:
                    box[j, end] = (4 * end - 2) * radius ** float(powers[j])
                return True
    return False


def _powers(nodes: Nodes, known: list[Growth], free: set[int]) -> Iterator[dict[int, Fraction]]:
    """The same for all; and then such that the fastest terms of each grow alike."""
    yield dict.fromkeys(free, one := Fraction(1))
    degrees = {
        j: max(power for _, power in _growths(nodes, known, {j: ((-1.0, 1.0), one)}, 2.0))
        for j in free
    }
    if min(degrees.values()) < (top := max(degrees.values())) <= _HIGHEST:
        yield {j: top / degree for j, degree in degrees.items()}


def _growths(
    nodes: Nodes, known: list[Growth], free: dict[int, Growth], radius: float
) -> Iterator[Growth]:
    found: list[Growth] = []
    for slot, growth in enumerate(known):
        operator, given = nodes.operator(slot), [found[k] for k in nodes.arguments(slot)]
        if operator is None:
            found.append(free.get(slot, growth))
        elif operator == ops.LINEAR:
            power, total = max((own for _, own in given), default=_NONE), (0.0, 0.0)
            for (weight, _), term in zip(nodes.terms(slot), given, strict=True):
                total = _plus(total, _apply(ops.MULTIPLY, (weight,) * 2, _at(term, power, radius)))
            found.append((total, power))
        elif operator in (ops.MULTIPLY, ops.DIVIDE):
            (a, p), (b, q) = given
            found.append((_apply(operator, a, b), p + q if operator == ops.MULTIPLY else p - q))
        elif operator in (ops.SQUARE, ops.SQRT, ops.ABS, ops.POWER_CONSTANT):
            exponent = {ops.SQUARE: 2, ops.SQRT: 0.5, ops.ABS: 1}.get(operator, given[-1][0][0])
            power = given[0][1] * Fraction(exponent)
            found.append((_apply(operator, *(ends for ends, _ in given)), power))
        else:
            found.append((_apply(operator, *(_at(term, _NONE, radius) for term in given)), _NONE))
        yield found[-1]


def _at(growth: Growth, power: Fraction, radius: float) -> Ends:
    """The same values as a multiple of that power of R."""
    ends, own = growth
    if own == power:
        return ends
    factor = _apply(ops.POWER, (radius, math.inf), (float(own - power),) * 2)
    return _apply(ops.MULTIPLY, ends, factor)


def _apply(operator: int, *arguments: Ends) -> Ends:
    return ops.OnBox(operator, list(arguments)).image()


def _plus(a: Ends, b: Ends) -> Ends:
    return math.nextafter(a[0] + b[0], -math.inf), math.nextafter(a[1] + b[1], math.inf)
