"""The natural size of each variable and row, which follows whatever units the model is written in.

A size is a length, and says nothing of where 0 lies. Sizes d for the variables and s for the
functions are fitted, in logarithms, to what the model shows near one point (after Curtis and Reid,
1972), none of which a shift of the variables or of a function would change:

    dⱼ ≈ the distance to a bound, and between them      sᵢ ≈ the same for a row's limits
    sᵢ ≈ |∂cᵢ/∂xⱼ|·dⱼ                                   sᵢ ≈ |∂²cᵢ/∂xⱼ²|·dⱼ²

A distance may be next to nothing by chance, as at an earlier solution, or huge as a way to write
infinity. Such a *doubtful* one counts only where there is no other evidence.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import EPSILON, Mask, Vector, as_vector, every, filled, max_norm
from nlsolve.verdict._distances import (
    TRACE,
    curvatures,
    drop_negligible,
    magnitudes_of,
    of_bounds,
    of_rows,
)
from nlsolve.verdict._fit import Fit
from nlsolve.verdict.rounding import row_rounding
from nlsolve.verdict.slopes import Slopes

# The weights of the evidence against a larger size and against a smaller, beside 1 for all of a
# variable's slopes and 1 for its curvature.
_WIDTH, _ROOM, _SLACK, _VIOLATION = (1.0, 0.05), (1.0, 0.5), (0.5, 0.5), (0.5, 1.0)
_DOUBTFUL = 0.03  # all of one kind together
_PROBE, _MOST_PROBES = 1e-3, 6  # times the sizes
_VISIBLE = 1e-11  # times |x|: a step whose effect on the slopes is not lost in their rounding
_SETTLED, _CLOSE = 3.0, 0.02  # changes of the logarithms
_ROUNDS = 3
_WORK, _LEAST_STEPS, _MOST_STEPS = 500_000, 6, 100  # entries visited, and steps, in a round
_WIDEST = 330  # powers of 2, so that a product of three sizes is a number


class Sizes(NamedTuple):
    variables: Vector
    rows: Vector


def natural_sizes(
    problem: CheckedProblem, slopes: Slopes, near: Vector, known: Vector | None = None
) -> Sizes:
    """`known` is all the slopes at that point."""
    evidence = _Evidence(problem, slopes)
    x = evidence.add_bounds(near)
    values = slopes.without_fixed(known) if known is not None and every(x == near) else slopes.at(x)
    magnitudes, negligible = _firm_slopes(slopes, x, values)
    evidence.add_rows(x, magnitudes)
    evidence.add_slopes(magnitudes)
    evidence.add_curvature(x, values, negligible)
    return evidence.sizes()


class _Evidence:
    def __init__(self, problem: CheckedProblem, slopes: Slopes) -> None:
        self._problem, self._slopes, self._n = problem, slopes, slopes.n
        self._fit = Fit(slopes.rows, slopes.columns, slopes.n, slopes.m + 1)
        self._steps = min(max(_WORK // max(1, len(slopes.rows)), _LEAST_STEPS), _MOST_STEPS)

    def add_bounds(self, x: Vector) -> Vector:
        """Returns x, put on any bound from which it is only a trace away."""
        lower, upper = self._problem.x_lower, self._problem.x_upper
        x, distances, doubtful = of_bounds(as_vector(x), lower, upper)
        self._fit.add_direct(0, np.log2(distances), doubtful, (_WIDTH, _ROOM))
        return x

    def add_rows(self, x: Vector, magnitudes: Vector) -> None:
        problem, slopes, sizes = self._problem, self._slopes, np.abs(x)
        body = problem.constraints(x)
        noise = row_rounding(problem, slopes, body, magnitudes, sizes)
        largest = slopes.row_maxima(magnitudes, slopes.ones), slopes.row_maxima(magnitudes, sizes)
        distances, doubtful = of_rows(body, problem.c_lower, problem.c_upper, noise, *largest)
        self._fit.add_direct(self._n, np.log2(distances), doubtful, (_WIDTH, _VIOLATION, _SLACK))

    def add_slopes(self, magnitudes: Vector) -> None:
        self._fit.set_derivatives(1, np.log2(magnitudes))
        self._improve(afresh=True)

    def add_curvature(self, x: Vector, values: Vector, negligible: Mask) -> None:
        """It shows in the slopes nearby, and what is near depends on the sizes."""
        slopes, logarithms, n = self._slopes, self._fit.logarithms, self._n
        from_slopes = logarithms.copy()
        for probes in range(_MOST_PROBES):
            before = logarithms.copy()
            step = slopes.step(x, _PROBE * _sizes(logarithms[:n]) + _VISIBLE * np.abs(x))
            changes = slopes.changes(x, values, step)
            if not curvatures(changes, values, negligible, step, slopes.columns, 1000 * EPSILON):
                return
            self._fit.set_derivatives(2, np.log2(changes))
            self._improve()
            if max_norm(logarithms[:n] - before[:n]) <= _SETTLED or self._steps == _LEAST_STEPS:
                return
            if probes:  # or else a size may swing between too large and too small
                logarithms += (before - logarithms) / 2
        # As for x⁸ at 0, the nearer the probe, the smaller the size that it shows.
        logarithms[:] = from_slopes
        self._fit.set_derivatives(2, filled(len(values), np.nan))

    def sizes(self) -> Sizes:
        if self._fit.admit_doubtful(_DOUBTFUL):
            self._improve(close=_CLOSE * _DOUBTFUL)
        sizes = _sizes(self._fit.logarithms)
        return Sizes(sizes[: self._n], sizes[self._n : -1])

    def _improve(self, *, afresh: bool = False, close: float = _CLOSE) -> None:
        for done in range(_ROUNDS):
            self._fit.improve(self._steps, afresh and not done, close)


def _firm_slopes(slopes: Slopes, x: Vector, values: Vector) -> tuple[Vector, Mask]:
    """The magnitudes that say something of the sizes, and the entries that are negligible.

    A slope says nothing if it vanishes within a trace of x. It is negligible if its variable counts
    for far more in another row, as in the tail of a bell curve.
    """
    magnitudes, has_small = magnitudes_of(values)
    if has_small:
        changes = slopes.changes(x, values, slopes.step(x, filled(slopes.n, TRACE)))
        magnitudes[(magnitudes < 100 * TRACE) & (magnitudes < np.abs(changes))] = 0.0
    largest = slopes.row_maxima(magnitudes, slopes.ones)
    shares = slopes.column_shares(magnitudes, largest)
    return magnitudes, drop_negligible(magnitudes, slopes.rows, slopes.columns, largest, shares)


def _sizes(logarithms: Vector) -> Vector:
    return np.exp2(np.minimum(np.maximum(logarithms, -_WIDEST), _WIDEST))
