"""Slopes for callbacks, whose curvature is read off points that have been paid for already."""

import numpy as np

from nlsolve.support.arrays import Vector, defined, max_norm, relative
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.slopes import Slopes

_LEEWAY = 100.0  # the factor by which a known point may be nearer or further than a probe
_OFFSET = 100.0  # |x| over its extent, from which its rounding is no short step like any other


class RecalledSlopes(Slopes):
    """A known point may lie in a flat direction. That makes a test stricter, and never laxer."""

    def rates(self, x: Vector, values: Vector, lengths: Vector, probe: float) -> Vector:
        found = []
        for point in self._problem.known_points():
            share = max_norm(relative(np.abs(point - x), lengths))
            if probe / _LEEWAY <= share <= probe * _LEEWAY:
                found.append(defined(self.at(point) - values) / share)
        if not found:
            return super().rates(x, values, lengths, probe)
        return max(found, key=np.count_nonzero)

    def jitter(
        self, x: Vector, values: Vector, errors: Vector, extents: Vector, probe: float
    ) -> Vector:
        if max_norm(shares := errors / extents) > _OFFSET * ROUNDING:
            return super().jitter(x, values, errors, extents, probe)
        return self.rates(x, values, extents, probe) * shares.take(self.columns)
