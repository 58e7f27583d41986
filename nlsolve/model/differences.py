"""Jacobians by finite differences of second order, from points inside the bounds."""

from collections.abc import Callable

import numpy as np

from nlsolve.support.arrays import EPSILON, Mask, Vector, defined

RELATIVE_STEP = EPSILON ** (1 / 3)  # it balances rounding against truncation
_RATIO, _ROUNDS, _LONGEST = 8.0, 12, 4096.0  # of the factors that `fit` puts on a step
# The errors that a slope may have: beside the row's largest, and beside its change over the step.
_OF_SLOPE, _OF_BEND, _TINY = 1e-9, 1e-4, 1e-150


class Differences:
    """Until `fit`, a step is the larger of `least` and `relative`·|x|, if there is room."""

    def __init__(
        self,
        function: Callable[[Vector], Vector],
        bounds: tuple[Vector, Vector],
        least: Vector,
        relative: Vector,
    ) -> None:
        self._function, (self._lower, self._upper) = function, bounds
        self._least, self._relative = least, relative
        self._shares = np.ones(len(least))  # of those steps, after `fit`
        self._fitted_at = np.zeros(len(least))
        self.errors = np.zeros(len(least))  # of each variable's slopes, as `fit` has found them

    def steps(self, x: Vector, factor: float = 1.0) -> Vector:
        room = (self._upper - self._lower) / 4
        here, there = self._usual(x), self._usual(self._fitted_at)
        # Noise that has asked for a longer step does not grow with x.
        longer = np.maximum(here, self._shares * there)
        steps = np.minimum(factor * np.where(self._shares > 1, longer, self._shares * here), room)
        return np.where(self._lower < self._upper, np.maximum(steps, 2 * np.spacing(np.abs(x))), 0)

    def jacobian(self, x: Vector, values: Vector) -> Vector:
        """`values` are the function's at x. A fixed variable has slopes of 0."""
        return self._parabolas(x, values, self.steps(x))[0]

    def fit(self, x: Vector, values: Vector, leniency: float = 1.0) -> bool:
        """Suit the steps to the function's shape and noise at x. Has any changed?"""
        # The steps start from what they have been at x.
        kept = np.maximum(self.steps(x) / self._usual(x), 1.0)
        first = self._shares = np.where(self._shares > 1, kept, self._shares)
        self._fitted_at, unsettled = x, np.ones(len(x), bool)
        for _ in range(_ROUNDS):
            factors = self._advice(x, values, unsettled, leniency)
            shares = np.minimum(self._shares * factors, _LONGEST)
            unsettled, self._shares = shares != self._shares, shares
            if not unsettled.any():
                break
        return bool((self._shares != first).any())

    def _usual(self, x: Vector) -> Vector:
        wanted = np.maximum(self._least, self._relative * np.abs(x))
        return np.minimum(wanted, (self._upper - self._lower) / 4)

    def _advice(self, x: Vector, values: Vector, asked: Mask, leniency: float) -> Vector:
        """A factor on each step, from the slopes over a shorter and a longer one.

        Noise sets the shorter one's apart, and truncation the longer one's.
        """
        steps = self.steps(x)
        (fine, fine_bends), (slopes, bends), (coarse, coarse_bends) = (
            self._parabolas(x, values, asked * self.steps(x, factor))
            for factor in (1 / _RATIO, 1.0, _RATIO)
        )
        rounding = EPSILON * np.abs(values)[:, None] / steps
        below, above = np.maximum(np.abs(slopes - fine), rounding), np.abs(coarse - slopes)
        unresolved = (fine == 0) & (fine_bends == 0) & (coarse != 0)  # as in single precision
        fine_bends, bends, coarse_bends = np.abs([fine_bends, bends, coarse_bends])
        # Over a turn that is narrower than the step, the slope changes by as much at any step.
        is_sharp = (fine_bends <= bends) & (bends <= 1.5 * coarse_bends) & (below > bends / 30)
        is_noisy = unresolved | ((below > above) & ~(is_sharp & (bends > 100 * rounding)))
        errors = np.where(unresolved, np.abs(coarse), np.where(is_noisy, below / _RATIO, below))
        errors = defined(errors)
        self.errors[asked] = errors.max(axis=0, initial=0.0)[asked]

        largest = defined(np.abs(slopes) * steps).max(axis=1, keepdims=True) / steps
        bends = np.minimum(bends, _RATIO * fine_bends)
        excess = defined(errors / (_OF_SLOPE * largest + _OF_BEND * bends + _TINY)) / leniency
        is_long = is_sharp | (above > 3 * _RATIO * below)
        factors = np.where(is_noisy, _RATIO, np.where(is_long, 1 / _RATIO, 1.0))
        factors = np.vstack([np.ones(len(x)), factors])  # the worst row decides, if it is bad
        worst = np.vstack([np.ones(len(x)), excess * asked]).argmax(axis=0)
        advice: Vector = factors[worst, np.arange(len(x))]
        return advice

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
