"""Scale factors: the user's, or gradient-based (Wächter and Biegler, section 3.8)."""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.support.arrays import Mask, Vector


def choose_scales(problem: CheckedProblem, x: Vector, is_free: Mask, options: Options) -> Scales:
    """All are positive: a negative factor on the objective has already flipped its sense."""
    scales = Scales(1.0, np.ones(len(problem.c_lower)))
    if options.nlp_scaling_method == "user-scaling":
        scales = problem.extras.scales or scales
    elif options.nlp_scaling_method == "gradient-based":
        scales = _gradient_based(problem, x, is_free, options)
    return scales._replace(objective=abs(scales.objective * options.obj_scaling_factor))


def _gradient_based(problem: CheckedProblem, x: Vector, is_free: Mask, options: Options) -> Scales:
    """Factors for the objective and the rows that cap their gradients at x."""
    rows, columns = problem.jacobian_sparsity
    largest = np.zeros(len(problem.c_lower) + 1)  # for each row, then for the objective
    largest[-1] = _magnitudes(problem.gradient(x), is_free).max(initial=0.0)
    np.maximum.at(largest, rows, _magnitudes(problem.jacobian(x), is_free[columns]))
    cap = options.nlp_scaling_max_gradient
    scales = np.maximum(cap / np.maximum(largest, cap), options.nlp_scaling_min_value)
    return Scales(float(scales[-1]), scales[:-1])


def _magnitudes(values: Vector, counted: Mask) -> Vector:
    return np.where(counted & np.isfinite(values), np.abs(values), 0.0)
