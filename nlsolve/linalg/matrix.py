"""A sparse matrix in triplets. SciPy's would do, but take longer to import than most solves."""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg._sparse import add_symmetric_product, product
from nlsolve.support.arrays import Sparsity, Vector


class Matrix(NamedTuple):
    shape: tuple[int, int]
    sparsity: Sparsity  # 32-bit indices within the shape
    values: Vector

    def times(self, vector: Vector) -> Vector:
        (height, width), (rows, columns), values = self
        return product(rows, columns, values, vector, height, width)

    def transposed_times(self, vector: Vector) -> Vector:
        (height, width), (rows, columns), values = self
        return product(columns, rows, values, vector, width, height)

    def symmetric_times(self, vector: Vector) -> Vector:
        """The product with the symmetric matrix of which this is one triangle."""
        result = np.zeros(self.shape[0])
        add_symmetric_product(*self.sparsity, self.values, vector, result)
        return result


def joined(*parts: Sparsity) -> Sparsity:
    """The entries of all the parts, one part after another."""
    rows, columns = zip(*parts, strict=True)
    return Sparsity(np.concatenate(rows, dtype=np.int32), np.concatenate(columns, dtype=np.int32))
