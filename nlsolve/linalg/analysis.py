"""Chooses the order of elimination for a KKT matrix, and builds its tree of fronts."""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg._sparse import adjacency, compress, pair_rows
from nlsolve.linalg._tree import front_boundaries, group_into_fronts
from nlsolve.linalg.ordering import fill_reducing_order
from nlsolve.support.arrays import Indices, Vector, expand

SMALL_ORDER = 40  # up to here, or if a third full, a matrix is factorised as a dense one
# Further orderings, each with the multiply-adds per entry from which trying it repays its time.
_DISSECTIONS = {"levels": 1000, "scotch": 15_000}


class Analysis(NamedTuple):
    """Front f has the pivots from `pivot_starts[f]`, then the rows from `boundary_starts[f]`."""

    order: Indices  # the original index of each row of the permuted matrix
    column_starts: Indices  # of the permuted lower triangle
    rows: Indices
    sources: Indices  # for each of its entries, the original's position
    pivot_starts: Indices
    parents: Indices
    boundary_starts: Indices
    boundaries: Indices


def analyse(column_starts: Indices, rows: Indices, values: Vector, scale: Vector) -> Analysis:
    """`scale` equilibrates the matrix."""
    n, columns = len(column_starts) - 1, expand(column_starts)
    if n <= SMALL_ORDER or 6 * len(rows) >= n * n:
        order, front, parents = np.arange(n), np.zeros(n, np.int32), np.array([-1], np.int32)
    else:
        partner = _partners(column_starts, rows, columns, values, scale)
        order, front, parents = _sparse_order(rows, columns, partner)
    place = _inverse(order)
    starts, permuted_rows, positions = compress(place[rows], place[columns], n)
    pivot_starts = np.searchsorted(front, np.arange(len(parents) + 1)).astype(np.int32)
    boundaries = front_boundaries(starts, permuted_rows, pivot_starts, parents)
    permuted = starts, permuted_rows, _inverse(positions)
    return Analysis(order.astype(np.int32), *permuted, pivot_starts, parents, *boundaries)


def _partners(
    column_starts: Indices, rows: Indices, columns: Indices, values: Vector, scale: Vector
) -> Indices:
    """Pair each row with a zero diagonal with a variable, to be eliminated as a 2×2 pivot.

    A good partner has a large entry, for stability, and few others, for sparsity.
    """
    n = len(column_starts) - 1
    hollow = values[column_starts[:-1]] == 0
    entries = np.flatnonzero(hollow[rows] & (rows != columns) & (values != 0))
    degree = np.bincount(rows, minlength=n) + np.diff(column_starts)
    rows, columns = rows[entries], columns[entries]
    merit = (
        np.abs(values[entries])
        * scale[rows]
        * scale[columns]
        / (degree[columns] * degree[rows]) ** 2.0
    )
    return pair_rows(rows, columns, _falling(merit), n)


def _sparse_order(
    rows: Indices, columns: Indices, partner: Indices
) -> tuple[Indices, Indices, Indices]:
    """The order, the front of each row in that order, and each front's parent."""
    index = np.arange(len(partner))
    leads = partner >= index
    node = (np.cumsum(leads, dtype=np.int32) - 1)[np.minimum(index, partner)]
    sizes = np.bincount(node).astype(np.int32)
    graph = adjacency(node[rows], node[columns], len(sizes))

    def ordered_by(method: str) -> tuple[Indices, Indices, Indices, float]:
        order = fill_reducing_order(*graph, sizes, method)
        return _inverse(order), *group_into_fronts(*graph, order, sizes[order])

    best = ordered_by("fill")
    for method, least_work in _DISSECTIONS.items():
        if best[-1] > least_work * len(rows):
            best = min(best, ordered_by(method), key=lambda candidate: candidate[-1])
    place, front, parents, _ = best
    rank = place[node]
    order = np.argsort(front[rank].astype(np.int64) * len(sizes) + rank, kind="stable")
    return order, front[rank[order]], parents


def _falling(positive: Vector) -> Indices:
    """Their order from the largest. Each index takes a number's last bits, as sorting is quick."""
    mask = (1 << len(positive).bit_length()) - 1
    keys = ~positive.view(np.int64) & ~mask | np.arange(len(positive))
    return (np.sort(keys) & mask).astype(np.int32)


def _inverse(permutation: Indices) -> Indices:
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse
