"""The matrices that Python functions return, as entries in a fixed pattern."""

from typing import Any

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.limits import pushed_inside
from nlsolve.model.problem import Sparsity
from nlsolve.support.arrays import Indices, Vector, sum_by
from nlsolve.support.scatter import scatter


def generic_point(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """A point near x at which no entry of a derivative is likely to be 0 by chance."""
    moved = x + 1e-3 * (1 + np.abs(x)) * np.abs(scatter(len(x), 0))
    return pushed_inside(moved, lower, upper, 1e-3, 1e-3)


class Pattern:
    """Where a matrix has entries, as a first example shows. A Hessian keeps its lower half."""

    def __init__(self, kind: str, shape: tuple[int, int], example: Any, owner: str = "") -> None:
        self._name, self._shape = f"{kind} of {owner}" if owner else kind, shape
        self._is_symmetric = kind == "hessian"
        self._keys = np.unique(self._flattened(example)[0])
        self.sparsity = Sparsity(*np.divmod(self._keys, max(1, shape[1])))

    @classmethod
    def of_nonzeros(cls, shape: tuple[int, int], matrix: Any, owner: str) -> "Pattern":
        """Of a Jacobian, from an array or a sparse matrix whose zeros are no entries."""
        pattern = cls("sparsity", shape, matrix, owner)
        keys, values = pattern._flattened(matrix)
        pattern._keys = np.unique(keys[values != 0])
        pattern.sparsity = Sparsity(*np.divmod(pattern._keys, max(1, shape[1])))
        return pattern

    def entries(self, matrix: Any) -> Vector:
        keys, values = self._flattened(matrix)
        keys, values = keys[values != 0], values[values != 0]
        places = np.searchsorted(self._keys, keys)
        if len(strays := keys[np.append(self._keys, -1)[places] != keys]):
            raise ModelError(
                f"the {self._name} has a new entry at {divmod(int(strays[0]), self._shape[1])}; "
                "store every possible entry from the first call on, as an explicit zero if need be"
            )
        return sum_by(places, values, len(self._keys))

    def _flattened(self, matrix: Any) -> tuple[Indices, Vector]:
        if (
            self._is_symmetric
            and np.ndim(matrix) == 0
            and not hasattr(matrix, "tocoo")
            and matrix == 0
        ):
            return np.zeros(0, np.int64), np.zeros(0)  # as people write that of a linear function
        sparse = hasattr(matrix, "tocoo")
        matrix = matrix.tocoo() if sparse else np.atleast_2d(np.asarray(matrix, float))
        if matrix.shape != self._shape:
            raise ModelError(f"the {self._name} has shape {matrix.shape}, not {self._shape}")
        rows, columns = (
            (matrix.row, matrix.col) if sparse else np.indices(self._shape).reshape(2, -1)
        )
        values = matrix.data if sparse else matrix.ravel()
        kept = rows >= columns if self._is_symmetric else slice(None)
        return rows[kept].astype(np.int64) * self._shape[1] + columns[kept], values[kept]
