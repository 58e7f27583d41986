"""Products as linear conditions: exact if a factor is an integer, and otherwise an envelope."""

import math

from nlsolve.expressions.quadratics import ONE, Form
from nlsolve.relaxation.program import Program, add_to

_WIDEST = 1023  # the range of an integer that is written in binary digits


class Products:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._digits: dict[int, Form] = {}
        self._columns: dict[tuple[int, int], int] = {}
        self._factors: dict[int, frozenset[int]] = {}  # of the products of binaries alone
        self._monomials: dict[frozenset[int], int] = {}

    def is_binary(self, j: int) -> bool:
        return self._program.lower[j] == 0 and self._span(j) == 1

    def is_exact(self, i: int, j: int) -> bool:
        """Can the product of these columns be written linearly?"""
        bounded = self._program.is_bounded
        return ONE in (i, j) or (
            bounded(i) and bounded(j) and min(map(self._span, (i, j))) <= _WIDEST
        )

    def exact(self, i: int, j: int) -> Form:
        if ONE in (i, j):
            return {i if j == ONE else j: 1.0}
        i, j = sorted((i, j), key=self._span)
        total: Form = {}
        for digit, weight in self._in_digits(i).items():
            add_to(total, weight, {j if digit == ONE else self._times_binary(digit, j): 1.0})
        return total

    def envelope(self, i: int, j: int) -> int:
        """A column within McCormick's bounds on the product, as far as the factors are bounded."""
        if (key := (min(i, j), max(i, j))) in self._columns:
            return self._columns[key]
        program = self._program
        ends = [(program.lower[k], program.upper[k]) for k in (i, j)]
        corners = [a * b if a and b else 0.0 for a in ends[0] for b in ends[1]]
        w = self._columns[key] = program.column(min(corners), max(corners))
        for side_a, a in enumerate(ends[0]):
            for side_b, b in enumerate(ends[1]):
                if max(abs(a), abs(b)) <= 1e9:  # (xᵢ − a)(xⱼ − b) has a known sign
                    form = add_to({w: 1.0, i: -b, ONE: a * b}, -a, {j: 1.0})
                    limits = (0.0, math.inf) if side_a == side_b else (-math.inf, 0.0)
                    program.row(limits[0], form, limits[1])
        return w

    def _span(self, j: int) -> float:
        program = self._program
        is_whole = j in program.integers or j in program.whole
        return program.upper[j] - program.lower[j] if is_whole else math.inf

    def _in_digits(self, j: int) -> Form:
        if self.is_binary(j):
            return {j: 1.0}
        if j not in self._digits:
            program, count = self._program, int(self._span(j)).bit_length()
            digits = {program.column(0.0, 1.0, integer=True): 2.0**k for k in range(count)}
            self._digits[j] = digits | {ONE: program.lower[j]}
            program.row(0.0, self._digits[j] | {j: -1.0}, 0.0)
        return self._digits[j]

    def _times_binary(self, binary: int, j: int) -> int:
        if not self.is_binary(j):
            return self.envelope(binary, j)
        factors = frozenset().union(*(self._factors.get(k, {k}) for k in (binary, j)))
        if len(factors) == 1:
            return j
        if factors not in self._monomials:
            program = self._program
            w = self._monomials[factors] = program.column(0.0, 1.0)
            self._factors[w] = factors
            program.whole.add(w)
            for k in sorted(factors):
                program.row(-math.inf, {w: 1.0, k: -1.0}, 0.0)
            program.row(
                1.0 - len(factors), {w: 1.0} | dict.fromkeys(sorted(factors), -1.0), math.inf
            )
        return self._monomials[factors]
