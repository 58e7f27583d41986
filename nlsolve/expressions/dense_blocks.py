"""Outer products of many gradients on the same variables, summed as one AᵀDA.

A regression has one for each observation. Column by column, they would not stay in the cache.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.support.arrays import Indices, Vector, expand

_ENTRIES_AT_A_TIME = 1 << 15


class DenseBlock(NamedTuple):
    bases: Indices
    starts: Indices  # of their gradients
    width: int
    sources: Indices  # the lower triangle's places in the flattened block
    targets: Indices  # and in the Hessian's entries

    def add_to(self, entries: Vector, gradients: Vector, weights: Vector) -> None:
        """Add the products, with one weight for each base."""
        rows = np.lib.stride_tricks.sliding_window_view(gradients, self.width)
        total, count = np.zeros((self.width, self.width)), max(64, _ENTRIES_AT_A_TIME // self.width)
        used = weights != 0  # another's gradient may be undefined
        starts, weights = self.starts[used], weights[used]
        for first in range(0, len(starts), count):
            part = rows[starts[first : first + count]]
            total += (part.T * weights[first : first + count]) @ part
        entries[self.targets] += total.ravel()[self.sources]


def dense_blocks(
    groups: list[list[int]],
    starts: Indices,
    variables: Indices,
    column_starts: Indices,
    rows: Indices,
) -> list[DenseBlock]:
    """For groups of bases of a GradientPlan, in a Hessian with that pattern."""
    if not groups:
        return []
    n, blocks = len(column_starts) - 1, []
    keys = expand(column_starts).astype(np.int64) * n + rows
    for group in groups:
        bases, shared = np.array(group), variables[starts[group[0]] : starts[group[0] + 1]]
        left, right = np.triu_indices(len(shared))
        targets = np.searchsorted(keys, shared[left].astype(np.int64) * n + shared[right])
        sources = left * len(shared) + right
        blocks.append(DenseBlock(bases, starts[bases], len(shared), sources, targets))
    return blocks
