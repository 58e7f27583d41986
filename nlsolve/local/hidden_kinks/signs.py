"""What shows that callbacks are not smooth: a jump in a slope, or an answer on a plateau."""

import numpy as np

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.ranking import far_better
from nlsolve.result import Status
from nlsolve.support.arrays import Vector, defined, max_norm, relative
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.tolerances import FEASIBLE

_REACH, _HALVINGS = 0.05, 8  # of the lengths
_JUMP, _LEAST_JUMP = 0.5, 1e-4  # of the change over eight times the way, and of the slopes


def lengths_at(judge: Judge, x: Vector) -> Vector:
    """The extents, but no less than the variables: a kink makes its natural size seem tiny."""
    return np.maximum(judge.extents(x), np.abs(x - judge.origin))


def has_kink_near(judge: Judge, x: Vector) -> bool:
    """On a short way through x, a smooth slope's change halves with the way, and a jump stays."""
    problem, slopes, extents = judge.problem, judge.slopes, lengths_at(judge, x)
    step = slopes.step(x, _REACH * extents)
    ends = [np.clip(x + side * step, problem.x_lower, problem.x_upper) for side in (-0.7, 1)]
    values = [defined(slopes.at(end)) for end in ends]
    sizes = slopes.row_sums(np.maximum(*np.abs(values)), extents)[slopes.rows]

    def change(one: Vector, other: Vector) -> float:
        return max_norm(relative(np.abs(one - other) * extents[slopes.columns], sizes))

    changes = []
    for _ in range(_HALVINGS):
        middle = (ends[0] + ends[1]) / 2
        between = defined(slopes.at(middle))
        calmer = int(change(values[1], between) < change(values[0], between))
        ends[calmer], values[calmer] = middle, between
        changes.append(change(*values))
        if changes[-1] < _LEAST_JUMP:
            return False
    return changes[-1] >= _JUMP * changes[-4]


def unless_on_plateau(attempts: Attempts, outcome: Outcome) -> Outcome:
    """Beyond a table's end all slopes vanish. That is no answer if an iterate was far lower."""
    problem, best = attempts.problem, attempts.progress.best
    if not (outcome.status.solved and best and form_of(best).problem is problem):
        return outcome
    form = form_of(best)
    x = form.original(best.point.x).copy()
    lower = outcome._replace(minimised=best.point.objective / form.objective_scale, feasible=True)
    if not far_better(lower, outcome):
        return outcome
    flat = (problem.gradient(outcome.solution.x) == 0) & (problem.gradient(x) != 0)
    if not (flat.any() and attempts.judge.holds(x, FEASIBLE)):
        return outcome
    solution = assess(problem, x, form.original_duals(x, best.y))
    return lower._replace(status=Status.STEP_FAILED, solution=solution)
