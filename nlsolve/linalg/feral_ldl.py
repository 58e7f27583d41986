"""Sparse LDLᵀ with threshold pivoting, and fill-reducing orders, by the feral library."""

from typing import Any

import numpy as np

from nlsolve.support.arrays import Indices, Vector

_PARALLEL_NONZEROS = 50_000  # below this, threads cost more than they save


def _matrix(column_starts: Indices, rows: Indices) -> Any:
    import feral  # not needed for the smallest models

    pattern = column_starts.astype(np.int64), rows.astype(np.int64)
    return feral.CscMatrix(len(column_starts) - 1, *pattern, np.ones(len(rows)))


def feral_order(column_starts: Indices, rows: Indices, method: str) -> Indices:
    import feral

    return np.asarray(feral.analyze(_matrix(column_starts, rows), ordering=method).perm, np.int32)


class FeralLdl:
    def __init__(self, column_starts: Indices, rows: Indices, threads: int) -> None:
        import feral

        self._matrix = _matrix(column_starts, rows)
        self._solver = feral.Solver(parallel=threads != 1 and len(rows) >= _PARALLEL_NONZEROS)
        self._failure, self._success = feral.FactorError, feral.FactorStatus.SUCCESS

    def factor(self, values: Vector) -> int | None:
        self._matrix.set_values(values)
        try:
            status, inertia = self._solver.factor(self._matrix)
        except (self._failure, ValueError):  # the latter if a pivot overflows
            return None
        return int(inertia.n_neg) if status == self._success and not inertia.n_zero else None

    def smallest_pivot(self) -> float:
        return float(self._solver.min_pivot_magnitude)

    def solve(self, right_side: Vector) -> Vector:
        solution: Vector = self._solver.solve(right_side)
        return solution

    def increase_quality(self) -> bool:
        return bool(self._solver.increase_quality())
