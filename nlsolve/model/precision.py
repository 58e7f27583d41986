"""Tells functions that compute in single precision, as JAX's do by default."""

from typing import Any

import numpy as np

from nlsolve.support.arrays import EPSILON

SINGLE = float(np.finfo(np.float32).eps)
ADVICE = (
    "The functions return float32, whose seven digits may have kept the solve from its tol. "
    'Compute in float64 (in JAX, set "jax_enable_x64"), or loosen tol to about 1e-4.'
)


def precision_of(found: Any) -> float:
    """The relative spacing of what a function has returned: an array, a number or a list."""
    if isinstance(found, list | tuple):
        return precision_of(found[0]) if found else EPSILON
    dtype = getattr(found, "dtype", None)
    if dtype is None or dtype == np.float64:
        return EPSILON
    name = str(dtype).rpartition(".")[2]  # PyTorch's have a prefix
    return float(np.finfo(name).eps) if name in ("float32", "float16") else EPSILON
