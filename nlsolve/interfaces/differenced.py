"""Solves a problem whose derivatives are differences or float32, as accurately as those allow."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isclose
from typing import cast

import numpy as np

from nlsolve.model.differenced import DifferencedProblem
from nlsolve.model.differences import Differences
from nlsolve.model.limits import limits
from nlsolve.model.precision import ADVICE
from nlsolve.model.problem import Problem
from nlsolve.model.view import view_of
from nlsolve.options.table import Options
from nlsolve.result import Result, Solution, Status
from nlsolve.support.arrays import EPSILON, Vector, defined, max_norm
from nlsolve.verdict.tolerances import COLUMN_FACTOR

_LEAST_TOL, _MOST_TOL = 1e-7, 1e-4
_SINGLE = 100.0  # times the functions' precision: a tol that they can meet
_MOST_SOLVES, _NOISY_ITERATIONS = 4, 5
_LIMITS = (Status.ITERATION_LIMIT, Status.CPU_TIME_LIMIT, Status.WALL_TIME_LIMIT, Status.STOPPED)

Start = Solution | Vector | None
Solve = Callable[[Problem, Options, Start], Result]


@np.errstate(all="ignore")
def solve_functions(solve: Solve, problem: Problem, options: Options, start: Start) -> Result:
    """A problem may have `differences`, by its functions' names, and a `precision`."""
    if options.asks_for_differences and not hasattr(problem, "differences"):
        problem = cast(Problem, DifferencedProblem(problem, options))
    if differences := getattr(problem, "differences", None):
        result = _solve_differenced(solve, problem, differences, options, start)
    else:
        is_loose = _precision(problem) > EPSILON and "tol" not in options.given
        chosen = _with_tolerance(options, _SINGLE * _precision(problem)) if is_loose else options
        result = solve(problem, chosen, start)
    if _precision(problem) > EPSILON and not (
        result.status.solved or result.status is Status.STOPPED
    ):
        warnings.warn(ADVICE, stacklevel=4)
    return result


def _solve_differenced(
    solve: Solve,
    problem: Problem,
    differences: Mapping[str, Differences],
    options: Options,
    start: Start,
) -> Result:
    """Their error sets the default `tol`. If they are wrong at the answer, it goes on."""
    x = start.x if isinstance(start, Solution) else problem.x_start if start is None else start
    x = np.clip(x, *limits(problem.x_lower, problem.x_upper))
    for one in differences.values():
        if options.multistart > 1:  # or a start would depend on what its worker did before
            one.keep_steady()
        one.review(x, is_start=True)
    if "tol" not in options.given:
        error = 10 * _error(differences.get("objective"), x)
        options = _with_tolerance(options, max(error, 10 * _SINGLE * _precision(problem)))
    most, iterations, objectives = options.max_iter, 0, []
    for _ in range(_MOST_SOLVES):
        result = solve(problem, options, start)
        iterations, x = iterations + result.iterations, result.x
        result = replace(result, iterations=iterations)
        is_over = result.status in (*_LIMITS, Status.INVALID_NUMBER) or not result.has_point
        if is_over or result.is_on_kink or not sum(one.review(x) for one in differences.values()):
            break
        problem, start = view_of(problem, x_start=x), x
        options = options.replace(max_iter=max(0, most - iterations))
        objectives.append(result.objective)
    else:  # at a kink no step suits, and the verdict stands if the steps no longer matter
        if not isclose(*objectives[-2:], rel_tol=_LEAST_TOL, abs_tol=_LEAST_TOL):
            result = replace(result, status=Status.STEP_TOO_SMALL)
    for name, one in differences.items():
        if (row := one.stencil.stray_row) is not None:
            text = f"Row {row} of {name} depends on a variable that its sparsity leaves out."
            warnings.warn(f"{text} The answer may be false.", stacklevel=2)
    return result


def _precision(problem: Problem) -> float:
    found = [one.precision for one in getattr(problem, "differences", {}).values()]
    return float(max([getattr(problem, "precision", EPSILON), *found]))


def _with_tolerance(options: Options, error: float) -> Options:
    tol = min(max(error, _LEAST_TOL), _MOST_TOL)
    chosen: dict[str, object] = {
        "tol": tol,
        "acceptable_tol": max(Options.acceptable_tol, 10 * tol),
    }
    if COLUMN_FACTOR * tol > Options.unscaled_tol:  # noise, which more iterations will not lower
        chosen |= {"unscaled_tol": COLUMN_FACTOR * tol, "acceptable_iter": _NOISY_ITERATIONS}
    return options.replace(**chosen | options.given)


def _error(objective: Differences | None, x: Vector) -> float:
    """That of the differenced gradient, under the scaling that `tol` refers to."""
    if objective is None or not (error := max_norm(objective.sizes.errors)):
        return 0.0
    steepness = max_norm(defined(objective.jacobian(x))) / Options.nlp_scaling_max_gradient
    return error / max(1.0, steepness)
