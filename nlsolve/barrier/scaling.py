"""Gradient-based scaling (Wächter and Biegler, section 3.8)."""

import numpy as np

from nlsolve.arrays import Mask, Vector
from nlsolve.errors import EvaluationError
from nlsolve.options import Options
from nlsolve.problem import Problem


def gradient_based_scaling(
    problem: Problem, x: Vector, is_free: Mask, options: Options
) -> tuple[float, Vector]:
    """Factors for the objective and the rows that cap their gradients at x."""
    rows, columns = problem.jacobian_sparsity
    largest = np.zeros(len(problem.c_lower) + 1)  # for each row, then for the objective
    try:
        largest[-1] = _magnitudes(problem.gradient(x), is_free).max(initial=0.0)
        np.maximum.at(largest, rows, _magnitudes(problem.jacobian(x), is_free[columns]))
    except EvaluationError:
        pass  # reported when the start is evaluated
    cap = options.nlp_scaling_max_gradient
    scales = np.maximum(cap / np.maximum(largest, cap), options.nlp_scaling_min_value)
    return float(scales[-1]), scales[:-1]


def _magnitudes(values: Vector, counted: Mask) -> Vector:
    return np.where(counted & np.isfinite(values), np.abs(values), 0.0)
