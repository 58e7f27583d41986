"""Turns an if-then-else that is continuous at its switch into min and max.

Let it be T where d > 0, and E elsewhere. If T − E = κ·d, it is max(T, E) or min(T, E). Otherwise
let u be a term of d, with coefficient α, and u₀ the value of u at which d = 0. If T(u₀) = E(u₀),

    if d > 0 then T else E  =  T(u₀ + max(d, 0)/α) + E(u₀ + min(d, 0)/α) − T(u₀),

in which neither branch is evaluated on the other's side of the switch.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.kinks import evaluator_of
from nlsolve.support.arrays import Mask, Vector
from nlsolve.transforms.kinks.expressions import Expressions, Terms, ratio

_SIDES = {ops.GREATER: 1, ops.GREATER_EQUAL: 1, ops.LESS: -1, ops.LESS_EQUAL: -1}
_MOST_TERMS, _DEEPEST_LOGIC = 3, 6
_NEAR, _ROUNDING = 1e-3, 1e-12
_LINEAR = 0.06  # over a tenth of the way, a kink opens a tenth of the gap and a smooth joint less


class _Switch(NamedTuple):
    terms: Terms  # of d
    pivot: int  # u

    def moved(self, e: Expressions, branch: int, distance: int, lowered: dict[int, int]) -> int:
        """The branch with u replaced by the value that makes d equal to `distance`."""
        slope = self.terms[self.pivot]
        rest = [(lowered.get(k, k), -w / slope) for k, w in self.terms.items() if k != self.pivot]
        pivot = lowered.get(self.pivot, self.pivot)
        return e.substituted(branch, pivot, e.combination([*rest, (distance, 1 / slope)]))


def simple_if(e: Expressions, condition: int, then: int, otherwise: int, depth: int = 0) -> int:
    """An if-then-else, with `and`, `or` and `not` turned into further ones."""
    operator, parts = e.operators[condition], e.arguments[condition]
    if operator not in (ops.AND, ops.OR, ops.NOT) or depth > _DEEPEST_LOGIC:
        return e.apply(ops.IF_ELSE, condition, then, otherwise)
    if operator == ops.NOT:
        return simple_if(e, parts[0], otherwise, then, depth + 1)
    second = simple_if(e, parts[1], then, otherwise, depth + 1)
    branches = (second, otherwise) if operator == ops.AND else (then, second)
    return simple_if(e, parts[0], *branches, depth + 1)


class Switches:
    """Finds which of those nodes are continuous and kinked, by their values at some points."""

    def __init__(self, e: Expressions, nodes: list[int], samples: list[Vector]) -> None:
        self._e = e
        self._extremes: dict[int, int] = {}  # the operator that each one amounts to
        candidates: list[tuple[int, _Switch]] = []
        for node in nodes:
            condition, then, otherwise = e.arguments[node]
            if e.operators[condition] not in _SIDES or not e.varies[condition]:
                continue
            terms = e.terms(self._distance(condition))
            if factor := ratio(e.terms(e.difference(then, otherwise)), terms, e.terms(then)):
                self._extremes[node] = ops.MAXIMUM if factor > 0 else ops.MINIMUM
            else:
                pivots = sorted(term for term in terms if e.varies[term])[:_MOST_TERMS]
                candidates += [(node, _Switch(terms, pivot)) for pivot in reversed(pivots)]
        kinked = self._are_kinked(candidates, samples) if candidates else ()
        self._switches = dict(pair for pair, ok in zip(candidates, kinked, strict=True) if ok)

    def lowered(self, node: int, lowered: dict[int, int]) -> int:
        """The node in terms of min and max if it can be, given the same for its arguments."""
        e = self._e
        condition, then, otherwise = (lowered[part] for part in e.arguments[node])
        if node in self._extremes:
            return e.apply(self._extremes[node], then, otherwise)
        if not (switch := self._switches.get(node)):
            return e.apply(ops.IF_ELSE, condition, then, otherwise)
        distance = self._distance(condition)
        above, below = (e.apply(op, distance, e.zero) for op in (ops.MAXIMUM, ops.MINIMUM))
        simpler = min(then, otherwise, key=lambda branch: len(e.beneath([branch])))
        return e.combination(
            (switch.moved(e, branch, at, lowered), weight)
            for branch, at, weight in (
                (then, above, 1),
                (otherwise, below, 1),
                (simpler, e.zero, -1),
            )
        )

    def _distance(self, condition: int) -> int:
        e = self._e
        return e.difference(*e.arguments[condition][:: _SIDES[e.operators[condition]]])

    def _are_kinked(self, candidates: list[tuple[int, _Switch]], samples: list[Vector]) -> Mask:
        e, n = self._e, len(samples[0])
        share, roots = e.variable(n), []  # of the way from the switch to the sample
        for node, switch in candidates:
            condition, *branches = e.arguments[node]
            distance = e.apply(ops.MULTIPLY, share, self._distance(condition))
            roots += [switch.moved(e, branch, distance, {}) for branch in branches]
        evaluator = evaluator_of(*e.write(roots, n + 1))

        def compared(way: float) -> tuple[Vector, Vector]:
            """The gap between the branches and its noise, by sample and candidate."""
            values = np.array([evaluator.constraints(np.append(x, way)) for x in samples])
            then, otherwise = values[:, 0::2], values[:, 1::2]
            return np.abs(then - otherwise), _ROUNDING * (np.abs(then) + np.abs(otherwise))

        gap, noise = compared(0.0)
        noise += np.nan_to_num(np.fmax(compared(1.0)[1], compared(-1.0)[1]))
        continuous = (gap <= noise).any(axis=0) & ~(gap > noise).any(axis=0)
        kinked = np.zeros(len(candidates), bool)
        for way in (_NEAR, -_NEAR):
            least = np.maximum(_LINEAR * compared(way)[0], noise)
            kinked |= (compared(way / 10)[0] > least).any(axis=0)
        return np.asarray(continuous & kinked)
