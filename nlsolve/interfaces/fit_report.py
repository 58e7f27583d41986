"""The result of `least_squares`, in SciPy's fields and statuses."""

from contextlib import suppress
from typing import Any

import numpy as np

from nlsolve.errors import EvaluationError
from nlsolve.interfaces.scipy_callbacks import largest_violation, result_class, row_matrix
from nlsolve.model.squares import Linearised, SquaresProblem
from nlsolve.result import Result, Status
from nlsolve.sensitivity.jacobian_covariance import covariance_from
from nlsolve.support.arrays import EPSILON, Mask, Vector, max_norm, sum_by

_MESSAGES = {
    -2: "The callback has stopped the fit.",
    0: "The fit has used all of max_nfev.",
    1: "The conditions of optimality hold.",
    2: "The fall of the cost that is left is within ftol.",
    3: "The step that is left is within xtol.",
    4: "What is left is within both ftol and xtol.",
}
_LIMITS = (Status.ITERATION_LIMIT, Status.CPU_TIME_LIMIT, Status.WALL_TIME_LIMIT)
_MOST_DENSE = 2e7  # entries of a Jacobian from which the covariance is computed


@np.errstate(all="ignore")
def report_fit(problem: SquaresProblem, result: Result, is_spent: bool) -> Any:
    x, m, (rows, columns) = result.x, problem.goal.size, problem.pattern
    at = Linearised(np.full(m, np.nan), np.full(len(rows), np.nan))
    with suppress(EvaluationError):
        at = problem.linearised(x)
    weighed = problem.loss.of(at.residuals)
    gradient = sum_by(columns, at.entries * (weighed.slopes * at.residuals)[rows], len(x))
    entries = at.entries * np.sqrt(np.maximum(weighed.curvatures, EPSILON))[rows]
    reaches = np.sqrt(sum_by(columns, entries**2, len(x)))
    pulls = result.z_lower + result.z_upper if len(result.duals) else gradient
    sides = _sides(x, problem.x_lower, problem.x_upper, pulls, reaches)
    covariance = None
    if (m + len(x)) * len(x) <= _MOST_DENSE:
        covariance = _covariance(problem, result, entries, reaches, sides != 0)
    status, message = _ending(problem, result, is_spent)
    return result_class()(
        message=message,
        success=status > 0,
        status=status,
        fun=at.residuals,
        x=x,
        cost=weighed.cost,
        jac=_as_given(problem, entries),
        grad=gradient,
        optimality=max_norm(np.where(sides, 0.0, gradient - _row_pulls(problem, result))),
        active_mask=sides,
        nfev=problem.evaluations,
        njev=problem.goal.calls["jacobian"],
        nit=result.iterations,
        covariance=covariance,
        standard_errors=None if covariance is None else np.sqrt(covariance.diagonal()),
        multipliers=result.duals,
        maxcv=largest_violation(problem, x, result.constraints),
    )


def summary_of(found: Any, first_cost: float) -> str:
    return (
        f"{found.message}\nThe cost has gone from {first_cost:.4e} to {found.cost:.4e} in "
        f"{found.nfev} evaluations, and the optimality is {found.optimality:.2e}."
    )


def _ending(problem: SquaresProblem, result: Result, is_spent: bool) -> tuple[int, str]:
    if result.status.solved:
        status = problem.settled_by(result.x) or 1
    elif result.status is Status.STOPPED:
        status = 0 if is_spent else -2
    else:
        return 0 if result.status in _LIMITS else -1, result.message
    return status, _MESSAGES[status]


def _sides(values: Vector, lower: Vector, upper: Vector, pulls: Vector, reaches: Vector) -> Any:
    """−1 or 1 at a limit that is nearer than its pull would carry, at a curvature of reaches²."""
    room = np.where(pulls > 0, values - lower, upper - values)
    is_held = (room * reaches**2 < np.abs(pulls)) | (room <= 0)
    return np.where(is_held, np.where(pulls > 0, -1, 1), 0)


def _row_pulls(problem: SquaresProblem, result: Result) -> Vector:
    rows, columns = problem.jacobian_sparsity
    with suppress(EvaluationError):
        return sum_by(columns, problem.jacobian(result.x) * result.duals[rows], len(result.x))
    return np.full(len(result.x), np.nan)


def _covariance(
    problem: SquaresProblem, result: Result, entries: Vector, reaches: Vector, held: Mask
) -> Vector:
    if not result.status.solved:
        return np.full((len(held), len(held)), np.nan)
    rows, lower, upper = row_matrix(problem, result.x), problem.c_lower, problem.c_upper
    stiffness = 1 / np.linalg.norm(rows / np.where(reaches > 0, reaches, np.inf), axis=1)
    is_active = (lower == upper) | (
        _sides(result.constraints, lower, upper, result.duals, stiffness) != 0
    )
    precision = 10 * problem.precision ** (0.5 if problem.differences else 0.8)
    jacobian = problem.gram.dense(entries)
    return covariance_from(jacobian, 2 * result.objective, rows[is_active], held, precision)


def _as_given(problem: SquaresProblem, entries: Vector) -> Any:
    """Sparse if the user's Jacobian or its pattern is."""
    if problem.goal.is_sparse:
        with suppress(ImportError):
            from scipy.sparse import csr_array

            shape = problem.goal.size, len(problem.x_start)
            return csr_array((entries, tuple(problem.pattern)), shape)
    return problem.gram.dense(entries)
