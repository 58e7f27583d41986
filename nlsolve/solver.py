"""One solve, from a Problem to a Result."""

import numpy as np

from nlsolve.attempt import Attempts
from nlsolve.barrier.patience import Patience
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.start import Start
from nlsolve.derivative_test import check_derivatives
from nlsolve.diagnosis import diagnose
from nlsolve.filters.base import Filter
from nlsolve.metered import MeteredProblem
from nlsolve.options import Options
from nlsolve.problem import Extras, Problem
from nlsolve.result import Observer, Result, Solution
from nlsolve.retry import solve_with_retries


def solve(
    problem: Problem,
    options: Options,
    observer: Observer | None = None,
    *,
    start_from: Solution | None = None,
    filter_class: type[Filter] | None = None,
) -> Result:
    progress = Progress(options, observer or Observer())
    extras: Extras = getattr(problem, "extras", Extras())
    factor = options.obj_scaling_factor
    if options.nlp_scaling_method == "user-scaling":
        factor *= extras.scales.objective if extras.scales else 1.0
        if extras.scales is None:
            progress.observer.message(
                "Notice: user-scaling has no effect: no scaling_factor is set."
            )
    metered = MeteredProblem(problem, extras, progress.meter, flip_sense=factor < 0)
    given = start_from or extras
    x = start_from.x if start_from else metered.x_start
    start = Start(x, given.duals, given.z_lower, given.z_upper)

    # Overflow and NaN are tested for where they matter.
    with np.errstate(all="ignore"):
        if options.derivative_test != "none":
            check_derivatives(metered, x, options, progress.observer)
        attempts = Attempts(metered, progress, filter_class)
        if options.retry:
            outcome = solve_with_retries(attempts, start, options)
        else:
            outcome = attempts.run(start, options, Patience())
        status, solution = outcome.status, outcome.solution
        diagnosis = [] if status.solved else diagnose(metered, status, solution, outcome.conflict)
    return Result(
        **vars(solution),
        status=status,
        iterations=progress.iterations,
        diagnosis=diagnosis,
        counts=dict(progress.meter.counts),
        seconds={**progress.meter.seconds, "total": progress.seconds},
        errors=outcome.errors,
    )
