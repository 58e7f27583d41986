"""Array types and the reductions that every module needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)


def max_norm(vector: Vector) -> float:
    """‖vector‖∞, which is 0 for an empty vector and NaN if any entry is."""
    return float(np.abs(vector).max(initial=0.0))


def one_norm(vector: Vector) -> float:
    """‖vector‖₁."""
    return float(np.abs(vector).sum())


def sum_by(index: Indices, values: Vector, size: int) -> Vector:
    """The vector whose entry i is the sum of the values with index i."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
