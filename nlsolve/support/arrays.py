"""Array types and the reductions that every module needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    from nlsolve.support._vectors import dot as dot
    from nlsolve.support._vectors import max_norm as max_norm
    from nlsolve.support._vectors import one_norm as one_norm
except ModuleNotFoundError:
    raise ImportError(
        "this copy of nlsolve is source code whose kernels are not compiled. To use the installed "
        "copy, leave the clone or start Python with -P; to compile this one, run `pip install -e .`"
    ) from None

Vector = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)


def sum_by(index: Indices, values: Vector, size: int) -> Vector:
    """The vector whose entry i is the sum of the values with index i."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def expand(starts: Indices) -> Indices:
    """For each entry of a compressed matrix, the row or column that it is in."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def defined(values: Vector) -> Vector:
    """The values, with 0 for those that are not finite."""
    return values if max_norm(values) < np.inf else np.where(np.isfinite(values), values, 0.0)


def relative(errors: Vector, sizes: Vector) -> Vector:
    """errors/sizes, where no error is no error at any size."""
    return np.where(errors == 0, 0.0, errors / sizes)
