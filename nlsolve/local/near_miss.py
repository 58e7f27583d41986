"""Solves a model whose rows clash only beyond the seventh digit of its data."""

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import Vector, defined, max_norm
from nlsolve.transforms.units import Sizing
from nlsolve.verdict.residuals import assess

_PRECISION = 1e-7  # of data that was printed, or kept in single precision
_ROOM = 2.0  # times each violation


def near_miss(attempts: Attempts, outcome: Outcome, options: Options) -> Vector | None:
    """The changes of the limits that mend an infeasible outcome, if they are that small."""
    if outcome.status is not Status.INFEASIBLE or outcome.proof or outcome.errors is None:
        return None
    judge, problem, x = attempts.judge, attempts.problem, outcome.solution.x
    missed = excess(outcome.solution.constraints, problem.c_lower, problem.c_upper)
    allowed = min(
        options.acceptable_tol, options.acceptable_constr_viol_tol, options.constr_viol_tol
    )
    if not 2 * _ROOM * max_norm(missed) <= allowed:
        return None
    values = defined(judge.slopes.at(x))
    terms = judge.slopes.row_sums(values, judge.magnitudes(x))[:-1]
    is_small = np.abs(missed) <= _PRECISION * np.maximum(terms, judge.row_sizes(x, values))
    return missed if is_small.all() else None


def solve_nearly(
    attempts: Attempts, best: Outcome, start: Start, options: Options
) -> Outcome | None:
    """A solution with the limits moved. It is no more than acceptable for the model as stated."""
    problem, progress = attempts.problem, attempts.progress
    if progress.limit_reached() or (missed := near_miss(attempts, best, options)) is None:
        return None
    progress.observer.message(
        f"Retry, after a near miss: with limits moved by about {max_norm(missed):.0e}."
    )
    is_equality = problem.c_lower == problem.c_upper
    lower = problem.c_lower + np.where(is_equality, missed, _ROOM * np.minimum(missed, 0.0))
    upper = problem.c_upper + np.where(is_equality, missed, _ROOM * np.maximum(missed, 0.0))
    found = attempts.on(problem.with_row_limits(lower, upper)).run(
        start, options, StallWatch(attempts.affordable()), Sizing.OWN
    )
    if not found.status.solved:
        return None
    solution = assess(problem, found.solution.x, found.solution.duals)
    return found.released()._replace(status=Status.ACCEPTABLE, solution=solution)
