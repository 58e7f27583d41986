"""Starts the multipliers anew when their size keeps the steps short."""

import numpy as np

from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.support.arrays import max_norm

BLOW_UP = 1e4  # of y beside the gradient, and of distance·z beside μ
_MOST_VIOLATION, _REDUCTION = 1e-3, 0.01


class MultiplierReset:
    """On dependent rows the multipliers can grow at no cost to ∇L.

    They then bend the Hessian, and its correction leaves steps too short to undo them.
    """

    def __init__(self, options: Options) -> None:
        self._options, self._regularised_steps = options, 0

    def of(self, move: Move, newton: Newton) -> Iterate | None:
        self._regularised_steps = self._regularised_steps + 1 if move.record.regularization else 0
        if not 0 < 2 * self._options.resto_stall_trigger <= self._regularised_steps:
            return None
        self._regularised_steps, iterate = 0, move.iterate
        point, size = iterate.point, max_norm(iterate.y)
        are_huge = size > BLOW_UP * max(1.0, max_norm(point.gradient))
        if not are_huge or max_norm(point.constraints) > _MOST_VIOLATION:
            return None
        z = np.minimum(iterate.z, BLOW_UP * iterate.mu / point.distance)
        y = newton.least_squares_multipliers(point, z, _REDUCTION * size)
        return Iterate(point, y, z, iterate.mu, self._options)
