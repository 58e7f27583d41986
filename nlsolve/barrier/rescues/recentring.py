"""A feasible iterate from which no step is acceptable has come too close to its bounds."""

import numpy as np

from nlsolve.barrier.forms.iterate import Iterate

_MOST_TIMES = 3
_RISE, _LEAST_PRODUCT = 100.0, 1e-3  # times μ


class Recentring:
    def __init__(self) -> None:
        self._times = 0

    def of(self, iterate: Iterate) -> Iterate | None:
        """The same point with a larger μ, and no product distance·z far below it."""
        options, self._times = iterate.options, self._times + 1
        if not (options.resto_guard and len(iterate.z) and self._times <= _MOST_TIMES):
            return None
        mu = min(options.mu_init, _RISE * iterate.mu)
        z = np.maximum(iterate.z, _LEAST_PRODUCT * mu / iterate.point.distance)
        return Iterate(iterate.point, iterate.y, z, mu, options)
