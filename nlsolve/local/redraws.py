"""A walk among the local minima of the violation, for as long as it finds new ones."""

import math

import numpy as np

from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Outcome
from nlsolve.local.series import Series
from nlsolve.local.starts import NEAR_START, Starts
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.result import Status
from nlsolve.support.arrays import Indices, Vector, defined
from nlsolve.support.scatter import spread

_MOST_REDRAWS, _SAME_VIOLATION = 30, 1e-3
_REPEATS_TO_RESTART, _MOST_REPEATS = 2, 5


def redraw_violated_rows(series: Series, starts: Starts) -> None:
    """Only the variables of one violated row move: in a packing, the other pieces are fine."""
    problem, last, repeats = series.attempts.problem, series.best, 0
    for index in range(_MOST_REDRAWS):
        if repeats > _MOST_REPEATS or not _clash_is_boxed(problem, last):
            return
        odds = spread(len(problem.c_lower), index) ** 4
        moved = _variables_of(problem, int((_violations(problem, last) * odds).argmax()))
        if repeats == _REPEATS_TO_RESTART:  # more than one piece is misplaced
            moved = np.flatnonzero(np.isfinite(problem.x_upper - problem.x_lower))
        start = Start(starts.redrawn(index, last.solution.x, moved))
        how = "from new values for a violated row"
        found = series.retry(how, start, NEAR_START, has_deadline=False)
        if series.best.feasible:
            return
        is_minimum = _clash_is_boxed(problem, found)
        is_known = any(
            math.isclose(other.violation, found.violation, rel_tol=_SAME_VIOLATION)
            for other in series.outcomes[:-1]
        )
        repeats = repeats + 1 if is_known or not is_minimum else 0
        if is_minimum:
            last = found


def _clash_is_boxed(problem: CheckedProblem, outcome: Outcome) -> bool:
    """Is it infeasible, with two bounds on each variable of the row that is violated most?"""
    if outcome.status is not Status.INFEASIBLE or not len(problem.c_lower):
        return False
    variables = _variables_of(problem, int(_violations(problem, outcome).argmax()))
    return bool(np.isfinite((problem.x_upper - problem.x_lower)[variables]).all())


def _violations(problem: CheckedProblem, outcome: Outcome) -> Vector:
    return defined(np.abs(excess(outcome.solution.constraints, problem.c_lower, problem.c_upper)))


def _variables_of(problem: CheckedProblem, row: int) -> Indices:
    rows, columns = problem.jacobian_sparsity
    variables: Indices = columns[rows == row]
    return variables
