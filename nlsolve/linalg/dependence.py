"""Finds rows of a sparse matrix that depend on each other."""

import numpy as np

from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Mask, Sparsity, Vector, max_norm, sum_by

_SHIFT, _DEPENDENT = 1e-12, 1e-8


def dependent_rows(sparsity: Sparsity, values: Vector, chosen: Mask, n: int) -> Vector:
    """Weights, the largest 1, with which the chosen rows at unit length add up to 0; else zeros.

    This is inverse iteration on A·Aᵀ, through the augmented system, which stays sparse.
    """
    weights, m = np.zeros(len(chosen)), int(chosen.sum())
    if m == 0 or n == 0:
        return weights
    kept = chosen[sparsity.rows]
    pattern = joined(Sparsity((np.cumsum(chosen) - 1)[sparsity.rows[kept]], sparsity.columns[kept]))
    lengths = np.sqrt(sum_by(pattern.rows, values[kept] ** 2, m))
    matrix = Matrix((m, n), pattern, values[kept] / np.where(lengths, lengths, 1.0)[pattern.rows])
    empty = Matrix((n, n), Sparsity(pattern.rows[:0], pattern.rows[:0]), np.zeros(0))
    system = KktSystem(m, empty.sparsity, pattern, np.zeros(n, bool), Options(), Meter())
    if system.factor(Blocks(empty, np.ones(n), matrix), 0.0, _SHIFT) is not Inertia.CORRECT:
        return weights
    y = np.cos(np.arange(m) ** 2.0)
    for _ in range(3):
        y = system.solve(np.append(np.zeros(n), y))[0][n:]
        y /= y[np.abs(y).argmax()]
    if max_norm(matrix.transposed_times(y)) <= _DEPENDENT:
        weights[chosen] = y
    return weights
