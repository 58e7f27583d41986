"""Finds functions whose values, slopes or curvatures jump at a point."""

import numpy as np

from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.support.arrays import Mask, Vector, defined, sum_by
from nlsolve.support.scatter import scatter

_REACH = 1e-5  # times the sizes
_FURTHER = 10  # times as far, for the second look
_NOISE = 1e-11  # a relative second difference that rounding explains


def kinked(at: Linearisation, held: Mask, moving: Mask, sizes: State) -> Mask:
    """The held rows, and the variables in the objective, that are not smooth in the `moving` ones.

    The second difference of a smooth slope is of second order in the step. That of a slope with a
    corner is of first order, and that of one with a jump does not shrink at all.
    """
    conditions, n, m = at.conditions, len(at.x), len(at.y)
    if conditions.smooth:
        return np.zeros(conditions.order, bool)
    problem, extents = conditions.problem, sizes.values[:n]
    room = np.minimum(at.x - conditions.lower[:n], conditions.upper[:n] - at.x)
    reach = np.where(held[:n], extents, np.clip(room, 0.0, extents))
    direction = scatter(n, 4) * reach * moving[:n]
    rows, columns = problem.jacobian_sparsity
    weights = (extents * moving[:n])[columns]

    def bends(length: float) -> Vector:
        points = at.x - length * direction, at.x, at.x + length * direction
        in_objective = _second_difference(*map(problem.gradient, points)) * moving[:n]
        in_rows = sum_by(rows, _second_difference(*map(problem.jacobian, points)) * weights, m)
        in_rows += _second_difference(*map(problem.constraints, points))
        heights = np.array([[problem.objective(x)] for x in points])
        jump = _second_difference(*heights) / (abs(heights[1]) + extents @ sizes.multipliers[:n])
        in_objective = np.maximum(
            in_objective / sizes.multipliers[:n], jump * held[:n] * moving[:n]
        )
        return np.append(in_objective, in_rows * held[n:] / sizes.values[n:])

    found: Mask = bends(_REACH) > np.maximum(_NOISE, bends(_FURTHER * _REACH) / _FURTHER**1.5)
    return found


def _second_difference(before: Vector, here: Vector, after: Vector) -> Vector:
    return np.abs(defined(before - 2 * here + after))
