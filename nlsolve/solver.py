"""One solve, from a Problem to a Result."""

import numpy as np

from nlsolve.barrier.main_phase import MainPhase
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.standard_form import StandardForm
from nlsolve.barrier.termination import measure_errors, solution_at
from nlsolve.errors import EvaluationError
from nlsolve.metered import MeteredProblem
from nlsolve.optimality import assess
from nlsolve.options import Options
from nlsolve.problem import Problem
from nlsolve.result import Errors, Observer, Result, Solution, Status


def solve(problem: Problem, options: Options, observer: Observer | None = None) -> Result:
    metered = MeteredProblem(problem)
    progress = Progress(options, observer or Observer())
    # Overflow and NaN are tested for where they matter.
    with np.errstate(all="ignore"):
        status, solution, errors = _solve(metered, options, progress)
    return Result(
        status=status,
        solution=solution,
        iterations=progress.iterations,
        errors=errors,
        evaluations=metered.counts,
        evaluation_seconds=metered.seconds,
        seconds=progress.seconds,
    )


def _solve(
    problem: Problem, options: Options, progress: Progress
) -> tuple[Status, Solution, tuple[Errors, Errors] | None]:
    def at_start() -> Solution:
        x = np.clip(problem.x_start, problem.x_lower, problem.x_upper)
        return assess(problem, x, np.zeros(len(problem.c_lower)))

    form = StandardForm(problem, options)
    progress.observer.start(form.summary())
    if (problem.x_lower > problem.x_upper).any() or (problem.c_lower > problem.c_upper).any():
        return Status.INFEASIBLE, at_start(), None
    if form.first_slack == 0:
        solution = at_start()
        if solution.residuals.primal == np.inf:
            return Status.INVALID_NUMBER, solution, None
        feasible = solution.residuals.primal <= min(options.tol, options.unscaled_tol)
        return Status.OPTIMAL if feasible else Status.INFEASIBLE, solution, None
    try:
        phase = MainPhase(form, options, progress)
    except EvaluationError:
        return Status.INVALID_NUMBER, at_start(), None
    status, iterate = phase.run()
    solution = solution_at(form, iterate)
    scaled, unscaled = measure_errors(form, iterate)
    minimised = -solution.objective if problem.maximise else solution.objective
    scaled = scaled._replace(objective=minimised * form.objective_scale)
    return status, solution, (scaled, unscaled._replace(objective=minimised))
