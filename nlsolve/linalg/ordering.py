"""Orders of elimination that keep a factor sparse."""

import numpy as np

from nlsolve.linalg._dissection import dissect
from nlsolve.linalg.feral_ldl import feral_order
from nlsolve.support.arrays import Indices, expand


def fill_reducing_order(starts: Indices, rows: Indices, method: str) -> Indices:
    """For a lower triangle by columns. The method is "levels", or one of feral's.

    Nodes with a single neighbour cause no fill, and would mislead a dissection: they go first.
    """
    n, columns = len(starts) - 1, expand(starts)
    edges = rows != columns
    core = np.bincount(rows[edges], minlength=n) + np.bincount(columns[edges], minlength=n) > 1
    inner, size = core[rows] & core[columns], int(core.sum())
    place = np.cumsum(core, dtype=np.int32) - 1
    rows, columns = place[rows[inner]], place[columns[inner]]
    if size == 0:
        order = rows[:0]
    elif method == "levels":
        sources, targets = np.append(rows, columns), np.append(columns, rows)
        by_source = np.argsort(sources, kind="stable")
        ends = np.searchsorted(sources[by_source], np.arange(size + 1)).astype(np.int32)
        order = dissect(ends, targets[by_source])
    else:
        order = feral_order(np.searchsorted(columns, np.arange(size + 1)), rows, method)
    return np.append(np.flatnonzero(~core), np.flatnonzero(core)[order])
