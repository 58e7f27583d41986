"""Jacobians by finite differences of second order, from points inside the bounds."""

from collections.abc import Callable

import numpy as np

from nlsolve.support.arrays import EPSILON, Vector

RELATIVE_STEP = EPSILON ** (1 / 3)  # it balances rounding against truncation
_SHORTER = 1 / 32
_NEGLIGIBLE = 1e-4  # as an error of a slope, beside the slope and its change over the step


class Differences:
    """Each step is the larger of `least` and `relative`·|x|, as far as the bounds leave room."""

    def __init__(
        self,
        function: Callable[[Vector], Vector],
        bounds: tuple[Vector, Vector],
        least: Vector,
        relative: Vector,
    ) -> None:
        self._function, (self._lower, self._upper) = function, bounds
        self._least, self._relative = least, relative
        self._shares = np.ones(len(least))  # of those steps, after `shorten`

    def steps(self, x: Vector) -> Vector:
        wanted = np.maximum(self._least, self._relative * np.abs(x))
        steps = self._shares * np.minimum(wanted, (self._upper - self._lower) / 4)
        return np.where(self._lower < self._upper, np.maximum(steps, 2 * np.spacing(np.abs(x))), 0)

    def jacobian(self, x: Vector, values: Vector) -> Vector:
        """`values` are the function's at x. A fixed variable has slopes of 0."""
        return self._parabolas(x, values, self.steps(x))[0]

    def shorten(self, x: Vector, values: Vector) -> bool:
        """Shorten the steps that are too long for the function's shape at x. Are there any?"""
        steps = self.steps(x)
        slopes, bends = self._parabolas(x, values, steps)
        finer_slopes, finer_bends = self._parabolas(x, values, _SHORTER * steps)
        rounding = 100 * EPSILON * (np.abs(values) + np.abs(slopes) @ np.abs(x))[:, None]
        allowed = _NEGLIGIBLE * (np.abs(finer_slopes) + np.abs(finer_bends) / _SHORTER)
        allowed += rounding / (_SHORTER * steps)
        # Noise also makes the two disagree, but it seems to bend more over a shorter step.
        is_smooth = np.abs(finer_bends) <= 2 * np.abs(bends)
        too_long = ((np.abs(slopes - finer_slopes) > allowed) & is_smooth).any(axis=0)
        self._shares[too_long] *= _SHORTER
        return bool(too_long.any())

    def _parabolas(self, x: Vector, values: Vector, steps: Vector) -> tuple[Vector, Vector]:
        """The slopes of parabolas through three points, and their changes over a step."""
        slopes, bends = np.zeros((2, len(values), len(x)))
        for j in np.flatnonzero(steps):
            h, chords = steps[j], dict[float, Vector]()
            # Both sides if possible; beside a bound or the edge of the domain, twice the other.
            for to in x[j] + h, x[j] - h, x[j] + 2 * h, x[j] - 2 * h:
                if len(chords) < 2 and to != x[j] and self._lower[j] <= to <= self._upper[j]:
                    moved = x.copy()
                    moved[j] = to
                    change = self._function(moved) - values
                    if np.isfinite(change[np.isfinite(values)]).all():
                        chords[to - x[j]] = change / (to - x[j])
            if len(chords) < 2:
                slopes[:, j] = np.nan
                continue
            (a, over_a), (b, over_b) = chords.items()
            half_curvature = (over_a - over_b) / (a - b)
            slopes[:, j], bends[:, j] = over_a - a * half_curvature, 2 * h * half_curvature
        return slopes, bends
