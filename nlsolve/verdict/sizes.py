"""The natural size of each variable and row, which follows whatever units the model is written in.

A size is a length, and says nothing of where 0 lies. Sizes d for the variables and s for the
functions are fitted, in logarithms, to what the model shows near one point (after Curtis and Reid,
1972), none of which a shift of the variables or of a function would change:

    dⱼ ≈ the distance to a bound, and between them      sᵢ ≈ the same for a row's limits
    sᵢ ≈ |∂cᵢ/∂xⱼ|·dⱼ                                   sᵢ ≈ |∂²cᵢ/∂xⱼ²|·dⱼ²

A distance or a slope may be next to nothing by chance, as at an earlier solution. Such a *trace*
counts only where there is no other evidence.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.support.arrays import EPSILON, Mask, Vector, defined, max_norm
from nlsolve.verdict._fit import Fit
from nlsolve.verdict.rounding import row_rounding
from nlsolve.verdict.slopes import Slopes

# The weights of the evidence against a larger size and against a smaller, beside 1 for all of a
# variable's slopes and 1 for its curvature.
_WIDTH = 1.0, 0.05  # limits far apart are often only a way to write infinity
_ROOM, _SLACK, _VIOLATION = (1.0, 0.5), (0.5, 0.5), (0.5, 1.0)
_TRACES = 0.03  # all of one kind together
_TRACE = 1e-6  # in the model's own units, or beside the largest term of a row
_PROBE, _MOST_PROBES = 1e-3, 6  # times the sizes
_SETTLED = 3.0  # a change of the logarithms
_ROUNDS = 3
_WORK, _LEAST_STEPS, _MOST_STEPS = 500_000, 6, 100  # entries visited, and steps, in a round
_WIDEST = 330  # powers of 2, so that a product of three sizes is a number


class Sizes(NamedTuple):
    variables: Vector
    rows: Vector


def natural_sizes(problem: CheckedProblem, slopes: Slopes, x: Vector) -> Sizes:
    lower, upper = problem.x_lower, np.maximum(problem.x_lower, problem.x_upper)
    x, n = np.clip(defined(x), lower, upper), slopes.n
    fit = Fit(slopes.rows, slopes.columns, n, slopes.m + 1)
    room, widths = np.minimum(x - lower, upper - x), upper - lower
    on_bound = room <= _TRACE * np.minimum(1.0, widths)
    _add_distances(fit, 0, widths, False, _WIDTH)
    _add_distances(fit, 0, room, on_bound, _ROOM)
    x = np.where(on_bound, np.where(x - lower <= upper - x, lower, upper), x)

    values = slopes.at(x)
    magnitudes = _firm_slopes(slopes, x, values)
    _add_row_distances(fit, problem, slopes, x, magnitudes)
    fit.set_derivatives(1, np.log2(magnitudes))
    steps = min(max(_WORK // max(1, len(values)), _LEAST_STEPS), _MOST_STEPS)
    for done in range(_ROUNDS):
        fit.improve(steps, trusting=not done)

    # Curvature shows in the slopes nearby, and what is near depends on the sizes.
    logarithms = fit.logarithms
    from_slopes = logarithms.copy()
    for probes in range(_MOST_PROBES):
        before = logarithms.copy()
        step = slopes.step(x, _PROBE * _sizes(logarithms[:n]))
        changes = np.abs(slopes.changes(x, values, step))
        changes[changes <= 1000 * EPSILON * magnitudes] = 0.0
        if not changes.any():
            break
        fit.set_derivatives(2, np.log2(changes / np.abs(step)[slopes.columns]))
        for _ in range(_ROUNDS):
            fit.improve(steps, trusting=False)
        if max_norm(logarithms[:n] - before[:n]) <= _SETTLED or steps == _LEAST_STEPS:
            break
        if probes:  # or else a size may swing between too large and too small
            logarithms += (before - logarithms) / 2
    else:  # as for x⁸ at 0, the nearer the probe, the smaller the size that it shows
        logarithms = from_slopes
    return Sizes(_sizes(logarithms[:n]), _sizes(logarithms[n:-1]))


def _firm_slopes(slopes: Slopes, x: Vector, values: Vector) -> Vector:
    """The magnitudes, with 0 for the small ones that vanish within a trace of x."""
    magnitudes = np.abs(defined(values))
    small = (magnitudes > 0) & (magnitudes < 100 * _TRACE)
    if small.any():
        changes = slopes.changes(x, values, slopes.step(x, np.full(slopes.n, _TRACE)))
        magnitudes[small & (magnitudes < np.abs(changes))] = 0.0
    return magnitudes


def _add_row_distances(
    fit: Fit, problem: CheckedProblem, slopes: Slopes, x: Vector, magnitudes: Vector
) -> None:
    lower, upper, body, n = problem.c_lower, problem.c_upper, problem.constraints(x), slopes.n
    distances = np.minimum(np.abs(body - lower), np.abs(body - upper))
    distances[distances <= row_rounding(problem, slopes, body, magnitudes, np.abs(x))] = 0.0
    steepest = slopes.row_maxima(magnitudes, np.ones(n))[:-1]
    own = np.where(steepest > 0, np.minimum(steepest, 1.0), 1.0)
    is_trace = distances <= _TRACE * np.maximum(own, slopes.row_maxima(magnitudes, np.abs(x))[:-1])
    violated = excess(body, lower, upper) != 0
    _add_distances(fit, n, upper - lower, False, _WIDTH)
    _add_distances(fit, n, distances * violated, is_trace, _VIOLATION)
    _add_distances(fit, n, distances * ~violated, is_trace, _SLACK)


def _add_distances(
    fit: Fit, first: int, distances: Vector, is_trace: Mask | bool, weights: tuple[float, float]
) -> None:
    logarithms = np.log2(distances)
    fit.add_direct(first, np.where(is_trace, np.nan, logarithms), *weights)
    if traces := np.count_nonzero(is_trace & np.isfinite(logarithms)):
        fit.add_direct(first, np.where(is_trace, logarithms, np.nan), *[_TRACES / traces] * 2)


def _sizes(logarithms: Vector) -> Vector:
    return np.exp2(np.clip(logarithms, -_WIDEST, _WIDEST))
