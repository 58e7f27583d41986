"""One run of the barrier method, with fixed options and from a given start."""

from typing import NamedTuple

import numpy as np

from nlsolve.arrays import Vector
from nlsolve.barrier.iterate import Iterate
from nlsolve.barrier.main_phase import MainPhase
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.standard_form import StandardForm
from nlsolve.barrier.start import Start, usable_point
from nlsolve.barrier.termination import measure_errors, solution_at
from nlsolve.errors import EvaluationError
from nlsolve.filters import FILTERS
from nlsolve.filters.base import Filter
from nlsolve.metered import MeteredProblem
from nlsolve.optimality import assess
from nlsolve.options import Options
from nlsolve.result import Errors, Solution, Status


class Outcome(NamedTuple):
    status: Status
    solution: Solution
    errors: tuple[Errors, Errors] | None = None
    conflict: Vector | None = None  # for each row, its weight in an infeasibility
    phase: MainPhase | None = None  # None if there was nothing to iterate on
    iterate: Iterate | None = None


def attempt(
    problem: MeteredProblem,
    start: Start,
    options: Options,
    progress: Progress,
    filter_class: type[Filter] | None,
) -> Outcome:
    crossed = (problem.x_lower > problem.x_upper).any() or (problem.c_lower > problem.c_upper).any()
    if crossed:
        x = np.clip(start.x, problem.x_lower, problem.x_upper)
    else:
        x = usable_point(problem, start.x, options, progress.observer)
    form = StandardForm(problem, options, x)
    if progress.next_number == 0:
        progress.observer.start(form.summary())

    def without_iterating(status: Status | None = None) -> Outcome:
        solution = assess(problem, x, np.zeros(form.m))
        violation = solution.residuals.primal
        if status is None and violation == np.inf:
            status = Status.INVALID_NUMBER
        elif status is None:
            feasible = violation <= min(options.tol, options.unscaled_tol)
            status = Status.OPTIMAL if feasible else Status.INFEASIBLE
        return Outcome(status, solution)

    if crossed:
        return without_iterating(Status.INFEASIBLE)
    if form.first_slack == 0:
        return without_iterating()
    try:
        filter_class = filter_class or FILTERS[options.filter]
        phase = MainPhase(form, start._replace(x=x), filter_class, options, progress)
    except EvaluationError:
        return without_iterating(Status.INVALID_NUMBER)

    status, iterate = phase.run()
    solution = solution_at(form, iterate)
    scaled, unscaled = measure_errors(form, iterate)
    # The objective is that of the point written, which is inside the stated bounds.
    minimised = -solution.objective if problem.maximise else solution.objective
    scaled = scaled._replace(objective=minimised * form.objective_scale)
    errors = scaled, unscaled._replace(objective=minimised)
    conflict = phase.conflict() if status is Status.INFEASIBLE else None
    return Outcome(status, solution, errors, conflict, phase, iterate)
