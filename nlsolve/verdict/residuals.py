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
from nlsolve.support.arrays import Vector, defined, max_norm, sum_by


def assess(problem: CheckedProblem, x: Vector, duals: Vector) -> Solution:
    """Evaluate the model at x. Where it is undefined, the residuals are infinite."""
    objective, values = problem.objective(x), problem.constraints(x)
    pull, size = _reduced_gradient(problem, problem.gradient(x), problem.jacobian(x), duals)
    residuals = _residuals(problem, x, values, duals / size, pull / size)
    pull = np.where(np.isfinite(pull), pull, 0.0)
    presses_lower = (-pull if problem.maximise else pull) > 0
    return Solution(
        x=x,
        objective=objective,
        constraints=values,
        duals=duals,
        z_lower=np.where(presses_lower & np.isfinite(problem.x_lower), pull, 0.0),
        z_upper=np.where(~presses_lower & np.isfinite(problem.x_upper), pull, 0.0),
        residuals=residuals if math.isfinite(objective) else Residuals(math.inf, math.inf),
    )


def residuals_beyond(
    problem: CheckedProblem, at: Solution, slopes: Vector, row_noise: Vector, pull_noise: Vector
) -> Residuals:
    """The residuals, less the rounding error of each row and column. `slopes` is J, then ∇f."""
    jacobian, gradient = np.split(slopes, [len(slopes) - len(at.x)])
    pull, size = _reduced_gradient(problem, gradient, jacobian, at.duals)
    pull -= np.clip(pull, -pull_noise, pull_noise)
    values = at.constraints
    for limit in (problem.c_lower, problem.c_upper):
        values = np.where(np.abs(values - limit) <= row_noise, limit, values)
    return _residuals(problem, at.x, values, at.duals / size, pull / size)


def reduced_gradient(problem: CheckedProblem, x: Vector, duals: Vector) -> tuple[Vector, Vector]:
    """∇f − Jᵀy, and the sum of the magnitudes of each entry's terms."""
    rows, columns = problem.jacobian_sparsity
    gradient, terms = defined(problem.gradient(x)), duals[rows] * defined(problem.jacobian(x))
    pull = gradient - sum_by(columns, terms, len(x))
    return pull, np.abs(gradient) + sum_by(columns, np.abs(terms), len(x))


def _reduced_gradient(
    problem: CheckedProblem, gradient: Vector, jacobian: Vector, duals: Vector
) -> tuple[Vector, float]:
    """∇f − Jᵀy, and the largest of its terms and 1."""
    rows, columns = problem.jacobian_sparsity
    terms, free = duals[rows] * jacobian, problem.x_lower != problem.x_upper
    size = max(1.0, max_norm(gradient[free]), max_norm(terms[free[columns]]))
    return gradient - sum_by(columns, terms, len(gradient)), size


def _residuals(
    problem: CheckedProblem, x: Vector, values: Vector, duals: Vector, pull: Vector
) -> Residuals:
    sense = -1.0 if problem.maximise else 1.0
    x_limits = problem.x_lower, problem.x_upper
    c_limits = problem.c_lower, problem.c_upper
    # A fixed variable takes any pull, even an undefined one.
    pull = np.where(x_limits[0] != x_limits[1], sense * pull, 0.0)
    primal = [violations(x, *x_limits), violations(values, *c_limits)]
    dual = [_unopposed(pull, x, *x_limits), _unopposed(sense * duals, values, *c_limits)]
    residuals = (max_norm(np.concatenate(parts)) for parts in (primal, dual))
    return Residuals(*(r if r < math.inf else math.inf for r in residuals))


def violations(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value is outside its limits, relative to the limit."""
    nearest = np.clip(values, lower, upper)
    crossing = np.maximum(lower - upper, 0.0)
    return np.maximum(np.abs(values - nearest), crossing) / np.maximum(1.0, np.abs(nearest))


def pair_violations(pairs: Pairs, at: Solution) -> Vector:
    """How far each pair is from complementarity: the lesser of |F| and x's way to its bound."""
    x = at.x[pairs.variables]
    return np.abs(np.clip(at.constraints[pairs.rows], x - pairs.upper, x - pairs.lower))


def _unopposed(pull: Vector, values: Vector, lower: Vector, upper: Vector) -> Vector:
    """The smaller of each pull and the relative gap to the limit that could take it up."""
    limit = np.where(pull > 0, lower, upper)
    size = np.maximum(1.0, np.abs(np.where(np.isfinite(limit), limit, 0.0)))
    return np.minimum(np.abs(pull), np.abs(np.clip(values, lower, upper) - limit) / size)
