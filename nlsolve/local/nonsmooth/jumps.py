"""A point may be stationary on its own side of a jump, while the other side is lower."""

from collections.abc import Iterator

import numpy as np

from nlsolve.expressions.kinks import Kinks
from nlsolve.model.limits import excess
from nlsolve.result import Solution
from nlsolve.support.arrays import Vector, defined, dot, max_norm
from nlsolve.support.scatter import scatter
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.projection import in_null_space
from nlsolve.verdict.rounding import ROUNDING

_BESIDE = 1e-6  # of the variables' extents
_MOST_JUMPS, _MOST_VARIABLES = 20, 3  # that are tried one by one
_SUDDEN = 100.0  # a change, beside what the slopes on both sides explain


def below_a_jump(judge: Judge, kinks: Kinks, at: Solution) -> Vector | None:
    """A point right beside a solution, across a jump, that is better and no less feasible.

    The Lagrangian is compared, so that a jump in a row counts at that row's price.
    """
    problem, slopes, x = judge.problem, judge.slopes, at.x
    lengths = _BESIDE * judge.extents(x) + ROUNDING * np.abs(x)
    lengths[problem.x_lower == problem.x_upper] = 0.0
    steps = list(_steps(judge, kinks, x, lengths))
    if not steps:
        return None
    sense, here = -1.0 if problem.maximise else 1.0, defined(slopes.at(x))
    weights, values = sense * np.append(-at.duals, 1.0), np.append(at.constraints, at.objective)
    missed = np.abs(excess(at.constraints, problem.c_lower, problem.c_upper))
    missed += judge.rounding(x, at.constraints, here)
    is_equality = problem.c_lower == problem.c_upper
    for step in steps:
        point = np.clip(x + step, problem.x_lower, problem.x_upper)
        body = problem.constraints(point)
        changes = np.append(body, problem.objective(point)) - values
        explained = slopes.row_sums(np.abs(here) + np.abs(defined(slopes.at(point))), lengths)
        jumps = np.abs(changes) > _SUDDEN * (explained + ROUNDING * np.abs(values))
        holds = np.abs(excess(body, problem.c_lower, problem.c_upper)) <= missed
        fall = -dot(weights, changes * jumps)
        noise = _BESIDE * abs(at.objective) + dot(np.abs(weights), explained)
        if fall > noise and (holds | is_equality).all():
            return point
    return None


def _steps(judge: Judge, kinks: Kinks, x: Vector, lengths: Vector) -> Iterator[Vector]:
    """Both ways across each jump nearby, along the equalities."""
    problem = judge.problem
    jumps = kinks.jumps(x, lengths * scatter(len(x), 0), _MOST_JUMPS)
    rows, columns = sparsity = problem.jacobian_sparsity
    for j in sorted({j for jump in jumps for j in jump.variables[:_MOST_VARIABLES]}):
        entries = defined(problem.jacobian(x)) * (problem.c_lower == problem.c_upper)[rows]
        along = in_null_space(sparsity, entries * lengths[columns], 1.0 * (np.arange(len(x)) == j))
        if max_norm(along) > _BESIDE:  # or else the equalities leave it no freedom
            yield from (side * lengths * along / max_norm(along) for side in (1, -1))
