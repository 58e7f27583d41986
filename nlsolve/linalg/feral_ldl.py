"""Sparse LDLᵀ with threshold pivoting, by the feral library."""

import feral
import numpy as np

from nlsolve.arrays import Indices, Vector

NAME = f"feral {feral.__version__}"
_PARALLEL_NONZEROS = 50_000  # below this, threads cost more than they save


class FeralLdl:
    def __init__(self, column_starts: Indices, rows: Indices) -> None:
        self._matrix = feral.CscMatrix(
            len(column_starts) - 1,
            column_starts.astype(np.int64),
            rows.astype(np.int64),
            np.zeros(len(rows)),
        )
        self._solver = feral.Solver(parallel=len(rows) >= _PARALLEL_NONZEROS)

    def factor(self, values: Vector) -> int | None:
        self._matrix.set_values(values)
        try:
            status, inertia = self._solver.factor(self._matrix)
        except feral.FactorError:
            return None
        if status != feral.FactorStatus.SUCCESS or inertia.n_zero:
            return None
        return int(inertia.n_neg)

    def smallest_pivot(self) -> float:
        return float(self._solver.min_pivot_magnitude)

    def solve(self, right_side: Vector) -> Vector:
        solution: Vector = self._solver.solve(right_side)
        return solution

    def increase_quality(self) -> bool:
        return bool(self._solver.increase_quality())
