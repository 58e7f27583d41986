"""A start within the bounds that the rows imply, where those lie beyond restoration's reach."""

import numpy as np

from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.variants import variant
from nlsolve.support.arrays import Vector, max_norm

_ROUNDS = 200
_FAR = 1e4  # times a variable's extent


def from_implied_bounds(attempts: Attempts, best: Outcome, x: Vector) -> Attempts | None:
    """Attempts on the model with such a start."""
    problem = attempts.problem
    if best.feasible or not problem.expressions:
        return None
    bounds, limits = (problem.x_lower, problem.x_upper), (problem.c_lower, problem.c_upper)
    if (box := problem.expressions.narrow(bounds, limits, _ROUNDS)) is None:
        return None
    start = np.clip(x, *box)
    is_far = _FAR < max_norm((start - x) / attempts.judge.extents(x)) < np.inf
    return attempts.on(variant(problem, start)) if is_far else None
