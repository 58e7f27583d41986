"""Finds functions whose first or second derivatives jump at a point."""

import numpy as np

from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.support.arrays import Mask, Vector, defined, sum_by
from nlsolve.support.scatter import scatter

_REACH = 1e-6  # times the sizes
_JUMP = 1e-2  # of the change that curvature of ordinary size gives over that reach


def kinked(at: Linearisation, held: Mask, moving: Mask, sizes: State) -> Mask:
    """The held rows, and the variables in the objective, that are not smooth in the `moving` ones.

    The second difference of a smooth slope is of second order in the step. That of a slope with a
    corner is of first order, and that of one with a jump does not shrink at all.
    """
    conditions, n = at.conditions, len(at.x)
    if conditions.smooth:
        return np.zeros(conditions.order, bool)
    problem, extents = conditions.problem, sizes.values[:n]
    room = np.minimum(at.x - conditions.lower[:n], conditions.upper[:n] - at.x)
    reach = np.where(held[:n], extents, np.clip(room, 0.0, extents))
    step = _REACH * scatter(n, 4) * reach * moving[:n]

    def second_difference(before: Vector, here: Vector, after: Vector) -> Vector:
        return np.abs(defined(before - 2 * here + after))

    points = at.x - step, at.x, at.x + step
    rows, columns = problem.jacobian_sparsity
    in_rows = second_difference(*map(problem.jacobian, points)) * (extents * moving[:n])[columns]
    in_objective = second_difference(*map(problem.gradient, points)) * moving[:n]
    jumps = np.append(
        in_objective / sizes.multipliers[:n],
        sum_by(rows, in_rows, len(at.y)) * held[n:] / sizes.values[n:],
    )
    found: Mask = jumps > _JUMP * _REACH
    return found
