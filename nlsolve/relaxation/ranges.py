"""Scales a mixed-integer program for HiGHS, and tells whether its numbers are then well ranged.

HiGHS's tolerances are absolute: to it a cost of 1e-7 is 0, and a binary of 1e-6 is whole. Its bound
can be believed only if nothing that matters is that small beside the rest.
"""

import numpy as np

from nlsolve.relaxation.milp import Milp
from nlsolve.relaxation.program import Rows
from nlsolve.support.arrays import Box, Indices, Mask, Vector, max_norm

_SIZES, _ENTRIES, _COSTS = (0.1, 1e4), (1.0, 1e4), (1.0, 1e6)  # the bands that scaling aims for
_NEGLIGIBLE = 1e-9  # a scaled entry or cost, which HiGHS may take for 0
_LARGEST_INTEGER = 2e5
_BIG_M = 2e4  # an integer's entry, over the continuous terms of its row
_SPREAD = 1e6  # a term of a row or of the objective, over its limit or its value
_LEAST_VALUE, _LEAST_COST = 1e-2, 1e-6  # scaled


class Scaling:
    """`milp` is the scaled program. Its columns are in `units`, and its costs times `factor`.

    The first `stated` rows are the model's, and the others cuts. `implied` bounds hold for all
    points of the model.
    """

    def __init__(self, given: Milp, stated: int, implied: Box) -> None:
        rows, is_cut = given.rows, np.arange(given.rows.count) >= stated
        is_integer = np.zeros(len(given.costs), bool)
        is_integer[given.integers] = True
        sizes = _sizes(rows, is_cut, implied, is_integer)
        units = self.units = np.where(is_integer, 1.0, 1 / _into_band(sizes, *_SIZES))
        rows = rows._replace(values=rows.values * units[rows.columns])
        rows = rows.scaled(_into_band(rows.largest(), *_ENTRIES))
        rows = _without_negligible(rows, (implied[0] / units, implied[1] / units))
        self.factor = float(_into_band(np.array(max_norm(given.costs * units)), *_COSTS))
        self.milp = given._replace(
            costs=self.factor * given.costs * units,
            bounds=(given.bounds[0] / units, given.bounds[1] / units),
            rows=rows,
            gaps=(given.gaps[0], self.factor * given.gaps[1]),
        )
        self._sizes, self._is_integer = sizes / units, is_integer
        self._has_open_integers = bool(np.isinf(implied[1] - implied[0])[is_integer].any())
        self._switched = self._switched_sizes(own := rows.only(~is_cut))
        self._rows_are_fine = self._is_balanced(own)
        self._rows_are_fine &= not (self._has_open_integers and is_cut.any())

    def is_well_ranged(self, value: float, x: Vector) -> bool:
        """Beside an objective of that magnitude, which was found at those first columns."""
        costs, value = np.abs(self.milp.costs), self.factor * value
        terms, integers = costs * self._sizes, self._is_integer
        return (
            self._rows_are_fine
            and max(max_norm(self._sizes[integers]), max_norm(x[integers[: len(x)]]))
            <= _LARGEST_INTEGER
            and max(_LEAST_VALUE, max_norm(terms) / _SPREAD) <= value
            and max_norm(costs * self._switched) <= _BIG_M * value
            and terms[costs < _LEAST_COST].sum() <= value / _SPREAD
        )

    def _is_balanced(self, rows: Rows) -> bool:
        entries, is_integer = np.abs(rows.values), self._is_integer[rows.columns]
        terms = entries * self._sizes[rows.columns]
        whole, smooth = _most(rows, entries * is_integer), _most(rows, terms * ~is_integer)
        largest, limits = _most(rows, terms), _limits(rows)
        is_noise = limits <= 1e-13 * largest
        has_big_m = (smooth > 0) & (whole > _BIG_M * smooth)
        # A loose bound makes its big M look no larger than the column. The rows' limits show it.
        switched = _most(rows, entries * self._switched[rows.columns])
        is_spread = (largest > _SPREAD * limits) | (switched > _BIG_M * limits)
        return not (has_big_m | (~is_noise & is_spread)).any()

    def _switched_sizes(self, rows: Rows) -> Vector:
        """How far one unit of an integer can move each continuous column, within its size."""
        entries, is_integer = np.abs(rows.values), self._is_integer[rows.columns]
        moves = np.zeros(len(self._sizes))
        np.maximum.at(moves, rows.columns, _most(rows, entries * is_integer)[rows.rows] / entries)
        sizes: Vector = np.minimum(moves, self._sizes) * ~self._is_integer
        return sizes


def _sizes(rows: Rows, is_cut: Mask, bounds: Box, is_integer: Mask) -> Vector:
    """A column's bounds give its size; or else the least at which it matches the rest of a row."""
    finite = np.max(np.where(np.isfinite(bounds), np.abs(bounds), 0.0), axis=0)
    is_open, entries = np.isinf(bounds[1] - bounds[0]), np.abs(rows.values)
    rest = _most(rows, entries * np.where(is_open, 0.0, finite)[rows.columns])
    matching = np.maximum(rest, _limits(rows))[rows.rows] / entries
    by_rows, by_cuts = np.full(len(finite), np.inf), np.zeros(len(finite))
    in_cut, tells = is_cut[rows.rows], (matching > 0) & (matching < np.inf)
    np.minimum.at(by_rows, rows.columns[tells & ~in_cut], matching[tells & ~in_cut])
    np.maximum.at(by_cuts, rows.columns[tells & in_cut], matching[tells & in_cut])
    guessed = np.minimum(by_rows, np.where(by_cuts > 0, by_cuts, np.inf))
    guessed = np.where(np.isfinite(guessed) & ~is_integer, guessed, 1.0)
    sizes: Vector = np.where(is_open, np.maximum(guessed, finite), finite)
    return sizes


def _without_negligible(rows: Rows, bounds: Box) -> Rows:
    """Such entries move into the limits, which leaves a relaxation."""
    ends = np.sort(
        np.where(rows.values, rows.values * np.array(bounds)[:, rows.columns], 0), axis=0
    )
    is_tiny = np.abs(rows.values) <= _NEGLIGIBLE
    least, most = (np.bincount(rows.rows[is_tiny], end[is_tiny], rows.count) for end in ends)
    lower, upper = (
        np.where(np.isfinite(limit), limit - moved, limit)
        for limit, moved in ((rows.lower, most), (rows.upper, least))
    )
    kept: Indices = np.flatnonzero(~is_tiny)
    return Rows(rows.rows[kept], rows.columns[kept], rows.values[kept], lower, upper)


def _into_band(values: Vector, low: float, high: float) -> Vector:
    """The powers of 2, which round nothing, that bring each value between those limits."""
    wanted = np.log2(np.clip(values, low, high) / np.where(values > 0, values, low))
    return np.exp2(np.where(wanted > 0, np.ceil(wanted), np.floor(wanted)))


def _most(rows: Rows, entries: Vector) -> Vector:
    return rows._replace(values=entries).largest()


def _limits(rows: Rows) -> Vector:
    limits = np.abs([rows.lower, rows.upper])
    largest: Vector = np.where(np.isfinite(limits), limits, 0.0).max(axis=0)
    return largest
