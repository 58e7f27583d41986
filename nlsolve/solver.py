"""One solve, from a Problem to a Result. Each stage is a call on the part that owns it."""

from functools import partial

import numpy as np

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start, given_start
from nlsolve.errors import OptionError
from nlsolve.linalg.threads import thread_count
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.retry import solve_with_retries
from nlsolve.local.runaway import confirm_unbounded
from nlsolve.local.saddle import leave_saddles
from nlsolve.model.checked import CheckedProblem, checked
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Observer, Result, Solution
from nlsolve.support.arrays import Vector
from nlsolve.support.keeping import Kept
from nlsolve.verdict.memory import judge_of

_SMALL = 10_000  # operands, for which it is not worth counting the cores


def solve(
    problem: Problem,
    options: Options,
    observer: Observer | None = None,
    *,
    start_from: Solution | Vector | None = None,
    filter_class: type[Filter] | None = None,
    kept: Kept | None = None,
) -> Result:
    """`kept` is what earlier solves have left, of the same problem with the same options."""
    if options.iisfind:  # the search for a conflict is a layer above, which turns this off
        raise OptionError("iisfind does not apply here; use nlsolve.solve or nlsolve.explain.")
    observer = observer or Observer()
    once = partial(solve_once, start_from=start_from, filter_class=filter_class)
    if (discrete := getattr(problem, "discrete", None)) and not options.relax_integrality:
        from nlsolve.search.integers.search import solve_with_integers

        result = solve_with_integers(once, problem, discrete, options, observer, start_from)
    elif options.multistart > 1:
        from nlsolve.search.multistart.search import solve_from_many_starts

        result = solve_from_many_starts(once, problem, options, observer)
    else:
        result = once(problem, options, observer, kept=kept)
    observer.end(result)
    return result


@np.errstate(all="ignore")  # overflow and NaN are tested for where they matter
def solve_once(
    problem: Problem,
    options: Options,
    observer: Observer,
    *,
    start_from: Solution | Vector | None = None,
    filter_class: type[Filter] | None = None,
    x_start: Vector | None = None,
    kept: Kept | None = None,
    diagnosed: bool = True,
) -> Result:
    """Find one local solution. `x_start` replaces the model's start and `start_from`."""
    progress = Progress(options, observer)

    # 1. The model as the method can rely on it.
    model = checked(problem, options, progress.meter, observer, kept)
    if model.structure and model.structure.size > _SMALL:
        model.structure.use_threads(thread_count(options.threads))
    start = given_start(model, start_from) if x_start is None else Start(x_start)
    if options.derivative_test != "none":
        from nlsolve.verdict.derivative_test import check_derivatives

        check_derivatives(model, start.x, options, observer)

    # 2. The barrier method: on the model, or on smooth problems that stand in for it.
    smooth = partial(_solve_smooth, progress=progress, filter_class=filter_class)
    kinks, stationarity = getattr(problem, "kinks", None), None
    if kinks or model.extras.pairs:
        from nlsolve.local.nonsmooth.solve import solve_nonsmooth
        from nlsolve.local.nonsmooth.stages import Stages

        stages = Stages(smooth, options, progress, filter_class)
        outcome, stationarity = solve_nonsmooth(stages, model, kinks, start)
    else:
        outcome = smooth(model, start, options)

    # 3. The verdict, with the reasons for a failure.
    status, solution = outcome.status, outcome.solution
    diagnosis = [outcome.proof] if outcome.proof else []
    if diagnosed and not (status.solved or diagnosis):
        from nlsolve.verdict.diagnosis import diagnose

        diagnosis = diagnose(model, status, solution, outcome.conflict, kinks)
    if kept is None:
        model.kept.clear()
    return Result(
        **vars(solution),
        status=status,
        iterations=progress.iterations,
        diagnosis=diagnosis,
        counts=dict(progress.meter.counts),
        seconds={**progress.meter.seconds, "total": progress.seconds},
        errors=outcome.errors,
        stationarity=stationarity,
        proved_infeasible=bool(outcome.proof) or any(f.kind == "crossed_bounds" for f in diagnosis),
        _sizes=outcome.sizes,
    )


def _solve_smooth(
    model: CheckedProblem,
    start: Start,
    options: Options,
    progress: Progress,
    filter_class: type[Filter] | None,
) -> Outcome:
    """An attempt is one run of `barrier/loop.py`, and the judge knows what counts as an error."""
    judge = judge_of(model, stated_sizes=options.nlp_scaling_method == "user-scaling")
    attempts = Attempts(judge, progress, filter_class)
    if options.retry:
        outcome = solve_with_retries(attempts, start, options)
        outcome = leave_saddles(attempts, outcome)
    else:
        outcome = attempts.run(start, options, StallWatch())
    return confirm_unbounded(attempts, outcome, options)
