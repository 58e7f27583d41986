"""Solves a problem whose derivatives may be differences, as accurately as those allow."""

from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np

from nlsolve.interfaces.functions import solve
from nlsolve.model.pieces import Function, PiecedProblem
from nlsolve.options.table import Options
from nlsolve.result import Result, Status
from nlsolve.support.arrays import EPSILON, Vector, defined, max_norm

_LEAST_TOL, _MOST_TOL = 1e-7, 1e-4
_MOST_SOLVES, _LENIENCY = 4, 100.0  # a further solve is dear, and needs more cause
_LIMITS = (Status.ITERATION_LIMIT, Status.CPU_TIME_LIMIT, Status.WALL_TIME_LIMIT, Status.STOPPED)


@np.errstate(all="ignore")
def solve_differenced(problem: PiecedProblem, options: dict[str, Any]) -> Result:
    """Their error sets the default `tol`. If the steps are wrong at the answer, it goes on."""
    if not any(f.differences for f in problem.functions):
        return solve(problem, **options)
    start = np.clip(problem.x_start, problem.x_lower, problem.x_upper)
    _fit(problem, start)
    if "tol" not in options:
        tol = min(max(10 * _error(problem.goal, start), _LEAST_TOL), _MOST_TOL)
        options = {"tol": tol, "acceptable_tol": max(Options.acceptable_tol, 10 * tol)} | options
    limits = Options(**{name: value for name, value in options.items() if name.startswith("max")})
    budget = limits.budget()
    iterations, left, objectives = 0, dict[str, Any](), []
    for _ in range(_MOST_SOLVES):
        result = solve(problem, **options | left)
        iterations, x = iterations + result.iterations, result.x
        result = replace(result, iterations=iterations)
        if result.status in _LIMITS or result.status is Status.INVALID_NUMBER:
            return result
        if not _fit(problem, x, _LENIENCY):
            return result
        problem.x_start = x
        objectives.append(result.objective)
        wall, cpu = (max(EPSILON, seconds) for seconds in budget.left)
        left = {"max_iter": max(0, limits.max_iter - iterations)}
        left |= {"max_wall_time": wall, "max_cpu_time": cpu}
    # At a kink no step suits. The verdict stands if the steps no longer matter.
    if isclose(*objectives[-2:], rel_tol=_LEAST_TOL, abs_tol=_LEAST_TOL):
        return result
    return replace(result, status=Status.STEP_TOO_SMALL)


def _fit(problem: PiecedProblem, x: Vector, leniency: float = 1.0) -> bool:
    """Have any steps changed? Those that the user has set do not."""
    changes = [
        f.differences.fit(x, f.values(x), leniency)
        for f in problem.functions
        if f.differences and f.piece.step is None and f.piece.relative_step is None
    ]
    return any(changes)


def _error(objective: Function, x: Vector) -> float:
    """That of the differenced gradient, under the scaling that `tol` refers to."""
    if not objective.differences:
        return 0.0
    steepness = (
        max_norm(defined(objective.differences.jacobian(x, objective.values(x))))
        / Options.nlp_scaling_max_gradient
    )
    return max_norm(objective.differences.errors) / max(1.0, steepness)
