"""The test for success, which uses only the model, a point and its duals.

What the optimality conditions leave, beyond rounding, is a *violation* of each row, and a *pull*
on each variable and row: its entry of ∇f − Jᵀy, or of y. A limit takes up a pull at the price of
the pull times the *room* that is left to it. These are read twice:

- in the model's own units, by Ipopt's test;
- in natural sizes: each violation beside its row, each pull beside the terms that should have
  cancelled, and the sum of the prices, which is the duality gap, beside the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.model._limits import room
from nlsolve.model.checked import as_stated
from nlsolve.model.limits import excess
from nlsolve.model.problem import Problem, Scales
from nlsolve.result import Residuals, Solution
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, chain, defined, filled, max_norm, relative, total
from nlsolve.verdict._leftovers import beyond, prices, pull_noise, steepened, worst_column
from nlsolve.verdict.judge import EXCUSABLE, PROBE, Judge
from nlsolve.verdict.residuals import assess, residuals_beyond
from nlsolve.verdict.rounding import ROUNDING

ACCEPTABLE_GAP = 10  # times the tolerance on the columns
_NEARBY = 1e-2  # the share of the extents over which a pull may change its sign
_VANISHED = 1e-10  # of the objective, or of what its terms were at the start
_MOST_BEND = 1e4  # times a column's terms: huge multipliers would make any pull seem small
_LARGE_MULTIPLIER = 100.0  # s_max in Wächter and Biegler's (5)


class Accuracy(NamedTuple):
    """The reading in natural sizes."""

    rows: float
    columns: float
    gap: float  # without the overshoot
    overshoot: float  # the part of the gap that comes from violations
    residuals: Residuals  # beyond what rounding explains

    @property
    def primal(self) -> float:
        return max(self.rows, self.residuals.primal)

    @property
    def dual(self) -> float:
        return max(self.columns, self.residuals.dual)


class Leftovers:
    """What a solution leaves of the conditions. Pulls and rooms are of variables, then of rows."""

    def __init__(self, judge: Judge, at: Solution) -> None:
        problem, slopes, x = judge.problem, judge.slopes, at.x
        self._judge, self.at, self._extents = judge, at, judge.extents(x)
        values = self._values = slopes.at(x)
        x_noise, sense = ROUNDING * judge.magnitudes(x), -1.0 if problem.maximise else 1.0
        row_noise = judge.rounding(x, at.constraints, values)
        self.violations = judge.violations(at.constraints, row_noise)

        duals = sense * at.duals
        weights = self._weights = chain(-duals, sense)
        pull, self._terms = slopes.column_sums(values, weights)
        jitter = slopes.jitter(x, values, x_noise, self._extents, PROBE)
        jitters = slopes.column_sums(jitter, weights)[1], slopes.of_objective(jitter)
        noise = pull_noise(self._terms, self._extents, *jitters, EXCUSABLE, ROUNDING)
        self.pulls = chain(beyond(pull, noise), np.abs(duals))
        to_bound = room(pull, x, problem.x_lower, problem.x_upper)
        to_limit = room(duals, at.constraints, problem.c_lower, problem.c_upper)
        self.rooms = chain(beyond(to_bound, x_noise), beyond(to_limit, row_noise))
        self.residuals = residuals_beyond(problem, at, values, row_noise, noise)

    def in_own_units(self, scales: Scales) -> tuple[float, float]:
        """The primal and the dual part of Ipopt's error, under that scaling."""
        problem = self._judge.problem
        factors = self._judge.slopes.ones if scales.variables is None else scales.variables
        pulls = scales.objective * self.pulls / chain(factors, scales.rows)
        free = chain(problem.x_lower, problem.c_lower) != chain(problem.x_upper, problem.c_upper)
        s_d, s_c = _excuse(pulls), _excuse(pulls[free])
        dual = np.minimum(pulls / s_d, scales.objective * self.prices / s_c)[free]
        return max_norm(scales.rows * self.violations), max_norm(dual)

    @lazy
    def prices(self) -> Vector:
        """Each pull times its room, less what would be lost in the rounding of the objective."""
        return prices(self.pulls, self.rooms, ROUNDING * self.objective_size)

    @lazy
    def objective_size(self) -> float:
        """|f|, but no more than its terms add up to, as it may be mostly a constant."""
        return min(abs(self.at.objective), total(self._objective_terms))

    @lazy
    def _bends(self) -> Vector:
        """The changes of the slopes when all variables move by their extents."""
        return self._judge.slopes.rates(self.at.x, self._values, self._extents, PROBE)

    @lazy
    def _objective_terms(self) -> Vector:
        slopes = self._judge.slopes
        own, bend = slopes.of_objective(self._values), slopes.of_objective(self._bends)
        return steepened(own, bend, _NEARBY) * self._extents

    def in_natural_sizes(
        self, *, lenient: bool = False, least_rows: Vector | float = 0.0
    ) -> Accuracy:
        """If `lenient`, an objective may have flattened out on its way to a limit at infinity."""
        judge, at, n = self._judge, self.at, len(self.at.x)
        problem, slopes, extents = judge.problem, judge.slopes, self._extents
        if not max(at.residuals) < math.inf:
            return Accuracy(math.inf, math.inf, math.inf, 0.0, at.residuals)
        # At the tip of a cone the slopes vanish, and only curvature is left.
        row_sizes = judge.row_sizes(at.x, steepened(self._values, self._bends, _NEARBY))
        outside = np.abs(excess(at.x, problem.x_lower, problem.x_upper))
        rows = chain(relative(self.violations, row_sizes + least_rows), outside / extents)

        typical = _typical(self._objective_terms)
        if lenient:
            first = _typical(np.abs(defined(problem.gradient(judge.start))) * judge.sizes)
            typical = max(typical, _VANISHED * first)
        least = max(_NEARBY * typical, _VANISHED * abs(at.objective))
        bends = slopes.column_sums(self._bends, self._weights)[0], slopes.of_objective(self._bends)
        gains = self.pulls * np.minimum(self.rooms, chain(extents, row_sizes))
        columns = worst_column(gains[:n], self._terms, extents, *bends, least, _NEARBY, _MOST_BEND)

        near = self.rooms <= chain(extents, filled(slopes.m, math.inf))
        overshoot = self.pulls @ chain(outside, self.violations)
        size = max(typical, self.objective_size)
        gap, overshoot = relative(np.array([total(gains[near]), overshoot]), filled(2, size))
        return Accuracy(max_norm(rows), columns, float(gap), float(overshoot), self.residuals)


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
    model = as_stated(problem)
    judge = Judge(model, stated_sizes=True)
    if not (len(duals) and model.gradient(x).any()):
        duals = np.zeros(len(model.c_lower))
    solution = assess(model, x, duals)
    outside = np.abs(excess(x, model.x_lower, model.x_upper)) / judge.extents(x)
    errors = np.append(judge.row_errors(x), outside)
    return Answer(solution, Leftovers(judge, solution).in_natural_sizes(lenient=True), errors)


def _excuse(multipliers: Vector) -> float:
    """The factor by which Ipopt excuses the errors that come with very large ones."""
    return max(1.0, total(multipliers) / max(1, len(multipliers)) / _LARGE_MULTIPLIER)


def _typical(values: Vector) -> float:
    """The lower median of the positive values."""
    positive = values[values > 0]
    middle = (len(positive) - 1) // 2
    if not len(positive):
        return 0.0
    positive.partition(middle)
    return float(positive[middle])
