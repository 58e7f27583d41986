"""The test for success, which uses only the model, a point and the duals, and holds in any units.

rows     each violation, over the terms of its own row.
columns  each entry of ∇f − Jᵀy that no bound takes up, over the terms of its own column: its
         entries in ∇f and Jᵀy, and the change of their sum when all move by 1% of their extent.
gap      all multipliers times their distances and violations, over the size of the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.model.problem import Extras, Problem
from nlsolve.result import Residuals, Solution
from nlsolve.support.arrays import EPSILON, Vector, defined, max_norm, relative
from nlsolve.support.timing import Meter
from nlsolve.verdict.judge import PROBE, Judge, room
from nlsolve.verdict.residuals import assess, residuals_beyond

ACCEPTABLE_GAP = 10  # times the tolerance on the columns
_NEARBY = 1e-2
_MINOR = 1e-2  # no column counts as less than this share of the objective's typical term
_VANISHED = 1e-10  # nor than this share of the objective, or of what that term was at the start
_MOST_BEND = 1e4
_RUNAWAY = 1e6  # times a variable's size, from which its rounding error is no excuse
_ROUNDING = 10 * EPSILON


class Accuracy(NamedTuple):
    rows: float
    columns: float
    gap: float  # without the overshoot
    overshoot: float  # the part of the gap that comes from violations
    residuals: Residuals  # beyond what rounding explains
    violation: float  # likewise; the largest, in the model's units

    @property
    def primal(self) -> float:
        return max(self.rows, self.residuals.primal)

    @property
    def dual(self) -> float:
        return max(self.columns, self.residuals.dual)


def accuracy(
    judge: Judge, at: Solution, *, lenient: bool = False, least_terms: Vector | float = 0.0
) -> Accuracy:
    """If `lenient`, an objective may have flattened out on its way to a limit at infinity."""
    problem, slopes, x = judge.problem, judge.slopes, at.x
    if not max(at.residuals) < math.inf:
        return Accuracy(math.inf, math.inf, math.inf, 0.0, at.residuals, math.inf)
    values, extents = slopes.at(x), judge.extents(x)
    rates = slopes.rates(x, values, extents, PROBE)

    terms = judge.terms(at.constraints, values, np.abs(x)) + judge.least_terms(values, x)
    missed = judge.violations(at.constraints, values, terms)
    outside = np.abs(excess(x, problem.x_lower, problem.x_upper))
    # At the tip of a cone, slopes vanish along with the variables, and only curvature is left.
    tips = judge.least_terms(rates, x)
    row_errors = relative(missed, terms + tips + judge.stated_terms + least_terms)
    if _is_swamped(judge, terms):
        row_errors[:] = math.inf
    magnitudes = np.minimum(np.abs(x), _RUNAWAY * judge.sizes)
    row_noise = _ROUNDING * judge.terms(at.constraints, values, magnitudes)
    missed = np.maximum(missed - row_noise, 0.0)

    own, own_bend = np.abs(slopes.of_objective(values)), np.abs(slopes.of_objective(rates))
    typical = _typical((own + own_bend) * extents)
    if lenient:
        first = _typical(np.abs(defined(problem.gradient(judge.start))) * judge.sizes)
        typical = max(typical, _VANISHED * first)
    # A constant in the objective must not pass for its size.
    size = max(typical, min(abs(at.objective), float((own + own_bend) @ extents)))

    sense = -1.0 if problem.maximise else 1.0
    weights = sense * np.append(-at.duals, 1.0)
    pull, column_terms = slopes.column_sums(values, weights)
    bend, gross_bend = slopes.column_sums(rates, weights)
    direct = column_terms + max(_MINOR * typical, _VANISHED * abs(at.objective)) / extents
    # Huge multipliers bend a column so much that any error in it would seem small.
    most_bend = own_bend + _MOST_BEND * direct
    excused = min(1.0, _RUNAWAY / max(1.0, max_norm(x / judge.sizes)))
    pull_noise = _ROUNDING * (column_terms + excused * np.minimum(gross_bend, most_bend))
    free_way = np.maximum(room(pull, x, problem.x_lower, problem.x_upper) - _ROUNDING * extents, 0)
    gains = np.maximum(np.abs(pull) - pull_noise, 0.0) * np.minimum(free_way, extents)
    column_sizes = (direct + _NEARBY * np.minimum(np.abs(bend), most_bend)) * extents

    slack = room(sense * at.duals, at.constraints, problem.c_lower, problem.c_upper)
    slack = np.where(slack < np.inf, np.maximum(slack - row_noise, 0.0), terms)
    gap = float(np.abs(at.duals) @ slack + gains[free_way <= extents].sum())
    overshoot = float(np.abs(at.duals) @ missed + np.abs(pull) @ outside)
    return Accuracy(
        max(max_norm(row_errors), max_norm(outside / extents)),
        max_norm(relative(gains, column_sizes)),
        gap / size if size else math.inf if gap else 0.0,
        overshoot / size if size else math.inf if overshoot else 0.0,
        residuals_beyond(problem, at, values, row_noise, pull_noise),
        max_norm(missed),
    )


class Answer(NamedTuple):
    """Any solver's answer, judged as nlsolve judges its own at the acceptable level."""

    solution: Solution
    accuracy: Accuracy
    errors: Vector  # of the rows and then of the bounds, each beside its own size

    def feasible(self, tolerance: float) -> bool:
        return self.accuracy.primal <= tolerance

    def optimal(self, tolerance: float) -> bool:
        found = self.accuracy
        gap = max(found.gap, found.overshoot) / ACCEPTABLE_GAP
        return self.feasible(tolerance) and max(found.dual, gap) <= tolerance


@np.errstate(all="ignore")
def judge_answer(problem: Problem, x: Vector, duals: Vector) -> Answer:
    """The answer may have no duals. Where ∇f = 0 it needs none."""
    extras: Extras = getattr(problem, "extras", Extras())
    model = CheckedProblem(problem, extras, Meter(), flip_sense=False)
    judge = Judge(model, stated_sizes=True)
    if not (len(duals) and model.gradient(x).any()):
        duals = np.zeros(len(model.c_lower))
    solution = assess(model, x, duals)
    outside = np.abs(excess(x, model.x_lower, model.x_upper)) / judge.extents(x)
    errors = np.append(judge.row_errors(x), outside)
    return Answer(solution, accuracy(judge, solution, lenient=True), errors)


def _is_swamped(judge: Judge, terms: Vector) -> bool:
    """Have the equations come to hold only because rounding has swallowed all their constants?"""
    problem, noise = judge.problem, _ROUNDING * terms
    if not (len(noise) and (noise > judge.natural.rows).all()) or judge.has_objective:
        return False
    body = problem.constraints(judge.start)
    return bool((noise > np.abs(excess(body, problem.c_lower, problem.c_upper))).all())


def _typical(values: Vector) -> float:
    """The lower median of the positive values."""
    positive = values[values > 0]
    middle = (len(positive) - 1) // 2
    return float(np.partition(positive, middle)[middle]) if len(positive) else 0.0
