"""The units of the long sums in a lifted Hessian, which `Evaluator` describes."""

import numpy as np

from nlsolve.model.problem import Sparsity
from nlsolve.support.arrays import Vector, defined


def balanced(sparsity: Sparsity, values: Vector, n: int, long_sums: int) -> Vector:
    """The same Hessian, with each long sum in the unit in which its steepest slope is 1."""
    rows, columns = sparsity
    linking = (rows >= n + long_sums) & (columns < n)
    steepest = np.zeros(long_sums)
    np.maximum.at(steepest, rows[linking] - n - long_sums, np.abs(defined(values[linking])))
    sizes = np.where(steepest > 1e-100, steepest, 1.0)
    units = np.concatenate([np.ones(n), sizes, 1 / sizes])
    scaled: Vector = values * units[rows] * units[columns]
    return scaled
