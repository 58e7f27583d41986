"""The same model from another start, from which its natural sizes are then taken."""

import copy

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Mask, Vector


def variant(problem: CheckedProblem, start: Vector, fixed: Mask | bool = False) -> CheckedProblem:
    """The `fixed` variables stay at that start."""
    other = copy.copy(problem)
    other.x_start = start
    other.x_lower = np.where(fixed, start, problem.x_lower)
    other.x_upper = np.where(fixed, start, problem.x_upper)
    return other
