"""The lower triangle of JᵀWJ, with its whole diagonal, for a Jacobian in a fixed pattern."""

import numpy as np

from nlsolve.support.arrays import Sparsity, Vector, sum_by

_MOST_DENSE = 100  # variables, for which a sparse product would save nothing


class Gram:
    """The pattern's entries must be sorted by row and then by column, with none repeated."""

    def __init__(self, pattern: Sparsity, shape: tuple[int, int]) -> None:
        self._pattern, self._shape, (m, n) = pattern, shape, shape
        rows, columns = pattern
        partners = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1  # up to itself
        self._is_dense = n <= _MOST_DENSE or partners.sum() >= m * n
        if self._is_dense:
            self.sparsity = Sparsity(*np.tril_indices(n))
            return
        first = np.repeat(np.arange(len(rows)), partners)
        second = first - (np.repeat(partners.cumsum(), partners) - 1 - np.arange(len(first)))
        cells = np.append(columns[first] * n + columns[second], np.arange(n) * (n + 1))
        cells, places = np.unique(cells, return_inverse=True)
        self._pairs, self._places = (first, second), places[: len(first)]
        self.sparsity = Sparsity(*np.divmod(cells, n))

    def dense(self, entries: Vector) -> Vector:
        """J itself."""
        matrix = np.zeros(self._shape)
        matrix[self._pattern] = entries
        return matrix

    def entries(self, entries: Vector, weights: Vector) -> Vector:
        """The weights must not be negative."""
        entries = entries * np.sqrt(weights)[self._pattern.rows]
        if self._is_dense:
            matrix = self.dense(entries)
            triangle: Vector = (matrix.T @ matrix)[self.sparsity]
            return triangle
        first, second = self._pairs
        return sum_by(self._places, entries[first] * entries[second], len(self.sparsity.rows))
