"""Decides in exact arithmetic whether a few linear inequalities Gx ≤ h can hold.

With slacks t ≥ 0 they are the equations Gx + t − h = 0. Gaussian elimination removes x, and the
dual simplex method with Bland's rule goes on with the equations that are left among the slacks.
It ends at a point, or at an equation yᵀt = hᵀy with y ≥ 0 and hᵀy < 0. Either is checked.

Such a conflict is irreducible. All its slacks but one are nonbasic, so their rows are independent,
and y is the only dependence among the members. Without any one of them, the others are thus
independent too, and there is a point at which they all hold as equalities.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from nlsolve.support.arrays import Indices, Vector

# Whole coefficients: of slack i at i, of the constant at −1, and of variable j at −2 − j.
_Equation = dict[int, int]
_CONSTANT = -1
_ROUNDING_BITS = 46  # what is left of two terms that agree in so many bits is rounding error
_LONG = 400  # bits, at which the arithmetic costs as much as the interpreter does


class Inequalities(NamedTuple):
    """G, with at most one entry at each place, and h."""

    rows: Indices
    columns: Indices
    values: Vector
    limits: Vector

    @classmethod
    def stacked(cls, parts: "list[Inequalities]") -> "Inequalities":
        firsts = np.cumsum([0, *(len(part.limits) for part in parts)])
        moved = (p._replace(rows=p.rows + first) for p, first in zip(parts, firsts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def part(self, chosen: Indices) -> "Inequalities":
        """Those rows, which must be in order, with only the variables that they have."""
        entries = np.isin(self.rows, chosen) & (self.values != 0)
        columns = np.unique(self.columns[entries], return_inverse=True)[1]
        rows = chosen.searchsorted(self.rows[entries])
        return Inequalities(rows, columns, self.values[entries], self.limits[chosen])


Decision = Indices | Literal["feasible", "unknown"]  # the first is the members of a conflict
# Of the coefficients: as they are stored; as their shortest decimals, which is how a file states
# them; or with terms that cancel to rounding counted as 0, in which case a conflict is not proved.
Reading = Literal["binary", "decimal", "rounded"]


def decide(
    system: Inequalities, work: float, stop: Callable[[], bool], reading: Reading = "binary"
) -> Decision:
    """`work` limits the operations on short numbers, of which a second has about two million."""
    if 10 * len(system.values) > work:
        return "unknown"
    given, to_rounding = _equations(system, reading), reading == "rounded"
    tableau = _Tableau(given, work, stop, to_rounding)
    try:
        tableau.eliminate_variables()
        weights = tableau.conflict()
        if weights is None:
            return "feasible" if _hold(given, tableau.point()) else "unknown"
    except _OutOfWork:
        return "unknown"
    return np.array(sorted(weights)) if to_rounding or _clash(given, weights) else "unknown"


def _equations(system: Inequalities, reading: Reading) -> list[_Equation]:
    """Each row, its slack, and x as a whole are scaled to leave no fractions."""
    rows: list[dict[int, Fraction]] = [{} for _ in system.limits]
    for i, j, value in zip(*(part.tolist() for part in system[:3]), strict=True):
        rows[i][-2 - j] = Fraction(repr(value) if reading == "decimal" else value)
    limits = [Fraction(limit) for limit in system.limits.tolist()]
    unit, equations = math.lcm(*(limit.denominator for limit in limits)), []
    for i, (row, limit) in enumerate(zip(rows, limits, strict=True)):
        scale = math.lcm(*(value.denominator for value in row.values()))
        row[_CONSTANT] = -limit * unit
        equations.append({k: int(value * scale) for k, value in row.items() if value} | {i: 1})
    return equations


def _clash(given: list[_Equation], weights: dict[int, int]) -> bool:
    """Is y ≥ 0, Gᵀy = 0 and hᵀy < 0?"""
    total: _Equation = defaultdict(int)
    for i, weight in weights.items():
        for k, value in given[i].items():
            total[k] += weight * value
    cancels = not any(value for k, value in total.items() if k < _CONSTANT)
    return cancels and total[_CONSTANT] > 0 and min(weights.values()) > 0


def _hold(given: list[_Equation], point: dict[int, Fraction]) -> bool:
    return all(sum(a * point.get(k, 0) for k, a in row.items() if k < 0) <= 0 for row in given)


class _OutOfWork(Exception):
    pass


class _Tableau:
    def __init__(
        self, given: list[_Equation], work: float, stop: Callable[[], bool], to_rounding: bool
    ) -> None:
        self._work, self._stop, self._to_rounding = work, stop, to_rounding
        self._rows = dict(enumerate(given))  # by their basic slack, whose coefficient is positive
        self._solved: list[tuple[int, _Equation]] = []  # for a variable each

    def eliminate_variables(self) -> None:
        """The one whose rows are shortest goes first, which keeps them sparse."""
        rows, users = self._rows, defaultdict[int, set[int]](set)
        for i, row in rows.items():
            for k in row:
                users[k].add(i)
        queue = sorted((0, k) for k in users if k < _CONSTANT)
        while queue:
            expected, k = heapq.heappop(queue)
            own = sorted((len(rows[i]), i) for i in users[k] if k in rows.get(i, ()))
            if (cost := sum(length for length, _ in own)) > expected:
                heapq.heappush(queue, (cost, k))
            elif own:
                pivot, others = rows.pop(own[0][1]), [i for _, i in own[1:]]
                self._solved.append((k, pivot))
                for i in others:
                    rows[i] = self._without(k, rows[i], pivot)
                for variable in (key for key in pivot if key < _CONSTANT):
                    users[variable].update(others)

    def conflict(self) -> dict[int, int] | None:
        """The weights, or None once no basic slack is negative."""
        rows = self._rows
        while negative := [i for i, row in rows.items() if row.get(_CONSTANT, 0) > 0]:
            for i in negative:
                if min(rows[i].values()) > 0:
                    return {k: weight for k, weight in rows[i].items() if k != _CONSTANT}
            self._spend(len(rows))
            pivot = rows.pop(min(negative))
            entering = min(k for k, value in pivot.items() if value < 0)
            for i, row in rows.items():
                if entering in row:
                    rows[i] = self._without(entering, row, pivot)
            rows[entering] = {k: -value for k, value in pivot.items()}
        return None

    def point(self) -> dict[int, Fraction]:
        """By back substitution. What is left out is 0."""
        point = {i: Fraction(-row.get(_CONSTANT, 0), row[i]) for i, row in self._rows.items()}
        point[_CONSTANT] = Fraction(1)
        for k, row in reversed(self._solved):
            self._spend(len(row))
            rest = sum(value * point[key] for key, value in row.items() if key in point)
            point[k] = -Fraction(rest) / row[k]
        return point

    def _without(self, k: int, row: _Equation, pivot: _Equation) -> _Equation:
        """A positive multiple of the row, less the multiple of the pivot that cancels entry k."""
        common = math.gcd(row[k], pivot[k]) * (1 if pivot[k] > 0 else -1)
        own, other = pivot[k] // common, row[k] // common
        self._spend((len(row) + len(pivot)) * (1 + pivot[k].bit_length() / _LONG) ** 2)
        result = {key: own * value for key, value in row.items()}
        for key, value in pivot.items():
            before = result.pop(key, 0)
            after = before - other * value
            if abs(after) > (abs(before) >> _ROUNDING_BITS if self._to_rounding else 0):
                result[key] = after
        common = math.gcd(*result.values())
        return {key: value // common for key, value in result.items()} if common > 1 else result

    def _spend(self, work: float) -> None:
        self._work -= work
        if self._work < 0 or self._stop():
            raise _OutOfWork
