"""Orders of elimination that keep a factor sparse."""

import numpy as np

from nlsolve.linalg._minimum_fill import minimum_fill
from nlsolve.linalg._sparse import adjacency
from nlsolve.support.arrays import Indices, expand


def fill_reducing_order(
    starts: Indices, neighbours: Indices, sizes: Indices, method: str
) -> Indices:
    """For a graph that lists each edge from both its ends, whose nodes stand for `sizes` pivots.

    The method is "fill", "levels", or one of feral's.
    """
    if method == "fill":
        return minimum_fill(starts, neighbours, sizes)
    # Nodes with a single neighbour cause no fill, and would mislead a dissection: they go first.
    core, nodes = np.diff(starts) > 1, expand(starts)
    inner, size = core[neighbours] & core[nodes] & (neighbours > nodes), int(core.sum())
    place = np.cumsum(core, dtype=np.int32) - 1
    rows, columns = place[neighbours[inner]], place[nodes[inner]]
    if size == 0:
        order = rows[:0]
    elif method == "levels":
        from nlsolve.linalg._dissection import dissect

        order = dissect(*adjacency(rows, columns, size))
    else:
        from nlsolve.linalg.feral_ldl import feral_order

        order = feral_order(np.searchsorted(columns, np.arange(size + 1)), rows, method)
    return np.append(np.flatnonzero(~core), np.flatnonzero(core)[order]).astype(np.int32)
