"""The unscaled optimality test, which uses only the model, a point and the duals.

primal  the largest violation of a bound or a constraint, over max(1, |that limit|).
dual    how far ∇f − Jᵀy and y are from vanishing, except where they press a variable or a row
        against a limit that it touches; over the largest term of ∇f and Jᵀy, or 1.
"""

import math

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Extras, Problem
from nlsolve.result import Residuals, Solution
from nlsolve.support.arrays import Vector, max_norm, sum_by
from nlsolve.support.timing import Meter


def assess(problem: CheckedProblem, x: Vector, duals: Vector) -> Solution:
    """Evaluate the model at x. Where it is undefined, the residuals are infinite."""
    objective, values = problem.objective(x), problem.constraints(x)
    gradient, jacobian = problem.gradient(x), problem.jacobian(x)
    rows, columns = problem.jacobian_sparsity
    terms = duals[rows] * jacobian
    reduced_gradient = gradient - sum_by(columns, terms, len(x))
    sense = -1.0 if problem.maximise else 1.0
    x_limits = problem.x_lower, problem.x_upper
    c_limits = problem.c_lower, problem.c_upper

    # A fixed variable takes any pull, even an undefined one.
    free = x_limits[0] != x_limits[1]
    size = max(1.0, max_norm(gradient[free]), max_norm(terms[free[columns]]))
    pull = np.where(free, sense * reduced_gradient / size, 0.0)
    primal = [violations(x, *x_limits), violations(values, *c_limits)]
    dual = [_unopposed(pull, x, *x_limits), _unopposed(sense * duals / size, values, *c_limits)]
    residuals = (max_norm(np.concatenate(parts)) for parts in (primal, dual))
    defined = math.isfinite(objective)
    reduced_gradient = np.where(np.isfinite(reduced_gradient), reduced_gradient, 0.0)
    presses_lower = sense * reduced_gradient > 0
    return Solution(
        x=x,
        objective=objective,
        constraints=values,
        duals=duals,
        z_lower=np.where(presses_lower & np.isfinite(x_limits[0]), reduced_gradient, 0.0),
        z_upper=np.where(~presses_lower & np.isfinite(x_limits[1]), reduced_gradient, 0.0),
        residuals=Residuals(*(r if defined and r < math.inf else math.inf for r in residuals)),
    )


def assess_answer(problem: Problem, x: Vector, duals: Vector) -> Solution:
    """The same for any solver's answer, which may have no duals."""
    metered = CheckedProblem(problem, Extras(), Meter(), flip_sense=False)
    with np.errstate(all="ignore"):
        return assess(metered, x, duals if len(duals) else np.zeros(len(problem.c_lower)))


def violations(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value is outside its limits, relative to the limit."""
    nearest = np.clip(values, lower, upper)
    crossing = np.maximum(lower - upper, 0.0)
    return np.maximum(np.abs(values - nearest), crossing) / np.maximum(1.0, np.abs(nearest))


def _unopposed(pull: Vector, values: Vector, lower: Vector, upper: Vector) -> Vector:
    """The smaller of each pull and the relative gap to the limit that could take it up."""
    limit = np.where(pull > 0, lower, upper)
    size = np.maximum(1.0, np.abs(np.where(np.isfinite(limit), limit, 0.0)))
    return np.minimum(np.abs(pull), np.abs(np.clip(values, lower, upper) - limit) / size)
