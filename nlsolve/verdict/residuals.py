"""The residuals of a point and its duals, in the units in which the model is written.

primal  the largest violation of a bound or a constraint, over max(1, |that limit|).
dual    how far ∇f − Jᵀy and y are from vanishing, except where they press a variable or a row
        against a limit that it touches; over the largest term of ∇f and Jᵀy, or 1.
"""

import math

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Pairs
from nlsolve.result import Residuals, Solution
from nlsolve.support.arrays import Vector, as_vector, clip, defined, sum_by
from nlsolve.verdict import _errors
from nlsolve.verdict._errors import violations as violations


def assess(problem: CheckedProblem, x: Vector, duals: Vector) -> Solution:
    """Evaluate the model at x. Where it is undefined, the residuals are infinite."""
    x, duals, sense = as_vector(x), as_vector(duals), -1.0 if problem.maximise else 1.0
    objective, values = problem.objective(x), problem.constraints(x)
    pull, size = _reduced_gradient(problem, problem.gradient(x), problem.jacobian(x), duals)
    residuals = _residuals(problem, x, values, duals, pull, size)
    z_lower, z_upper = _errors.bound_multipliers(pull, problem.x_lower, problem.x_upper, sense)
    return Solution(
        x=x,
        objective=objective,
        constraints=values,
        duals=duals,
        z_lower=z_lower,
        z_upper=z_upper,
        residuals=residuals if math.isfinite(objective) else Residuals(math.inf, math.inf),
    )


def residuals_beyond(
    problem: CheckedProblem, at: Solution, slopes: Vector, row_noise: Vector, pull_noise: Vector
) -> Residuals:
    """The residuals, less the rounding error of each row and column. `slopes` is J, then ∇f."""
    size = len(slopes) - len(at.x)
    pull, largest = _reduced_gradient(problem, slopes[size:], slopes[:size], at.duals)
    pull -= clip(pull, -pull_noise, pull_noise)
    return _residuals(problem, at.x, at.constraints, at.duals, pull, largest, row_noise)


def reduced_gradient(problem: CheckedProblem, x: Vector, duals: Vector) -> tuple[Vector, Vector]:
    """∇f − Jᵀy, and the sum of the magnitudes of each entry's terms."""
    rows, columns = problem.jacobian_sparsity
    gradient, terms = defined(problem.gradient(x)), duals[rows] * defined(problem.jacobian(x))
    pull = gradient - sum_by(columns, terms, len(x))
    return pull, np.abs(gradient) + sum_by(columns, np.abs(terms), len(x))


def _reduced_gradient(
    problem: CheckedProblem, gradient: Vector, jacobian: Vector, duals: Vector
) -> tuple[Vector, float]:
    (rows, columns), lower, upper = problem.jacobian_sparsity, problem.x_lower, problem.x_upper
    return _errors.reduced_gradient(gradient, rows, columns, jacobian, duals, lower, upper)


def _residuals(
    problem: CheckedProblem,
    x: Vector,
    values: Vector,
    duals: Vector,
    pull: Vector,
    size: float,
    row_noise: Vector | None = None,
) -> Residuals:
    size = -size if problem.maximise else size
    of_bounds = _errors.worst_residuals(x, problem.x_lower, problem.x_upper, pull, size, True)
    lower, upper = problem.c_lower, problem.c_upper
    of_rows = _errors.worst_residuals(values, lower, upper, duals, size, False, row_noise)
    return Residuals(*map(max, of_bounds, of_rows))


def pair_violations(pairs: Pairs, at: Solution) -> Vector:
    """How far each pair is from complementarity: the lesser of |F| and x's way to its bound."""
    x = at.x[pairs.variables]
    return np.abs(np.clip(at.constraints[pairs.rows], x - pairs.upper, x - pairs.lower))
