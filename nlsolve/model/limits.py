"""Lower and upper limits, on variables or on rows."""

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import ModelError
from nlsolve.support.arrays import EPSILON, Vector

NO_BOUND = 1e19  # a bound of this size or more is no bound


def limits(
    lower: Vector, upper: Vector, least: float = -NO_BOUND, most: float = NO_BOUND
) -> tuple[Vector, Vector]:
    """The bounds with the huge ones made infinite, unless they state an equality."""
    apart = lower != upper
    return (
        np.where(apart & (lower <= least), -np.inf, lower),
        np.where(apart & (upper >= most), np.inf, upper),
    )


def spread_bound(bound: ArrayLike, size: int, name: str) -> Vector:
    """A bound for each entry, where one number may stand for all."""
    values = np.asarray(bound, float)
    if values.shape not in ((), (size,)):
        raise ModelError(f"{name} has shape {values.shape}; expected a number or {size} of them")
    return np.array(np.broadcast_to(values, size))


def excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """By how much each value is above its upper limit or, if negative, below its lower one."""
    outside: Vector = values - np.minimum(np.maximum(values, lower), upper)
    return outside


def pushed_inside(
    x: Vector,
    lower: Vector,
    upper: Vector,
    push: float,
    fraction: float,
    lengths: Vector | None = None,
) -> Vector:
    """x moved to a safe distance from its bounds (Wächter and Biegler, section 3.6).

    That distance is relative to the `lengths`, or else to the bounds' own magnitudes.
    """

    def margin(bound: Vector) -> Vector:
        wanted = push * np.maximum(1.0, np.abs(bound) if lengths is None else lengths)
        wanted = np.minimum(
            np.maximum(wanted, 4 * EPSILON * np.abs(bound)), fraction * (upper - lower)
        )
        return np.where(np.isfinite(bound), wanted, 0.0)

    return np.clip(x, lower + margin(lower), upper - margin(upper))
