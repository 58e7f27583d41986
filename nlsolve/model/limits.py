"""Lower and upper limits, on variables or on rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import ModelError
from nlsolve.model._limits import excess as excess
from nlsolve.model._limits import pushed_inside as pushed_inside
from nlsolve.model._limits import without_huge
from nlsolve.support.arrays import Vector, as_vector

NO_BOUND = 1e19  # a bound of this size or more is no bound


def limits(
    lower: Vector, upper: Vector, least: float = -NO_BOUND, most: float = NO_BOUND
) -> tuple[Vector, Vector]:
    """The bounds with the huge ones made infinite, unless they state an equality."""
    return without_huge(as_vector(lower), as_vector(upper), least, most)[:2]


def spread_bound(bound: ArrayLike, size: int, name: str) -> Vector:
    """A bound for each entry, where one number may stand for all."""
    try:
        values = np.array(bound, float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be numbers") from None
    if values.shape not in ((), (size,)):
        raise ModelError(f"{name} has shape {values.shape}; expected a number or {size} of them")
    return values if values.ndim else np.full(size, values)


def lenient_bound(bound: Any, size: int, name: str, missing: float) -> Vector:
    """As SciPy and cyipopt take one: None and NaN are `missing`, and a column is a vector."""
    try:
        values = np.array(bound, float)
    except (TypeError, ValueError):  # as for arrays of one number beside plain ones
        values = np.array([_one_number(entry, name) for entry in np.ravel(np.array(bound, object))])
    values = values.ravel() if values.size == size else values.squeeze()
    return spread_bound(np.where(np.isnan(values), missing, values), size, name)


def _one_number(given: Any, name: str) -> float:
    try:
        return float(np.array(given, float).item())
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be numbers") from None
