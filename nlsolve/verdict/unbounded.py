"""The test for unboundedness: feasible points whose objective falls without limit."""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.model.limits import excess
from nlsolve.support.arrays import EPSILON, Vector, defined, max_norm, relative
from nlsolve.verdict.judge import Judge

_STRIDE, _STRIDES = 4.0, 10  # the fall is compared over that many
_FAR = 1e20  # times the limit, up to which a ray is followed
_FURTHEST = 1e140  # so that a square is still a number
_ON_RAY, _ON_CURVE = 1e-12, 1e-8  # violations over terms; a ray may cross a row at a small angle
_MOST_LEVERAGE = 1e4  # of the rows' relative errors on the objective's
_NOISE = 1e-6  # in a direction, beside its largest entry
_STEADY, _STEADY_STRIDES = 0.98, 6  # the last fall beside the largest, and the fewest that tell
_ABYSS = 1e200
_DECADES = 3  # over which the fall along a curve is measured


class _Level(NamedTuple):
    value: float  # of the objective to be minimised; infinite where the point is not feasible
    doubt: float  # how much of it rounding and the rows' errors may explain


class Descent:
    """The feasible ones among iterates that run away, and what they prove.

    A fall is without limit if it does not slow from one stretch to the next, where each stretch
    multiplies the distance: so −log x is unbounded, and 1/x is not. Far out, the objective and the
    rows are small differences of huge terms, so only a fall beyond their errors counts.
    """

    def __init__(self, judge: Judge, origin: Vector, units: Vector, limit: float) -> None:
        self._judge, self.origin, self._units, self._limit = judge, origin, units, limit
        self._sense = -1.0 if judge.problem.maximise else 1.0
        self._path: list[tuple[float, float]] = []  # distances and objectives
        self.milestones: list[Vector] = []  # feasible or not, each a stretch beyond the last

    def afresh(self) -> "Descent":
        return Descent(self._judge, self.origin, self._units, self._limit)

    @property
    def falls(self) -> int:
        """How many of the points visited were feasible, and lower than all before."""
        return len(self._path)

    def distance(self, x: Vector) -> float:
        return max_norm((x - self.origin) / self._units)

    def visit(self, x: Vector) -> None:
        if not self.milestones or self.distance(x) >= 10**_DECADES * self.distance(
            self.milestones[-1]
        ):
            self.milestones.append(x)
        value, doubt = self._level(x, _ON_CURVE)
        if value + doubt < (self._path[-1][1] if self._path else math.inf):
            self._path.append((max_norm(self.ways_out(x)), value))

    def ways_out(self, x: Vector) -> Vector:
        """The distance of each variable that has no bound ahead, and 0 for the others."""
        problem, origin = self._judge.problem, self.origin
        unlimited = np.isinf(np.where(x > origin, problem.x_upper, problem.x_lower))
        return np.abs(x - origin) / self._units * unlimited

    def doubt(self, x: Vector) -> float:
        """How much of the objective at a feasible point rounding may explain."""
        return self._level(x, _ON_CURVE).doubt

    def last_falls(self, x: Vector) -> list[float]:
        """Of the objective, in the last two tenfolds of the way to x; none unless x is far out."""
        distance = max_norm(self.ways_out(x)) if self._path else 0.0
        first, second = ([f for at, f in self._path if at <= distance / far] for far in (100, 10))
        if not first:
            return []
        return [first[-1] - second[-1], second[-1] - self._sense * self._judge.problem.objective(x)]

    def was_falling(self, x: Vector, tolerance: float) -> bool:
        falls = self.last_falls(x)
        return bool(falls) and sum(falls) > tolerance * abs(self._judge.problem.objective(x))

    def has_overshot(self, x: Vector, tolerance: float) -> bool:
        """Was a point on the way lower, by an amount that rounding hides out at x?"""
        if not self._path or max_norm(self.ways_out(x)) <= self._path[-1][0]:
            return False
        value, doubt = self._level(x, _ON_CURVE)
        return tolerance * abs(value) < value - self._path[-1][1] <= doubt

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

    def along_ray(self, x: Vector, direction: Vector) -> bool:
        """Does the objective fall without limit from x? The ray may take a while to be feasible."""
        shares = np.abs(direction / self._units)
        direction = np.where(shares < _NOISE * max_norm(shares), 0.0, direction)
        if not 0 < max_norm(shares) < math.inf:
            return False
        if self._level(x + self._limit / max_norm(shares) * direction, _ON_RAY).value == math.inf:
            return self._overflows(x, direction)
        value, falls, point = math.inf, list[float](), x
        far = min(_FAR * self._limit, _FURTHEST)
        while len(falls) <= _STRIDES + 1 or self.distance(point) < far:
            point, direction = x + direction, _STRIDE * direction
            lower, doubt = self._level(point, _ON_RAY)
            if value - lower > doubt:
                falls.append(value - lower)
            elif self.distance(point) < self._limit and len(falls) <= 1:
                falls.clear()
            elif lower - value <= doubt and self.distance(point) >= self._limit:
                break  # rounding hides what lies beyond
            elif lower - value <= doubt and _is_steady(falls) and doubt >= falls[-1] / 2:
                return self._never_rises(x, direction, lower)
            else:
                return value < -_ABYSS
            value = lower
        return len(falls) > _STRIDES + 1 and falls[-1] >= falls[-1 - _STRIDES] / 2

    def _never_rises(self, x: Vector, direction: Vector, value: float) -> bool:
        """Up to the limit, beyond doubt. In a valley, rounding x soon hides a slow fall."""
        while self.distance(x + direction / _STRIDE) < self._limit:
            level, doubt = self._level(x + direction, _ON_RAY)
            if not level - value <= doubt:
                return False
            direction = _STRIDE * direction
        return True

    def _overflows(self, x: Vector, direction: Vector) -> bool:
        """Does the objective fall at feasible points until it is no longer a number?"""
        value = self._level(x, _ON_RAY).value
        while value < math.inf:
            point, direction = x + direction, _STRIDE * direction
            if self._sense * self._judge.problem.objective(point) == -math.inf:
                return self._error(point, defined(self._judge.slopes.at(point))) <= _ON_RAY
            lower, doubt = self._level(point, _ON_RAY)
            if not value - lower > doubt:
                return value < -_ABYSS
            value = lower
        return False

    def _level(self, x: Vector, tolerance: float) -> _Level:
        slopes = self._judge.slopes
        value, values = self._sense * self._judge.problem.objective(x), defined(slopes.at(x))
        if not (math.isfinite(value) and (error := self._error(x, values)) <= tolerance):
            return _Level(math.inf, 0.0)
        terms = float(np.abs(slopes.of_objective(values)) @ np.abs(x))
        return _Level(value, _MOST_LEVERAGE * max(error, EPSILON) * terms)

    def _error(self, x: Vector, values: Vector) -> float:
        """The largest violation of a row, over its terms; infinite outside the bounds."""
        judge, problem = self._judge, self._judge.problem
        if not max_norm(excess(x, problem.x_lower, problem.x_upper) / self._units) <= 1e-7:
            return math.inf
        body = problem.constraints(x)
        terms = judge.slopes.row_sums(values, np.abs(x))[:-1] + judge.row_sizes(x, values)
        tolerated = judge.rounding(x, body, values) + _ON_CURVE * np.minimum(judge.natural.rows, 1)
        return max_norm(relative(judge.violations(body, tolerated), terms))


def _is_steady(falls: list[float]) -> bool:
    """The first fall is from infinity."""
    return len(falls) > _STEADY_STRIDES and falls[-1] >= _STEADY * max(falls[1:])
