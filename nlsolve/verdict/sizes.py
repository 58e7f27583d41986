"""The natural size of each variable and row, which follows whatever units the model is written in.

Sizes d for the variables and s for the functions are fitted, in logarithms, to all that the model
shows of its magnitudes near one point (after Curtis and Reid, 1972):

    dⱼ ≈ |xⱼ|, and its bounds        sᵢ ≈ |limit|, and the distance to it
    sᵢ ≈ |∂cᵢ/∂xⱼ|·dⱼ                sᵢ ≈ |∂²cᵢ/∂xⱼ²|·dⱼ²
"""

from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import EPSILON, Vector, defined, max_norm
from nlsolve.verdict._fit import Fit
from nlsolve.verdict.slopes import Slopes

# The weights of the evidence, beside 1 for all of a variable's slopes and 1 for its curvature.
_VALUE, _LONE_BOUND, _LIMIT, _OBJECTIVE = 2.0, 0.3, 0.5, 0.2
_WIDTH, _WIDTH_UNUSED = 1.0, 0.05  # bounds far apart are often only a way to write infinity
_NEGLIGIBLE = 1e-6  # a term, beside the largest in its row
_PROBE, _MOST_PROBES = 1e-3, 6  # times the sizes
_SETTLED = 3.0  # a change of the logarithms
_ROUNDS = 3
_WORK, _LEAST_STEPS, _MOST_STEPS = 500_000, 6, 100  # entries visited, and steps, in a round
_WIDEST = 330  # powers of 2, so that a product of three sizes is a number


class Sizes(NamedTuple):
    variables: Vector
    rows: Vector


def natural_sizes(problem: CheckedProblem, slopes: Slopes, x: Vector) -> Sizes:
    x = np.clip(defined(x), problem.x_lower, np.maximum(problem.x_lower, problem.x_upper))
    values, n = slopes.at(x), slopes.n
    magnitudes = np.abs(defined(values))
    fit = Fit(slopes.rows, slopes.columns, n, slopes.m + 1)
    _add_direct_evidence(fit, problem, slopes, x, magnitudes)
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


def _add_direct_evidence(
    fit: Fit, problem: CheckedProblem, slopes: Slopes, x: Vector, magnitudes: Vector
) -> None:
    n, m = slopes.n, slopes.m
    limits, body = _larger(problem.c_lower, problem.c_upper), problem.constraints(x)
    largest = np.maximum(slopes.row_maxima(magnitudes, np.abs(x)), np.append(limits, 0.0))
    # A value that counts for nothing in any function, as a solver leaves at a bound, stands for 0.
    shares = slopes.column_shares(magnitudes, largest)
    counts = (shares * np.abs(x) > _NEGLIGIBLE) | (shares == 0)
    distances = np.minimum(np.abs(body - problem.c_lower), np.abs(body - problem.c_upper))
    distances[distances <= _NEGLIGIBLE * largest[:m]] = 0.0
    widths = np.abs(defined(problem.x_upper - problem.x_lower))
    lone_bounds = _larger(problem.x_lower, problem.x_upper) * (widths == 0)
    inside = (problem.x_lower < x) & (x < problem.x_upper)  # a missing start is put on a bound
    fit.add_direct(0, np.log2(widths), _WIDTH, _WIDTH_UNUSED)
    for first, evidence, weight in (
        (0, np.abs(x) * (counts & inside), _VALUE),
        (0, lone_bounds * counts, _LONE_BOUND),
        (n, limits, _LIMIT),
        (n, distances, _LIMIT),
        (n + m, np.array([abs(problem.objective(x))]), _OBJECTIVE),
    ):
        fit.add_direct(first, np.log2(evidence), weight, weight)


def _larger(lower: Vector, upper: Vector) -> Vector:
    """The larger magnitude of each pair of limits, of those that are finite."""
    return np.maximum(np.abs(defined(lower)), np.abs(defined(upper)))


def _sizes(logarithms: Vector) -> Vector:
    return np.exp2(np.clip(logarithms, -_WIDEST, _WIDEST))
