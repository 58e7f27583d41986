"""The adaptive rule for the barrier parameter, of Nocedal, Wächter and Waltz (2009).

Each iteration takes the μ whose step promises the smallest KKT error. That alone need not
converge, so a filter on (‖c‖, f) watches over it: while the iterates make no progress in those,
the monotone rule takes over.
"""

import math
from collections.abc import Callable

import numpy as np

from nlsolve.barrier.filters._filter_set import FilterSet
from nlsolve.barrier.forms.bounds import fraction_to_boundary
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options

_LEAST_SIGMA, _MOST_SIGMA = 1e-6, 100.0  # μ over the mean complementarity
_SECTIONS = 8
_MARGIN = 1e-5
_MONOTONE_START = 0.8  # times the mean complementarity


class AdaptiveMu(MuRule):
    def __init__(self, options: Options, newton: Newton, single_step_size: bool) -> None:
        self._options, self._newton, self._single_step_size = options, newton, single_step_size
        self._visited = FilterSet()
        self._monotone: MonotoneMu | None = None
        self._most = options.mu_max if "mu_max" in options.changed else None

    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        iterate, options = move.iterate, self._options
        mean = iterate.mean_complementarity
        self._most = self._most or 1000 * mean
        floor = options.mu_min if "mu_min" in options.changed else min(options.mu_min, least)
        floor = max(floor, options.mu_target)
        measures = iterate.point.violation, iterate.point.objective
        if not stalled and measures not in self._visited:
            error = iterate.error(0)
            self._visited.add(tuple(value - _MARGIN * min(1.0, error) for value in measures))
            if mu := self._best_mu(iterate, mean, floor, max(floor, self._most)):
                self._monotone = None
                return iterate.with_mu(mu, tau=max(options.tau_min, 1 - max(error, mu)))
        if self._monotone is None:
            self._monotone = MonotoneMu(options.replace(mu_jam_trigger=0))
            return iterate.with_mu(max(floor, min(_MONOTONE_START * mean, self._most)))
        return self._monotone.update(move, max(least, floor), stalled)

    def _best_mu(self, iterate: Iterate, mean: float, least: float, most: float) -> float | None:
        centring = self._newton.step(iterate.with_mu(mean))
        affine = centring and self._newton.step(iterate.with_mu(0.0))
        if centring is None or affine is None:
            return None
        quality = self._quality_function(iterate, affine, centring, mean)
        low, high = max(_LEAST_SIGMA, least / mean), min(_MOST_SIGMA, most / mean)
        if quality(0.99) > quality(1.0):
            low = max(low, 1.0)
        else:
            high = min(high, 0.99)
        sigma = _golden_section(quality, low, high) if low < high else high
        return min(max(sigma * mean, least), most)

    def _quality_function(
        self, iterate: Iterate, affine: Step, centring: Step, mean: float
    ) -> Callable[[float], float]:
        """The mean square residuals after the step for μ = σ·mean, as linear models predict."""
        distance, z = iterate.point.distance, iterate.z
        dual, primal = (
            float(residual @ residual) / max(1, len(residual))
            for residual in (iterate.lagrangian_gradient, iterate.point.constraints)
        )
        distance_slope, z_slope = centring.distance - affine.distance, centring.z - affine.z

        def quality(sigma: float) -> float:
            change, dz = affine.distance + sigma * distance_slope, affine.z + sigma * z_slope
            tau = max(self._options.tau_min, 1 - sigma * mean)
            alpha = fraction_to_boundary(distance, change, tau)
            alpha_z = fraction_to_boundary(z, dz, tau)
            if self._single_step_size:
                alpha = alpha_z = min(alpha, alpha_z)
            products = (distance + alpha * change) * (z + alpha_z * dz)
            return (
                (1 - alpha_z) ** 2 * dual + (1 - alpha) ** 2 * primal + float(np.mean(products**2))
            )

        return quality


def _golden_section(function: Callable[[float], float], low: float, high: float) -> float:
    """The best argument found, which may be an end that the search never moved away from."""
    share = (3 - math.sqrt(5)) / 2
    ends = low, high
    left, right = low + share * (high - low), high - share * (high - low)
    values = {left: function(left), right: function(right)}
    for _ in range(_SECTIONS):
        if values[left] > values[right]:
            low, left = left, right
            new = right = high - share * (high - low)
        else:
            high, right = right, left
            new = left = low + share * (high - low)
        values[new] = function(new)
    values |= {end: function(end) for end in ends if end in (low, high)}
    return min(values, key=values.__getitem__)
