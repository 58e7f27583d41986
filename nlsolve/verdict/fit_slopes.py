"""Slopes for a fit with no rows, whose Jacobian tells the curvature without a call."""

from nlsolve.support.arrays import Vector, defined
from nlsolve.verdict.slopes import Slopes


class FitSlopes(Slopes):
    def changes(self, x: Vector, values: Vector, step: Vector) -> Vector:
        assert self._problem.extras.fit is not None
        return defined(self.without_fixed(self._problem.extras.fit.gradient_change(x, step)))
