"""The test for unboundedness: feasible points whose objective falls without limit."""

import math

import numpy as np

from nlsolve.model.limits import excess
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.verdict.judge import Judge

_STRIDE = 4.0
_FAR = 1e20  # times the limit, up to which a ray is followed
_FURTHEST = 1e140  # so that a square is still a number
_ON_RAY, _ON_CURVE = 1e-12, 1e-8  # as row errors; a ray may cross a row at a very small angle
_NOISE = 1e-6  # in a direction, beside its largest entry
_ABYSS = 1e200
_DECADES = 3  # over which the fall along a curve is measured


class Descent:
    """The feasible ones among iterates that run away, and what they prove.

    A fall is without limit if it does not slow from one stretch to the next, where each stretch
    multiplies the distance: so −log x is unbounded, and 1/x is not.
    """

    def __init__(self, judge: Judge, units: Vector, limit: float) -> None:
        self._judge, self._units, self._limit = judge, units, limit
        self._sense = -1.0 if judge.problem.maximise else 1.0
        self._path: list[tuple[float, float]] = []  # distances and objectives
        self.milestones: list[Vector] = []  # feasible or not, each a stretch beyond the last

    def afresh(self) -> "Descent":
        return Descent(self._judge, self._units, self._limit)

    def distance(self, x: Vector) -> float:
        return max_norm(x / self._units)

    def visit(self, x: Vector) -> None:
        if not self.milestones or self.distance(x) >= 10**_DECADES * self.distance(
            self.milestones[-1]
        ):
            self.milestones.append(x)
        value = self._value(x, _ON_CURVE)
        if value < (self._path[-1][1] if self._path else math.inf):
            problem = self._judge.problem
            unlimited = np.isinf(np.where(x > 0, problem.x_upper, problem.x_lower))
            self._path.append((self.distance(x * unlimited), value))

    def along_curve(self) -> bool:
        """Did the points visited pass the limit, still falling?"""
        if not self._path or self._path[-1][0] < self._limit:
            return False
        marks = [self._path[-1]]
        for distance, value in reversed(self._path):
            if 0 < distance <= marks[-1][0] / 10**_DECADES:
                marks.append((distance, value))
        if len(marks) < 3:
            return False
        (far, low), (middle, between), (near, high) = marks[:3]
        return 2 * (between - low) / math.log(far / middle) >= (high - between) / math.log(
            middle / near
        )

    def along_ray(self, before: Vector, x: Vector) -> bool:
        """Does the objective fall without limit on the line from `before` through x?"""
        direction = x - before
        direction[np.abs(direction) < _NOISE * self.distance(direction) * self._units] = 0.0
        if not direction.any():
            return False
        value, falls, length = self._value(x, _ON_RAY), [], 1.0
        while value < math.inf:
            point = x + length * direction
            lower = self._value(point, _ON_RAY)
            if not lower < value:
                # Where it has overflowed, it was accelerating downward on the way.
                overflowed = self._sense * self._judge.problem.objective(point) == -math.inf
                return value < -_ABYSS or (overflowed and self._feasible(point, _ON_RAY))
            falls.append(value - lower)
            if self.distance(point) > min(_FAR * self._limit, _FURTHEST) and len(falls) > 10:
                return falls[-1] >= falls[-11] / 2
            value, length = lower, _STRIDE * length
        return False

    def _value(self, x: Vector, tolerance: float) -> float:
        """The objective to be minimised, or infinity where x is not feasible."""
        value = self._sense * self._judge.problem.objective(x)
        return value if math.isfinite(value) and self._feasible(x, tolerance) else math.inf

    def _feasible(self, x: Vector, tolerance: float) -> bool:
        problem = self._judge.problem
        outside = np.abs(excess(x, problem.x_lower, problem.x_upper))
        return (
            max_norm(outside / self._units) <= 1e-7
            and max_norm(self._judge.row_errors(x)) <= tolerance
        )
