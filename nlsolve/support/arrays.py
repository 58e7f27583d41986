"""Array types and the reductions that every module needs."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nlsolve.support._vectors import chain as chain
from nlsolve.support._vectors import clip as clip
from nlsolve.support._vectors import dot as dot
from nlsolve.support._vectors import every as every
from nlsolve.support._vectors import filled as filled
from nlsolve.support._vectors import max_norm as max_norm
from nlsolve.support._vectors import one_norm as one_norm
from nlsolve.support._vectors import relative as relative
from nlsolve.support._vectors import some as some
from nlsolve.support._vectors import total as total

Vector = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Box = tuple[Vector, Vector]  # lower and upper limits

EPSILON = float(np.finfo(np.float64).eps)


class Sparsity(NamedTuple):
    """Where a sparse matrix has entries. Entries at the same place add up."""

    rows: Indices
    columns: Indices


def sum_by(index: Indices, values: Vector, size: int) -> Vector:
    """The vector whose entry i is the sum of the values with index i."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def expand(starts: Indices) -> Indices:
    """For each entry of a compressed matrix, the row or column that it is in."""
    return np.arange(len(starts) - 1, dtype=np.int32).repeat(starts[1:] - starts[:-1])


def defined(values: Vector) -> Vector:
    """The values, with 0 for those that are not finite."""
    return values if max_norm(values) < math.inf else np.where(np.isfinite(values), values, 0.0)


def places(mask: Mask) -> Indices:
    """Where it is true, as the kernels take indices."""
    return mask.nonzero()[0].astype(np.int32)


def as_vector(values: ArrayLike) -> Vector:
    """As the kernels take it; no copy if it is that already."""
    return np.asarray(values, float, order="C")
