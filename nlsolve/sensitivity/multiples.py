"""Tells whether one expression on a tape is a constant multiple of another.

A modelling tool writes r·r with r spelt out twice, and may have multiplied a weight into one.
"""

import math

from nlsolve.expressions._operators import CALL, DIVIDE, LINEAR, MULTIPLY
from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Vector

_ROUNDING = 1e-13  # of coefficients that have been multiplied by a weight
_ONE = -1  # the identity of the constant term


class Multiples:
    """`values` has those of the slots that are constant, and NaN for the others."""

    def __init__(self, tape: Tape, values: Vector) -> None:
        self._tape, self._first_node, self.values = tape, tape.first_node, values
        self._identities: dict[int, int] = {}  # for each slot, the first met that is written alike
        self._spellings: dict[object, int] = {}

    def operator(self, slot: int) -> int | None:
        node = slot - self._first_node
        return int(self._tape.operators[node]) if node >= 0 else None

    def terms(self, slot: int) -> list[tuple[int, float]]:
        """The arguments, with the coefficients that they have in a weighted sum."""
        tape, node = self._tape, slot - self._first_node
        edges = slice(tape.starts[node], tape.starts[node + 1]) if node >= 0 else slice(0)
        arguments, coefficients = tape.arguments[edges].tolist(), tape.coefficients[edges].tolist()
        return list(zip(arguments, coefficients, strict=True))

    def core(self, slot: int) -> tuple[int, float]:
        """The slot without its constant factors and divisors, and their product."""
        factor = 1.0
        while (operator := self.operator(slot)) in (LINEAR, MULTIPLY, DIVIDE):
            terms = self.terms(slot)
            if operator == LINEAR:
                if len(terms) != 1:
                    break
                slot, share = terms[0]
            else:
                (first, _), (last, _) = terms
                left, right = float(self.values[first]), float(self.values[last])
                if operator == DIVIDE and math.isfinite(right) and right:
                    slot, share = first, 1 / right
                elif operator == MULTIPLY and math.isnan(left) != math.isnan(right):
                    slot, share = (first, right) if math.isnan(left) else (last, left)
                else:
                    break
            factor *= share
        return slot, factor

    def ratio(self, slot: int, other: int) -> float:
        """The constant slot/other, or NaN if their expressions show none."""
        if slot == other:
            return 1.0
        mine, theirs = self._combination(slot), self._combination(other)
        if not mine or mine.keys() != theirs.keys():
            return math.nan
        first, *rest = (mine[key] / theirs[key] for key in mine)
        same = all(math.isclose(ratio, first, rel_tol=_ROUNDING) for ratio in rest)
        return first if same else math.nan

    def _combination(self, slot: int) -> dict[int, float]:
        """The slot as a weighted sum of distinct expressions."""
        slot, factor = self.core(slot)
        found: dict[int, float] = {}
        for term, share in self.terms(slot) if self.operator(slot) == LINEAR else [(slot, 1.0)]:
            core, inner = self.core(term)
            if self._tape.variables <= core < self._first_node:
                key, inner = _ONE, inner * float(self.values[core])
            else:
                key = self._identity(core)
            found[key] = found.get(key, 0.0) + factor * share * inner
        return {key: share for key, share in found.items() if share}

    def _identity(self, slot: int) -> int:
        """The tape itself merges most repeats, but not all."""
        known, pending = self._identities, [slot]
        while pending:
            if (top := pending.pop()) in known:
                continue
            terms = self.terms(top)
            if unknown := [term for term, _ in terms if term not in known]:
                pending += [top, *unknown]
                continue
            spelling: object
            if top < self._tape.variables or self.operator(top) == CALL:  # which has no name here
                spelling = "itself", top
            elif top < self._first_node:
                spelling = "constant", float(self.values[top])
            else:
                spelling = self.operator(top), *((known[term], share) for term, share in terms)
            known[top] = self._spellings.setdefault(spelling, top)
        return known[slot]
