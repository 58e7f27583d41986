"""Difference quotients for the entries of a Jacobian, from points inside the bounds."""

from collections.abc import Callable

import numpy as np

from nlsolve.support.arrays import Box, Indices, Mask, Sparsity, Vector, sum_by


class Stencil:
    """Variables that share no row are moved in one call (Curtis, Powell and Reid, 1974).

    A step of 0 gives slopes of 0. Where the function is undefined on both sides, they are NaN.
    """

    def __init__(
        self, function: Callable[[Vector], Vector], bounds: Box, pattern: Sparsity
    ) -> None:
        self.function, (self.lower, self.upper) = function, bounds
        self.rows, self.columns = pattern
        colours = _colours(pattern, len(self.lower))
        count = int(colours.max(initial=-1)) + 1
        variables, entries = _members(colours, count), _members(colours[self.columns], count)
        self._groups = list(zip(variables, entries, strict=True))
        self.stray_row: int | None = None  # one that has changed though the pattern forbids it

    def chords(self, x: Vector, values: Vector, steps: Vector) -> tuple[Vector, Vector]:
        """The slopes to one point each, and the signed steps that were taken."""
        offsets, slopes = self._samples(x, values, steps, 1)
        return slopes[0], offsets[0, self.columns]

    def parabolas(self, x: Vector, values: Vector, steps: Vector) -> tuple[Vector, Vector]:
        """The slopes and the second derivatives of parabolas through three points."""
        offsets, (over_a, over_b) = self._samples(x, values, steps, 2)
        a, b = offsets[:, self.columns]
        half_curvatures = (over_a - over_b) / np.where(a == b, 1.0, a - b)
        return over_a - a * half_curvatures, 2 * half_curvatures

    def _samples(
        self, x: Vector, values: Vector, steps: Vector, count: int
    ) -> tuple[Vector, Vector]:
        """Both sides if possible; beside a bound or the edge of the domain, twice the other."""
        offsets, slopes = np.zeros((count, len(x))), np.zeros((count, len(self.rows)))
        found = np.where(steps > 0, 0, count)
        inward = np.where(x + steps <= self.upper, steps, -steps)
        for factor in (1, -1, 2, -2)[: 2 * count]:
            to = x + factor * inward
            wanted = (found < count) & (to != x) & (self.lower <= to) & (to <= self.upper)
            if not wanted.any():
                continue
            changes = self._changes(x, values, to, wanted)
            is_lost = ~np.isfinite(changes) & np.isfinite(values)[self.rows]
            wanted &= sum_by(self.columns, is_lost.astype(float), len(x)) == 0
            offsets[found[wanted], wanted] = (to - x)[wanted]
            columns = self.columns[entries := wanted[self.columns]]
            slopes[found[columns], entries] = changes[entries] / (to - x)[columns]
            found += wanted
        slopes[:, (found < count)[self.columns]] = np.nan
        return offsets, slopes

    def _changes(self, x: Vector, values: Vector, to: Vector, wanted: Mask) -> Vector:
        changes = np.zeros(len(self.rows))
        for variables, entries in self._groups:
            if len(moving := variables[wanted[variables]]):
                moved = x.copy()
                moved[moving] = to[moving]
                change, rows = self.function(moved) - values, self.rows[entries]
                changes[entries] = change[rows]
                change[rows] = 0.0
                if len(rows) < len(values) and (strays := np.abs(change) > 0).any():
                    self.stray_row = int(strays.argmax())
        return changes


def _colours(pattern: Sparsity, n: int) -> Indices:
    """For each variable in turn, the first group that has none of its rows."""
    rows, columns = pattern
    if len(rows) and np.bincount(rows).max() == n:
        return np.arange(n)
    colours, taken = np.zeros(n, np.int64), [0] * (int(rows.max(initial=0)) + 1)  # a bit for each
    for variable, entries in enumerate(_members(columns, n)):
        own, clashes = rows[entries].tolist(), 0
        for row in own:
            clashes |= taken[row]
        first_free = ~clashes & (clashes + 1)
        colours[variable] = first_free.bit_length() - 1
        for row in own:
            taken[row] |= first_free
    return colours


def _members(groups: Indices, count: int) -> list[Indices]:
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.searchsorted(groups[order], np.arange(1, count)))
