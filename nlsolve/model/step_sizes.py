"""The steps of central differences, fitted to a function's shape and noise."""

import numpy as np

from nlsolve.model.stencil import Stencil
from nlsolve.support.arrays import Indices, Mask, Vector, defined

_RATIO, _ROUNDS, _LONGEST = 8.0, 12, 0.025  # the factor in a round, and the most of max(1, |x|)
# The errors that a slope may have: beside the row's largest, and beside its change over the step.
_OF_SLOPE, _OF_BEND, _TINY = 1e-9, 1e-4, 1e-150


class StepSizes:
    """Until `fit`, a step is the larger of `least` and `relative`·|x|, if there is room."""

    def __init__(self, stencil: Stencil, least: Vector, relative: Vector, precision: float) -> None:
        self._stencil, self._least, self._relative = stencil, least, relative
        self._precision, self._room = precision, (stencil.upper - stencil.lower) / 4
        self._shares = np.ones(len(least))  # of those steps, after `fit`
        self._fitted_at = np.zeros(len(least))
        self.errors = np.zeros(len(least))  # of each variable's slopes, as `fit` has found them

    def at(self, x: Vector, factor: float = 1.0) -> Vector:
        """A fixed variable has a step of 0."""
        here, there = self.plain(x), self.plain(self._fitted_at)
        # Noise that has asked for a longer step does not grow with x.
        longer = np.maximum(here, self._shares * there)
        steps = factor * np.where(self._shares > 1, longer, self._shares * here)
        steps = np.maximum(np.minimum(steps, self._room), 2 * np.spacing(np.abs(x)))
        return np.where(self._room > 0, steps, 0.0)

    def fit(self, x: Vector, values: Vector, leniency: float) -> bool:
        """Has any step changed?"""
        # The steps start from what they have been at x.
        kept = np.maximum(self.at(x) / self.plain(x), 1.0)
        first = self._shares = np.where(self._shares > 1, kept, self._shares)
        self._fitted_at, unsettled = x, np.ones(len(x), bool)
        for _ in range(_ROUNDS):
            factors = self._advice(x, values, unsettled, leniency)
            shares = np.minimum(self._shares * factors, _LONGEST / self._least)
            unsettled, self._shares = shares != self._shares, shares
            if not unsettled.any():
                break
        return bool((self._shares != first).any())

    def plain(self, x: Vector) -> Vector:
        """Those before any `fit`."""
        return np.minimum(np.maximum(self._least, self._relative * np.abs(x)), self._room)

    def _advice(self, x: Vector, values: Vector, asked: Mask, leniency: float) -> Vector:
        """A factor on each step, from the slopes over a shorter and a longer one.

        Noise sets the shorter one's apart, and truncation the longer one's.
        """
        rows, columns = self._stencil.rows, self._stencil.columns
        steps = self.at(x)[columns]
        (fine, fine_bends), (slopes, bends), (coarse, coarse_bends) = (
            self._slopes_and_bends(x, values, asked * self.at(x, factor))
            for factor in (1 / _RATIO, 1.0, _RATIO)
        )
        rounding = self._precision * np.abs(values)[rows] / steps
        below, above = np.maximum(np.abs(slopes - fine), rounding), np.abs(coarse - slopes)
        unresolved = (fine == 0) & (fine_bends == 0) & (coarse != 0)  # as in single precision
        # Over a turn that is narrower than the step, the slope changes by as much at any step.
        is_sharp = (fine_bends <= bends) & (bends <= 1.5 * coarse_bends) & (below > bends / 30)
        is_noisy = unresolved | ((below > above) & ~(is_sharp & (bends > 100 * rounding)))
        errors = np.where(unresolved, np.abs(coarse), np.where(is_noisy, below / _RATIO, below))
        errors = defined(errors)
        self.errors[asked] = _maxima(columns, errors, len(x))[asked]

        largest = _maxima(rows, defined(np.abs(slopes) * steps), len(values))[rows] / steps
        bends = np.minimum(bends, _RATIO * fine_bends)
        excess = defined(errors / (_OF_SLOPE * largest + _OF_BEND * bends + _TINY)) / leniency
        is_long = is_sharp | (above > 3 * _RATIO * below)
        factors = np.where(is_noisy, _RATIO, np.where(is_long, 1 / _RATIO, 1.0))
        # The worst row decides, if it is bad.
        decides = asked[columns] & (excess > 1)
        decides &= excess == _maxima(columns, excess, len(x))[columns]
        advice = np.ones(len(x))
        advice[columns[decides]] = factors[decides]
        return advice

    def _slopes_and_bends(self, x: Vector, values: Vector, steps: Vector) -> tuple[Vector, Vector]:
        """A bend is the change of a slope over its step."""
        slopes, curvatures = self._stencil.parabolas(x, values, steps)
        return slopes, np.abs(curvatures) * steps[self._stencil.columns]


def _maxima(groups: Indices, values: Vector, count: int) -> Vector:
    maxima = np.zeros(count)
    np.maximum.at(maxima, groups, values)
    return maxima
