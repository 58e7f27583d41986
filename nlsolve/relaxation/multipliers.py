"""What a local solve's multipliers prove of a convex model.

Each convex function lies above its tangent at the solve's point. Those tangents are a linear
program, for which the multipliers give a bound however far from optimal they are.
"""

import math

import numpy as np

from nlsolve.expressions._propagation import Intervals
from nlsolve.model.checked import CheckedProblem
from nlsolve.relaxation._bound import safe_bound
from nlsolve.relaxation.program import Rows
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.result import Solution
from nlsolve.support.arrays import EPSILON, Box


def bound_by_tangents(
    model: CheckedProblem, relaxation: Relaxation, at: Solution, box: Box
) -> float:
    """On the value of any point in the box, which lies within the relaxation's."""
    assert model.expressions
    x, tape, m = np.clip(at.x, *relaxation.box), model.expressions.tape, len(at.duals)
    sense, (has_lower, has_upper) = -1.0 if model.maximise else 1.0, relaxation.convex_sides
    low, high = (
        Intervals(tape, 0).ranges(x, x)[len(tape.operators) + tape.first_node - tape.outputs :].T
    )
    lower = np.where(has_lower, model.c_lower - high[:m], -math.inf)
    upper = np.where(has_upper, model.c_upper - low[:m], math.inf)
    is_free = box[0] < box[1]  # a fixed variable may have no slope
    (rows, columns), slopes = model.jacobian_sparsity, model.jacobian(x)
    tangents = Rows(
        rows,
        columns,
        np.where(is_free[columns] | (x != box[0])[columns], slopes, 0.0),
        lower,
        upper,
    )
    costs = np.where(is_free | (x != box[0]), sense * model.gradient(x), 0.0)
    gain = safe_bound(tangents, (box[0] - x, box[1] - x), costs, sense * at.duals)
    value = float(min(sense * low[m:].sum(), sense * high[m:].sum()))
    is_defined = np.isfinite(model.constraints(x)).all() and math.isfinite(model.objective(x))
    bound = value + gain - 4 * EPSILON * (abs(value) + abs(gain))
    return bound if is_defined and bound < math.inf else -math.inf
