"""Divides a tree of fronts into parts that threads can work on at the same time.

The division does not depend on the number of threads, so neither does any result.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg._tree import subtree_totals
from nlsolve.linalg.analysis import Analysis
from nlsolve.support.arrays import Indices, Mask, Vector, expand

# Costs are in nanoseconds, roughly.
_PER_FRONT, _PER_PIVOT, _PER_ENTRY, _PER_PRODUCT = 100.0, 30.0, 1.0, 0.05
_WORTH_THREADS = 300_000.0
_SHARES = (0.6, 0.4, 0.25, 0.12, 0.06, 0.03)  # of the work, that the largest subtree may have
_ASSUMED_THREADS, _MOST_PARTS = 3, 16
_LEAST_GAIN = 0.85


class Schedule(NamedTuple):
    """Each part is some whole subtrees, but the last is the *top* of the tree, which follows."""

    part_of: Indices  # each front
    part_starts: Indices
    scheduled: Indices  # the fronts, part by part
    child_starts: Indices
    children: Indices
    spill_starts: Indices  # for each part
    spill_rows: Indices  # of the top, that it has entries in
    in_top: Mask  # for each row
    work: float

    @property
    def is_worth_threads(self) -> bool:
        return self.work >= _WORTH_THREADS


def schedule(analysis: Analysis) -> Schedule:
    parents, n = analysis.parents, len(analysis.order)
    pivots, below = np.diff(analysis.pivot_starts), np.diff(analysis.boundary_starts)
    size = (pivots + below).astype(float)
    products = (size**3 - below.astype(float) ** 3) / 6
    own = _PER_FRONT + _PER_PIVOT * pivots + _PER_ENTRY * size**2 / 2 + _PER_PRODUCT * products
    part_of, top = _divide(own, parents)
    in_top = part_of == top
    spills = np.zeros(0, np.int64)
    if top:
        is_root = ~in_top & in_top[parents]
        fronts = expand(analysis.boundary_starts)
        wanted = is_root[fronts]
        spills = np.sort(part_of[fronts[wanted]].astype(np.int64) * n + analysis.boundaries[wanted])
        spills = spills[np.diff(spills, prepend=-1) > 0]
    return Schedule(
        part_of,
        *_grouped(part_of, top + 1),
        *_grouped(parents, len(parents)),
        np.searchsorted(spills, n * np.arange(top + 2)).astype(np.int32),
        (spills % n).astype(np.int32),
        np.repeat(in_top, pivots),
        float(own.sum()),
    )


def _divide(own: Vector, parents: Indices) -> tuple[Indices, int]:
    """The part of each front, numbered from the heaviest, and the number of the top."""
    total, part_of = own.sum(), np.zeros(len(own), np.int32)
    if total < _WORTH_THREADS:
        return part_of, 0
    subtree = subtree_totals(own, parents)

    def duration(share: float) -> float:
        small = subtree <= share * total
        shared = own[small].sum()
        return float(total - shared + max(subtree[small].max(initial=0), shared / _ASSUMED_THREADS))

    share = min(_SHARES, key=duration)
    if duration(share) > _LEAST_GAIN * total:
        return part_of, 0
    small = subtree <= share * total
    roots = np.flatnonzero(small & ((parents < 0) | ~small[parents]))
    # Neighbouring subtrees whose midpoints fall in the same share of the work make one part.
    middles = np.cumsum(subtree[roots]) - subtree[roots] / 2
    groups = (middles * (_MOST_PARTS / subtree[roots].sum())).astype(np.intp)
    loads = np.bincount(groups, subtree[roots])
    top, ranks = int(np.count_nonzero(loads)), np.argsort(np.argsort(-loads, kind="stable"))
    part_of[small] = ranks[groups][np.searchsorted(roots, np.flatnonzero(small))]
    part_of[~small] = top
    return part_of, top


def _grouped(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """Where each key from 0 to `count` begins among the sorted items, and those items."""
    items = np.argsort(keys, kind="stable").astype(np.int32)
    return np.searchsorted(keys[items], np.arange(count + 1)).astype(np.int32), items
