"""What the barrier loop passes around: points, iterates and steps."""

from typing import NamedTuple

from nlsolve.barrier.forms._iterate import Iterate as Iterate
from nlsolve.barrier.forms._iterate import Point as Point
from nlsolve.support.arrays import Vector


class Step(NamedTuple):
    """A direction for the variables, their distances to the bounds, and the multipliers."""

    x: Vector
    distance: Vector
    y: Vector
    z: Vector
    regularization: float  # the δw behind it
