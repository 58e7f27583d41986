"""Jacobians by finite differences: forward ones while they serve, central ones near the answer."""

from typing import NamedTuple

import numpy as np

from nlsolve.model.precision import SINGLE
from nlsolve.model.stencil import Stencil
from nlsolve.model.step_sizes import StepSizes
from nlsolve.support.arrays import EPSILON, Vector, max_norm, relative, sum_by
from nlsolve.support.scatter import scatter

_FORWARD = EPSILON ** (1 / 2 - 1 / 3)  # the best forward step, over the best central one
# In central steps: the distance between points near the answer, and the reach of a curvature.
_NEAR, _REACH = 10.0, 200.0
_TRIAL, _FAR = 1 / 3, 1e3  # and the steps of the check
# The error that passes that check: beside a row's slopes, and beside their change over a step.
_OF_SLOPES, _OF_BEND = 1e-5, 3e-2
_LENIENCY = 100.0  # other steps unsettle a solve, and need more cause than at its start
_REMEMBERED, _FIRST_REVIEW = 4, 4


class Steps(NamedTuple):
    """What the user has asked for. Any of it rules out forward differences."""

    absolute: Vector | None = None
    relative: Vector | None = None
    central: bool = False


class _Known(NamedTuple):
    x: Vector
    values: Vector
    slopes: Vector
    is_rough: bool  # of first order


class Differences:
    """Where successive points come close, one central difference shows the curvature.

    That takes the first-order error out of the forward ones around it. Where the points stay
    close, wrong slopes may be why, and they are reviewed. Once a check has failed, all are central.
    """

    def __init__(self, stencil: Stencil, steps: Steps, precision: float) -> None:
        self.stencil, self._steps = stencil, steps
        self._are_set = steps.absolute is not None or steps.relative is not None
        self._suit(precision)
        self._is_fitted = self._is_steady = False
        self._close_points = 0  # in a row
        self.revisions = 0  # each outdates the slopes that were given before
        self._is_careful = self._are_set or steps.central or precision > EPSILON
        self._known: dict[bytes, _Known] = {}
        self._curvatures: tuple[Vector, Vector] | None = None  # where they were found, and they

    def jacobian(self, x: Vector, values: Vector | None = None) -> Vector:
        """The entries of the stencil's pattern. The `values` at x spare a call."""
        is_new = x.tobytes() not in self._known
        if is_new:
            self._close_points = self._close_points + 1 if self._is_close(x) else 0
        known, count = self._at(x, values), self._close_points
        is_due = is_new and count >= _FIRST_REVIEW and count.bit_count() == 1
        if is_due and not self._is_steady and self.review(x):
            known = self._at(x, known.values)
        return known.slopes.copy()

    def keep_steady(self) -> None:
        """Let no slope depend on the points that came before."""
        self._is_steady = self._is_careful = True

    def review(self, x: Vector, *, is_start: bool = False) -> bool:
        """Check the slopes at x, and take more care if they fail. Have they changed?"""
        if self._are_set:
            return False
        known = self._at(x, None)
        mismatch = np.inf if self._is_fitted else self._mismatch(known)
        # At the start, slopes that hold only beside the curvature hint at a fine scale.
        if mismatch <= (0 if is_start else _OF_BEND):
            return False
        if (
            has_changed := self.precision < SINGLE
            and mismatch > _OF_BEND
            and self._is_single(known)
        ):
            self._suit(SINGLE)
        has_changed |= self.sizes.fit(x, known.values, 1.0 if is_start else _LENIENCY)
        if has_changed or mismatch > _OF_BEND:
            self._is_fitted = self._is_careful = True
            has_changed |= known.is_rough
        if has_changed:
            self._known.clear()
            self.revisions += 1
        return has_changed

    def _suit(self, precision: float) -> None:
        (absolute, shares, _), n = self._steps, len(self.stencil.lower)
        shares = np.full(n, precision ** (1 / 3)) if shares is None else shares
        lengths = (shares, shares) if absolute is None else (absolute, np.zeros(n))
        self.precision, self.sizes = precision, StepSizes(self.stencil, *lengths, precision)

    def _is_single(self, known: _Known) -> bool:
        """A function may turn float32 into float, but the digits tell at an irregular point."""
        stencil, step = self.stencil, self.sizes.at(known.x, _FAR) * scatter(len(known.x), 1)
        values = stencil.function(np.clip(known.x + step, stencil.lower, stencil.upper))
        return bool((values != known.values).any() and (values.astype(np.float32) == values).all())

    def _at(self, x: Vector, values: Vector | None) -> _Known:
        if (key := x.tobytes()) not in self._known:
            values = self.stencil.function(x) if values is None else values
            self._known[key] = _Known(x.copy(), values, *self._slopes(x, values))
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
        return self._known[key]

    def _is_close(self, x: Vector) -> bool:
        near = _NEAR * self.sizes.plain(x)
        return any((np.abs(x - known.x) <= near).all() for known in self._known.values())

    def _slopes(self, x: Vector, values: Vector) -> tuple[Vector, bool]:
        stencil, steps = self.stencil, self.sizes.at(x)
        if not self._is_careful:
            if self._curvatures and (np.abs(x - self._curvatures[0]) <= _REACH * steps).all():
                slopes, offsets = stencil.chords(x, values, steps)
                return slopes - offsets * self._curvatures[1] / 2, False
            if not self._is_close(x):
                return stencil.chords(x, values, self.sizes.at(x, _FORWARD))[0], True
        slopes, curvatures = stencil.parabolas(x, values, steps)
        self._curvatures = (x.copy(), curvatures) if max_norm(curvatures) < np.inf else None
        return slopes, False

    def _mismatch(self, known: _Known) -> float:
        """Of the slopes and a parabola along one irregular direction, beside its bend."""
        stencil, (x, values, slopes, _) = self.stencil, known
        step = self.sizes.at(x, _TRIAL) * scatter(len(x), 0)
        step = np.where(
            (x + 2 * step > stencil.upper) | (x + 2 * step < stencil.lower), -step, step
        )
        step = (x + step) - x
        other = -1 if ((stencil.lower <= x - step) & (x - step <= stencil.upper)).all() else 2

        def chord(factor: float) -> Vector:
            point = np.clip(x + factor * step, stencil.lower, stencil.upper)
            return (stencil.function(point) - values) / factor

        first, second = chord(1), chord(other)
        half_bend, terms = (second - first) / (other - 1), slopes * step[stencil.columns]
        error = np.abs(first - half_bend - sum_by(stencil.rows, terms, len(values)))
        error -= _OF_SLOPES * sum_by(stencil.rows, np.abs(terms), len(values))
        # Values that do not change at all may only be too coarse to show it.
        is_unresolved = not (first.any() or second.any()) and chord(_FAR / _TRIAL).any()
        if is_unresolved or not max_norm(error) < np.inf:
            return np.inf
        return max_norm(relative(np.maximum(error, 0.0), 2 * np.abs(half_bend)))
