"""The rows as `minimize_ipopt` reports them: g = 0 and g ≥ 0, in SciPy's old form."""

import numpy as np

from nlsolve.model.pieces import PiecedProblem
from nlsolve.result import Result
from nlsolve.support.arrays import Vector


def one_sided_rows(problem: PiecedProblem, result: Result) -> dict[str, Vector]:
    """A constraint with rows of both kinds has its inequalities after all the other constraints."""
    first, last = [np.zeros((2, 0))], list[Vector]()
    columns = problem.c_lower, problem.c_upper, result.constraints, result.duals
    for lower, upper, values, duals in zip(*map(problem.split, columns), strict=True):
        equal = lower == upper
        below = np.array([values - lower, -np.maximum(duals, 0.0)])[:, ~equal & (lower > -np.inf)]
        above = np.array([upper - values, np.minimum(duals, 0.0)])[:, ~equal & (upper < np.inf)]
        first.append(np.array([values - lower, -duals])[:, equal])
        (last if equal.any() else first).extend([below, above])
    g, multipliers = np.concatenate(first + last, axis=1)
    return {"g": g, "mult_g": multipliers + 0.0}
