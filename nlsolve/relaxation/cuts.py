"""Linear functions that lie below the blocks at every point of the model.

A cut is a tangent, with two stronger forms. A block of one integer gets the secant between two
whole numbers. A block that a binary switches off gets the tangent of its perspective.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.relaxation.blocks import Blocks
from nlsolve.relaxation.program import LARGEST_BOUND, Rows
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.relaxation.switches import find_switches
from nlsolve.support.arrays import Mask, Vector, defined

_VIOLATED, _ROUNDING = 1e-7, 1e-14
_STEEPEST, _STEEPEST_EVER = 1e5, 1e11  # times the slope at the centre, and in all
_TAME = 1e4  # the largest coefficient that a cut is given
_NEGLIGIBLE = 1e-9  # a coefficient, which HiGHS might drop without moving the limit
_RETREATS = (1e-6, 1e-4, 1e-2, 0.1, 0.5, 0.9)  # of the way to the centre
_FEWEST_SEEDS, _MOST_SEEDS = 3, 12  # for each block
_ALL_SEEDS = 300  # nonzeros, which decide between those


class _Planes(NamedTuple):
    """For each block: height ≥ slopesᵀz + constant + lift·binary."""

    slopes: Vector
    constants: Vector
    lifts: Vector


class Cuts:
    """The `centre` is a point of the columns, at which the blocks should be defined."""

    def __init__(self, domain: Domain, relaxation: Relaxation, centre: Vector) -> None:
        blocks = self.blocks = Blocks(relaxation.nodes, relaxation.blocks)
        self._lower, self._upper = relaxation.bounds
        self.centre = np.clip(centre, self._lower, self._upper)
        usual = blocks.maxima(np.abs(defined(blocks.slopes(self.centre))))
        self._steepest = np.minimum(_STEEPEST * np.maximum(usual, 1.0), _STEEPEST_EVER)
        is_integer = np.zeros(len(centre), bool)
        is_integer[relaxation.integers] = True
        is_integer &= self._lower < self._upper
        self._on_integer = (blocks.lengths == 1) & (
            blocks.sums(1.0 * is_integer[blocks.columns]) > 0
        )
        self._is_integer = is_integer

        switches = self._switches = find_switches(domain, relaxation, blocks)
        codes = (2 * switches.binaries + switches.off + 2)[blocks.columns]
        code = blocks.maxima(codes)
        self._rest = np.where(switches.binaries >= 0, switches.rest, self.centre)
        self._at_rest = blocks.values(self._rest)
        self._is_switched = (code >= 2) & (blocks.sums(1.0 * (codes != code[blocks.owners])) == 0)
        self._is_switched &= np.isfinite(self._at_rest) & ~self._on_integer
        self._binaries = np.where(self._is_switched, code // 2 - 1, 0).astype(int)
        self._off = code % 2

    def at(self, z: Vector, *, all_blocks: bool = False) -> Rows:
        """The deepest cuts at z, of the blocks whose heights are too low there."""
        blocks, point = self.blocks, np.clip(z, self._lower, self._upper)
        planes = self._planes(point)
        for share in _RETREATS:  # where a block is undefined or nearly upright
            if (usable := self._is_usable(planes)).all():
                break
            planes = self._chosen(
                usable, planes, self._planes(point + share * (self.centre - point), plain=True)
            )
        wanted = self._is_usable(planes)
        if not all_blocks:
            heights = blocks.sums(planes.slopes * z[blocks.columns]) + planes.constants
            heights += planes.lifts * z[self._binaries]
            wanted &= heights - z[blocks.heights] > _VIOLATED * np.maximum(np.abs(heights), 1)
        return self._rows(planes, wanted)

    def seeds(self) -> Iterator[Rows]:
        """Cuts across the box, so that the first master is bounded and not far off."""
        yield self.at(self.centre, all_blocks=True)
        reach = 2 * (1 + np.abs(self.centre))
        is_narrow = self._upper - self._lower <= 50 * reach
        low = np.where(is_narrow, self._lower, np.maximum(self._lower, self.centre - reach))
        high = np.where(is_narrow, self._upper, np.minimum(self._upper, self.centre + reach))
        count = np.clip(_ALL_SEEDS // (len(self.blocks.columns) + 1), _FEWEST_SEEDS, _MOST_SEEDS)
        for share in np.linspace(0, 1, count):
            planes = self._planes(low + share * (high - low), plain=True)
            is_new = (
                ~self._on_integer
                | (share == 0)
                | (self.blocks.maxima((high - low)[self.blocks.columns]) > 1)
            )
            yield self._rows(planes, self._is_usable(planes) & is_new)

    def _planes(self, z: Vector, *, plain: bool = False) -> _Planes:
        blocks, switches = self.blocks, self._switches
        planes = self._tangents(z)
        if self._is_switched.any():
            share = np.abs(z[switches.binaries] - switches.off)
            if not plain:
                is_on = (switches.binaries >= 0) & (share > INTEGRAL)
                far = np.where(is_on, self._rest + (z - self._rest) / share, z)
                stretched = self._tangents(np.clip(far, self._lower, self._upper))
                planes = self._chosen(self._is_switched, stretched, planes)
            below = (
                self._at_rest
                - planes.constants
                - blocks.sums(planes.slopes * self._rest[blocks.columns])
            )
            below = np.where(self._is_switched, below, 0.0)
            constants = planes.constants + below * (1 - self._off)
            planes = _Planes(planes.slopes, constants, below * (2 * self._off - 1))
        if self._on_integer.any():
            whole = np.minimum(np.floor(z + INTEGRAL), self._upper - 1)
            left = np.where(self._is_integer, whole, z)
            values = blocks.values(left)
            slopes = (blocks.values(left + self._is_integer) - values)[blocks.owners]
            secants = _Planes(
                slopes, values - blocks.sums(slopes * left[blocks.columns]), np.zeros(blocks.count)
            )
            is_near = blocks.maxima(np.abs(left[blocks.columns])) <= LARGEST_BOUND
            planes = self._chosen(
                self._on_integer & is_near & self._is_usable(secants), secants, planes
            )
        return planes

    def _tangents(self, z: Vector) -> _Planes:
        blocks, slopes = self.blocks, self.blocks.slopes(z)
        values, terms = blocks.values(z), slopes * z[blocks.columns]
        constants = values - blocks.sums(terms)
        constants -= _ROUNDING * (np.abs(values) + blocks.sums(np.abs(terms)))
        return _Planes(slopes, constants, np.zeros(blocks.count))

    def _is_usable(self, planes: _Planes) -> Mask:
        steepness = self.blocks.maxima(np.abs(planes.slopes))
        return (steepness <= self._steepest) & (
            np.abs(planes.constants) + np.abs(planes.lifts) < 1e14
        )

    def _chosen(self, first: Mask, these: _Planes, others: _Planes) -> _Planes:
        masks = first[self.blocks.owners], first, first
        return _Planes(*map(np.where, masks, these, others))

    def _rows(self, planes: _Planes, wanted: Mask) -> Rows:
        blocks, each = self.blocks, np.arange(self.blocks.count)
        rows = Rows(
            np.concatenate([each, blocks.owners, each]),
            np.concatenate([blocks.heights, blocks.columns, self._binaries]),
            np.concatenate([np.ones(blocks.count), -planes.slopes, -planes.lifts]),
            planes.constants,
            np.full(blocks.count, np.inf),
        ).only(wanted)
        rows = rows.scaled(np.minimum(1.0, _TAME / rows.largest()))
        at, values = rows.columns, rows.values
        most = np.where(
            values == 0, 0.0, values * np.where(values > 0, self._upper[at], self._lower[at])
        )
        dropped = (np.abs(values) < _NEGLIGIBLE) & np.isfinite(most)
        lower = rows.lower - np.bincount(rows.rows[dropped], most[dropped], rows.count)
        return Rows(rows.rows[~dropped], at[~dropped], values[~dropped], lower, rows.upper)


def chords(relaxation: Relaxation, centre: Vector) -> Rows:
    """Below a concave term of one bounded variable lies its chord."""
    blocks, (lower, upper) = Blocks(relaxation.nodes, relaxation.chords), relaxation.bounds
    is_bounded = np.maximum(np.abs(lower), np.abs(upper)) <= LARGEST_BOUND
    low, high = (np.where(is_bounded, side, centre) for side in (lower, upper))
    at, values, each = blocks.columns, blocks.values(low), np.arange(blocks.count)
    slopes = (blocks.values(high) - values)[blocks.owners] / (high - low)[at]
    constants = values - blocks.sums(slopes * low[at])
    places = np.append(each, blocks.owners), np.append(blocks.heights, at)
    entries = np.append(np.ones(blocks.count), -slopes)
    rows = Rows(*places, entries, constants, np.full(blocks.count, np.inf))
    return rows.only((blocks.lengths == 1) & np.isfinite(constants))
