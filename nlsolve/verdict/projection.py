"""The part of a vector that a sparse matrix does not see."""

import numpy as np

from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Sparsity, Vector, sum_by

_SHIFT, _PASSES = 1e-13, 4  # the shift copes with dependent rows, and each pass mends its error


def in_null_space(sparsity: Sparsity, values: Vector, vector: Vector) -> Vector:
    """The nearest vector v with A·v = 0; or the vector itself, if the factorisation fails."""
    n, nonzero = len(vector), values != 0
    if not nonzero.any():
        return vector
    used, rows = np.unique(sparsity.rows[nonzero], return_inverse=True)
    m, pattern, values = (
        len(used),
        joined(Sparsity(rows, sparsity.columns[nonzero])),
        values[nonzero],
    )
    matrix = Matrix((m, n), pattern, values / sum_by(pattern.rows, np.abs(values), m)[rows])
    empty = Matrix((n, n), Sparsity(pattern.rows[:0], pattern.rows[:0]), np.zeros(0))
    system = KktSystem(m, empty.sparsity, pattern, np.zeros(n, bool), Options(), Meter())
    if system.factor(Blocks(empty, np.ones(n), matrix), 0.0, _SHIFT) is not Inertia.CORRECT:
        return vector
    for _ in range(_PASSES):
        seen = sum_by(pattern.rows, matrix.values * vector[pattern.columns], m)
        vector = vector - system.solve(np.append(np.zeros(n), seen))[0][:n]
    return vector
