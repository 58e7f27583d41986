"""How much of a row's violation rounding explains: in its evaluation, or already in its data."""

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import EPSILON, Vector
from nlsolve.verdict._errors import rounding_errors
from nlsolve.verdict.slopes import Slopes

ROUNDING = 10 * EPSILON


def row_rounding(
    problem: CheckedProblem, slopes: Slopes, body: Vector, values: Vector, magnitudes: Vector
) -> Vector:
    """The error of each row's limit and terms, where the variables have those magnitudes.

    A limit is often what is left of other data, as 0.3 − 0.1 − 0.2 is. So every row has the error
    of a term of size 1, unless its slopes show that it is written in smaller units. A limit that
    is tiny and has few bits is all error.
    """
    terms, units = slopes.row_sums(values, magnitudes), slopes.row_sums(values, slopes.ones)
    lower, upper = problem.c_lower, problem.c_upper
    return rounding_errors(body, lower, upper, terms, units, slopes.is_constant, ROUNDING)
