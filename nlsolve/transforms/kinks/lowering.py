"""Reduces every kind of kink to abs, min and max, and marks those that do no harm."""

from itertools import pairwise

from nlsolve.expressions import _operators as ops
from nlsolve.support.arrays import Vector
from nlsolve.transforms.kinks.expressions import HARMLESS, Expressions, ratio
from nlsolve.transforms.kinks.switches import Switches, simple_if


def lower(e: Expressions, roots: list[int], samples: list[Vector]) -> list[int]:
    """The same functions. The samples are points at which to test continuity."""
    simple: dict[int, int] = {}
    for node in e.beneath(roots):
        if e.operators[node] == ops.IF_ELSE:
            simple[node] = simple_if(e, *(simple[part] for part in e.arguments[node]))
        else:
            simple[node] = e.rebuilt(node, simple)
    nodes = e.beneath(simple[root] for root in roots)
    switches = Switches(e, [node for node in nodes if e.operators[node] == ops.IF_ELSE], samples)

    lowered: dict[int, int] = {}
    for node in nodes:
        operator, given = e.operators[node], [lowered[part] for part in e.arguments[node]]
        if operator == ops.IF_ELSE:
            lowered[node] = switches.lowered(node, lowered)
        elif operator == ops.EXCESS:
            lowered[node] = e.apply(ops.MAXIMUM, e.difference(*given), e.zero)
        elif operator == ops.PIECEWISE:
            lowered[node] = _hinges(e, given)
        else:
            lowered[node] = _smoothed(e, e.rebuilt(node, lowered))
    return [lowered[simple[root]] for root in roots]


def _hinges(e: Expressions, given: list[int]) -> int:
    """A piecewise-linear term is 0 at 0, and gains slope at each breakpoint."""
    *numbers, operand = given
    slopes = [e.values[slope] for slope in numbers[::2]]
    terms, constant = [(operand, slopes[0])], 0.0
    for point, (before, after) in zip(numbers[1::2], pairwise(slopes), strict=True):
        terms.append((e.apply(ops.MAXIMUM, operand, point), after - before))
        constant -= (after - before) * max(e.values[point], 0.0)
    return e.combination([*terms, (e.constant(constant), 1.0)])


def _smoothed(e: Expressions, node: int) -> int:
    """u·|u| has a continuous slope, and so have |u| and max(u, 0) to a power of 2 or more."""
    operator, given = e.operators[node], e.arguments[node]

    def harmless(kink: int) -> int:
        return e.apply(e.operators[kink] + HARMLESS, *e.arguments[kink])

    raised = operator == ops.POWER and e.is_constant(given[1]) and e.values[given[1]] >= 2
    if raised or operator == ops.SQUARE:
        inner, parts = e.operators[given[0]], e.arguments[given[0]]
        hinge = inner in (ops.MINIMUM, ops.MAXIMUM) and len(parts) == 2 and e.zero in parts
        if hinge or inner == ops.ABS:
            return e.apply(operator, harmless(given[0]), *given[1:])
    for kink, other in (given, given[::-1]) if operator == ops.MULTIPLY else ():
        if e.operators[kink] == ops.ABS and e.varies[other]:
            operand = e.terms(e.arguments[kink][0])
            if ratio(e.terms(other), operand):
                return e.apply(operator, harmless(kink), other)
    return node
