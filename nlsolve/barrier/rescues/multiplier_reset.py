"""Starts the multipliers anew when their size keeps the steps short."""

import numpy as np

from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.support.arrays import max_norm

_SOARING = 1e4  # of y beside the gradient, and of distance·z beside μ
_NEARLY_FEASIBLE, _CALM = 1e-3, 0.01


class SoaringWatch:
    """On dependent rows the multipliers can grow at no cost to ∇L.

    They then bend the Hessian, and its correction leaves steps too short to undo them.
    """

    def __init__(self, options: Options) -> None:
        self._options, self._regularised_steps = options, 0

    def calmed(self, move: Move, newton: Newton) -> Iterate | None:
        self._regularised_steps = self._regularised_steps + 1 if move.record.regularization else 0
        if not 0 < 2 * self._options.resto_stall_trigger <= self._regularised_steps:
            return None
        self._regularised_steps, iterate = 0, move.iterate
        point, size = iterate.point, max_norm(iterate.y)
        soars = size > _SOARING * max(1.0, max_norm(point.gradient))
        if not soars or max_norm(point.constraints) > _NEARLY_FEASIBLE:
            return None
        z = np.minimum(iterate.z, _SOARING * iterate.mu / point.distance)
        y = newton.least_squares_multipliers(point, z, _CALM * size)
        return Iterate(point, y, z, iterate.mu, self._options)
