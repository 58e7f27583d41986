"""Finds the feasible points that a verdict of unboundedness needs, by solving without f."""

import numpy as np

from nlsolve.barrier.stall_watch import PATIENCE, StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.tolerances import STRICTLY_FEASIBLE

_BRIEF = 10  # iterations without progress
_MILESTONES = 5


def follow_runaway(attempts: Attempts, outcome: Outcome, options: Options) -> Outcome:
    """Iterates that were lost beside a curved feasible set may have feasible neighbours."""
    if outcome.phase is None or outcome.status.code < Status.ITERATION_LIMIT.code:
        return outcome
    divergence = outcome.phase.divergence
    descent, bare = divergence.descent.afresh(), attempts.on(attempts.problem.without_objective())
    if divergence.direction is not None and not attempts.progress.limit_reached():
        attempts.progress.observer.message("The iterates diverge. Looking for a feasible point.")
        found = bare.run(Start(outcome.x_start), options, StallWatch(PATIENCE))
        x = found.solution.x
        if found.status.solved and descent.along_ray(x, divergence.direction):
            solution = assess(attempts.problem, x + divergence.direction, found.solution.duals)
            return outcome._replace(
                status=Status.UNBOUNDED, solution=solution, x_start=x, feasible=True
            )
    for x in divergence.descent.milestones[-_MILESTONES:] if divergence.lost else ():
        if attempts.progress.limit_reached():
            break
        attempts.progress.observer.message("The iterates diverge. Looking for a feasible one.")
        near = bare.run(Start(x), options, StallWatch(_BRIEF)).solution
        descent.visit(near.x)
        if descent.along_curve():
            solution = assess(attempts.problem, near.x, near.duals)
            return outcome._replace(status=Status.UNBOUNDED, solution=solution, feasible=True)
    return outcome


def confirm_unbounded(attempts: Attempts, outcome: Outcome, options: Options) -> Outcome:
    """The outcome itself, unless it is unbounded and a search for a feasible point fails.

    Far out, rounding swallows the limits of the rows: x − y = 1 and x − y = 2 both hold at 1e20.
    """
    if outcome.status is not Status.UNBOUNDED:
        return outcome
    for x in (outcome.x_start, outcome.solution.x):
        is_near = (attempts.judge.magnitudes(x) == np.abs(x)).all()
        if is_near and attempts.judge.holds(x, STRICTLY_FEASIBLE):
            return outcome
    if limit := attempts.progress.limit_reached():
        return outcome._replace(status=limit)
    attempts.progress.observer.message(
        "The objective falls without limit. Looking for a feasible point, without the objective."
    )
    bare = attempts.on(attempts.problem.without_objective())
    found = bare.run(Start(outcome.x_start), options, StallWatch(PATIENCE))
    if found.status.solved:
        return outcome
    stalled = found.status is Status.ITERATION_LIMIT and not attempts.progress.limit_reached()
    return found._replace(
        status=Status.STEP_TOO_SMALL if stalled else found.status,
        solution=assess(attempts.problem, found.solution.x, found.solution.duals),
    )
