"""How much of a row's violation rounding explains: in its evaluation, or already in its data."""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import EPSILON, Vector, defined
from nlsolve.verdict.slopes import Slopes

ROUNDING = 10 * EPSILON
_LARGEST_RESIDUE, _RESIDUE_BITS = 1e-7, 10


def row_rounding(
    problem: CheckedProblem, slopes: Slopes, body: Vector, values: Vector, magnitudes: Vector
) -> Vector:
    """The error of each row's limit and terms, where the variables have those magnitudes.

    A limit is often what is left of other data, as 0.3 − 0.1 − 0.2 is. So every row has the error
    of a term of size 1, unless its slopes show that it is written in smaller units.
    """
    limits = np.abs(defined(np.clip(body, problem.c_lower, problem.c_upper)))
    terms = slopes.row_sums(values, magnitudes)[:-1]
    unit = slopes.row_sums(values, np.ones(slopes.n))[:-1]
    unit = np.where(slopes.is_constant, 1.0, np.minimum(unit, 1.0))
    return ROUNDING * (limits + terms + unit) + 2 * residues(limits)


def residues(numbers: Vector) -> Vector:
    """The numbers that a cancellation has left, which are tiny and have few bits; 0 for others."""
    leading = np.ldexp(np.frexp(numbers)[0], _RESIDUE_BITS)
    is_residue = (np.abs(numbers) < _LARGEST_RESIDUE) & (leading == np.rint(leading))
    return np.where(is_residue, numbers, 0.0)
