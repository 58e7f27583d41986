"""One local solution of a Problem."""

from typing import NamedTuple

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.start import given_start
from nlsolve.linalg.threads import thread_count
from nlsolve.local.attempt import Attempts
from nlsolve.local.retry import solve_smooth
from nlsolve.model.checked import checked
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Observer, Result, Solution
from nlsolve.support.arrays import Vector
from nlsolve.support.budget import Budget
from nlsolve.support.keeping import Kept
from nlsolve.verdict.memory import judge_of

_SMALL = 10_000  # operands, for which it is not worth counting the cores


class Request(NamedTuple):
    """What is to be solved, and how."""

    problem: Problem
    options: Options
    start: Solution | Vector | None = None  # in place of the model's own
    filter_class: type[Filter] | None = None
    kept: Kept | None = None  # by earlier solves of the same problem


def solve_locally(
    request: Request, observer: Observer, budget: Budget, *, diagnosed: bool = True
) -> Result:
    """The budget has the limits on time, whatever the options say."""
    problem, options, start_from, filter_class, kept = request
    progress = Progress(options, observer, budget)

    # 1. The model as the method can rely on it.
    model = checked(problem, options, progress.meter, observer, kept)
    if model.expressions and model.expressions.size > _SMALL:
        model.expressions.use_threads(thread_count(options.threads))
    start = given_start(model, start_from)
    if options.derivative_test != "none":
        from nlsolve.verdict.derivative_test import check_derivatives

        check_derivatives(model, start.x, options, observer)

    # 2. The barrier method: on the model, or on smooth problems that stand in for it.
    if model.extras.kinks or model.extras.pairs:
        from nlsolve.local.nonsmooth.solve import NonsmoothSolve
        from nlsolve.local.nonsmooth.stages import Stages

        stages = Stages(options, progress, filter_class)
        outcome, stationarity = NonsmoothSolve(stages, model, start).run()
    else:
        attempts = Attempts(judge_of(model, options), progress, filter_class)
        outcome, stationarity = solve_smooth(attempts, start, options), None

    # 3. The verdict, with the reasons for a failure.
    resumption = None
    if diagnosed and not outcome.status.solved and outcome.status is progress.limit_reached():
        from nlsolve.local.interrupted import at_limit

        outcome, resumption = at_limit(model, outcome, progress, options)
    status, solution = outcome.status, outcome.solution
    diagnosis = [outcome.proof] if outcome.proof else []
    if diagnosed and not status.solved and (outcome.is_final or not diagnosis):
        from nlsolve.verdict.diagnosis import diagnose

        found = diagnose(model, status, solution, outcome.conflict)
        diagnosis += [each for each in found if not (outcome.proof and each.kind == "conflict")]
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
        natural_sizes=outcome.sizes,
        resumption=resumption,
        is_on_kink=outcome.is_smoothed,
    )
