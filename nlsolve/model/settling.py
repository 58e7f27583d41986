"""The tests for success of a fit within bounds, on the step that Gauss and Newton would take next.

None depends on the units of the parameters or of the residuals.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.support.arrays import Box, Vector, max_norm

BY_GTOL, BY_FTOL, BY_XTOL, BY_BOTH = 1, 2, 3, 4  # SciPy's statuses
_NEXT = 1e-3  # SciPy's xtol is on a step that has been taken, and the next one is far shorter
_DEPENDENT = 1e-12  # a singular value of columns whose length is 1


class Tolerances(NamedTuple):
    ftol: float  # the fall that is left, beside the cost
    xtol: float  # the step, beside each parameter
    gtol: float  # the cosine between the residuals and each column


def settled_by(
    tolerances: Tolerances, x: Vector, box: Box, cost: float, matrix: Vector, residuals: Vector
) -> int:
    """0 unless a test is passed. The cost is modelled by ½·‖residuals + matrix·step‖²."""
    lengths = np.linalg.norm(matrix, axis=0)
    if not max_norm(lengths) + max_norm(residuals) < np.inf:
        return 0
    lengths[lengths == 0] = 1.0
    matrix = matrix / lengths
    gradient = matrix.T @ residuals
    to_bound = lengths * (np.where(gradient > 0, box[0], box[1]) - x)
    held = np.abs(to_bound) <= np.abs(gradient)
    step = np.where(held, to_bound, 0.0)
    step[~held] = np.linalg.lstsq(matrix[:, ~held], -residuals - matrix @ step, _DEPENDENT)[0]
    # A bound that would let go after that step hides a further fall.
    pulls = matrix.T @ (residuals + matrix @ step)
    lets_go = held & (box[0] < box[1]) & (pulls * gradient < 0)
    if lets_go.any():
        held &= ~lets_go
        step[~held] = 0.0
        step[~held] = np.linalg.lstsq(matrix[:, ~held], -residuals - matrix @ step, _DEPENDENT)[0]

    fall = -gradient @ step - np.sum((matrix @ step) ** 2) / 2
    by_ftol = abs(fall) <= tolerances.ftol * cost
    sizes = np.abs(lengths * x)
    sizes += tolerances.xtol * np.sort(sizes)[(len(x) - 1) // 2]  # for parameters at 0
    by_xtol = (np.abs(step) <= _NEXT * tolerances.xtol * sizes).all()
    if by_ftol or by_xtol:
        return BY_BOTH if by_ftol and by_xtol else BY_FTOL if by_ftol else BY_XTOL
    left = np.minimum(np.abs(gradient), np.abs(to_bound))
    return BY_GTOL if max_norm(left) <= tolerances.gtol * np.linalg.norm(residuals) else 0
