"""Finds the blocks whose variables a binary switches off, for perspective cuts."""

from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.relaxation.blocks import Blocks
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.support.arrays import Indices, Vector

_ROUNDS, _MOST_WORK = 2, 5_000_000  # operands visited
_PINNED = 1e-11  # a width, of the variable's own


class Switches(NamedTuple):
    """For each column: if `binaries` is at `off`, the column is at `rest`. −1 for no binary."""

    binaries: Indices
    off: Vector
    rest: Vector


def find_switches(domain: Domain, relaxation: Relaxation, blocks: Blocks) -> Switches:
    """By probing: each binary that shares a row with a block's variable is fixed in turn."""
    model, n, size = domain.model, relaxation.n, len(relaxation.costs)
    found = Switches(np.full(size, -1), np.zeros(size), np.zeros(size))
    lower, upper = (side[:n] for side in relaxation.bounds)
    is_binary, is_wanted = np.zeros(n, bool), np.zeros(size, bool)
    is_binary[domain.integers] = ((lower == 0) & (upper == 1))[domain.integers]
    has_binary = blocks.sums(np.append(is_binary, is_wanted[n:])[blocks.columns] * 1.0) > 0
    is_wanted[blocks.columns[~has_binary[blocks.owners]]] = True
    wanted = is_wanted[:n] & (lower < upper)
    rows, columns = model.jacobian_sparsity
    near = np.bincount(rows, wanted[columns], len(model.c_lower)) > 0
    candidates = np.unique(columns[near[rows] & is_binary[columns]])
    expressions = model.expressions
    assert expressions
    widths = _PINNED * np.minimum(upper - lower, 1e3)
    for binary in candidates[: _MOST_WORK // (2 * _ROUNDS * (expressions.size + 1))].tolist():
        for off in (0.0, 1.0):
            box = lower.copy(), upper.copy()
            box[0][binary] = box[1][binary] = off
            if narrowed := expressions.narrow(box, (model.c_lower, model.c_upper), _ROUNDS):
                low, high = narrowed
                pinned = np.flatnonzero(wanted & (high - low <= widths))
                found.binaries[pinned], found.off[pinned] = binary, off
                found.rest[pinned] = np.clip(0.0, low, high)[pinned]
                wanted[pinned] = False
    return found
