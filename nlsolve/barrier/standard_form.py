"""A user's Problem as a Form: scaled, minimised, with slacks and without fixed variables."""

import copy
import math
from typing import Self

import numpy as np

from nlsolve.arrays import Vector
from nlsolve.barrier.bounds import Bounds, pushed_inside
from nlsolve.barrier.scaling import gradient_based_scaling
from nlsolve.errors import EvaluationError
from nlsolve.linalg.matrix import joined
from nlsolve.options import Options
from nlsolve.problem import Problem, Sparsity, limits
from nlsolve.result import BoundCounts, Summary


class StandardForm:
    """The variables are the free ones of the problem, then a slack for each inequality.

    Rows keep their order. An equality becomes scale·(c(x) − target) = 0 and an inequality
    scale·c(x) − slack = 0, with its bounds on the slack.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        x_lower, x_upper = limits(problem.x_lower, problem.x_upper)
        c_lower, c_upper = limits(problem.c_lower, problem.c_upper)
        is_free, is_inequality = x_lower != x_upper, c_lower != c_upper
        self.free, self.inequalities = np.flatnonzero(is_free), np.flatnonzero(is_inequality)
        self.first_slack = len(self.free)
        self.n, self.m = self.first_slack + len(self.inequalities), len(c_lower)
        self._fixed_values = np.where(is_free, 0.0, x_lower)
        self._targets = np.where(is_inequality, 0.0, c_lower)

        place = np.cumsum(is_free) - 1
        rows, columns = problem.jacobian_sparsity
        self._jacobian_entries = np.flatnonzero(is_free[columns])
        rows, columns = rows[self._jacobian_entries], place[columns[self._jacobian_entries]]
        slacks = Sparsity(self.inequalities, np.arange(self.first_slack, self.n))
        self.jacobian_sparsity = joined(Sparsity(rows, columns), slacks)
        first, second = problem.hessian_sparsity
        kept = self._hessian_entries = np.flatnonzero(is_free[first] & is_free[second])
        self.hessian_sparsity = joined(Sparsity(place[first[kept]], place[second[kept]]))

        x_limits = _relaxed(x_lower[self.free], x_upper[self.free], options)
        self._x_start = pushed_inside(
            problem.x_start[self.free], *x_limits, options.bound_push, options.bound_frac
        )
        self.objective_scale, self.row_scales = 1.0, np.ones(self.m)
        if options.nlp_scaling_method == "gradient-based":
            self.objective_scale, self.row_scales = gradient_based_scaling(
                problem, self.original(self._x_start), is_free, options
            )
        self._objective_factor = self.objective_scale * (-1.0 if problem.maximise else 1.0)
        self._jacobian_scales = self.row_scales[rows]
        self._slack_entries = np.full(len(self.inequalities), -1.0)

        c_limits = _relaxed(c_lower[self.inequalities], c_upper[self.inequalities], options)
        slack_limits = (self.row_scales[self.inequalities] * side for side in c_limits)
        self.bounds = Bounds(*map(np.concatenate, zip(x_limits, slack_limits, strict=True)))

    def objective(self, x: Vector) -> float:
        value = self._objective_factor * self.problem.objective(self.original(x))
        if not math.isfinite(value):
            raise EvaluationError("the objective is undefined")
        return value

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self.n)
        free_part = self.problem.gradient(self.original(x))[self.free]
        gradient[: self.first_slack] = self._objective_factor * free_part
        return _defined(gradient, "the gradient")

    def constraints(self, x: Vector) -> Vector:
        values = self.row_scales * (self.problem.constraints(self.original(x)) - self._targets)
        values[self.inequalities] -= x[self.first_slack :]
        return _defined(values, "a constraint")

    def jacobian(self, x: Vector) -> Vector:
        values = self.problem.jacobian(self.original(x))[self._jacobian_entries]
        values = np.concatenate([self._jacobian_scales * values, self._slack_entries])
        return _defined(values, "the Jacobian")

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        values = self.problem.hessian(
            self.original(x), weight * self._objective_factor, self.row_scales * y
        )
        return _defined(values[self._hessian_entries], "the Hessian")

    def for_barrier(self, mu: float) -> Self:
        return self

    def start(self, options: Options) -> Vector:
        """The problem's starting point, with slacks to match, strictly inside all bounds."""
        x = np.concatenate([self._x_start, np.zeros(len(self.inequalities))])
        x[self.first_slack :] = pushed_inside(
            self.constraints(x)[self.inequalities],
            *self._slack_limits(),
            options.slack_bound_push,
            options.slack_bound_frac,
        )
        return x

    def tightened(self) -> Self:
        """This form with a hundredth of the relaxation of the variables' bounds."""
        lower, upper = self.bounds.lower.copy(), self.bounds.upper.copy()
        for relaxed, stated in ((lower, self.problem.x_lower), (upper, self.problem.x_upper)):
            part, target = relaxed[: self.first_slack], stated[self.free]
            part[:] = np.where(np.isfinite(part), target + (part - target) / 100, part)
        form = copy.copy(self)
        form.bounds = Bounds(lower, upper)
        return form

    def original(self, x: Vector) -> Vector:
        """The problem's variables at a point of this form."""
        values: Vector = self._fixed_values.copy()
        values[self.free] = x[: self.first_slack]
        return values

    def original_duals(self, y: Vector) -> Vector:
        return -y * self.row_scales / self._objective_factor

    def violations(self, x: Vector, constraints: Vector) -> Vector:
        """By how much each scaled row misses its own bounds, whatever its slack is."""
        violations = constraints.copy()
        body = constraints[self.inequalities] + x[self.first_slack :]
        violations[self.inequalities] = body - np.clip(body, *self._slack_limits())
        return violations

    def summary(self) -> Summary:
        lower, upper, first = self.bounds.lower, self.bounds.upper, self.first_slack
        rows = self.jacobian_sparsity.rows[: len(self._jacobian_entries)]
        inequality_nonzeros = int(np.bincount(rows, minlength=self.m)[self.inequalities].sum())
        return Summary(
            variables=_count_bounds(lower[:first], upper[:first]),
            inequalities=_count_bounds(lower[first:], upper[first:]),
            equalities=self.m - len(self.inequalities),
            equality_nonzeros=len(rows) - inequality_nonzeros,
            inequality_nonzeros=inequality_nonzeros,
            hessian_nonzeros=len(self._hessian_entries),
        )

    def _slack_limits(self) -> tuple[Vector, Vector]:
        return self.bounds.lower[self.first_slack :], self.bounds.upper[self.first_slack :]


def _relaxed(lower: Vector, upper: Vector, options: Options) -> tuple[Vector, Vector]:
    """Bounds moved slightly outward, so that a feasible set without an interior gains one."""

    def margin(bound: Vector) -> Vector:
        size = np.clip(np.abs(bound), 1.0, 1e300)
        return np.minimum(options.bound_relax_factor * size, options.constr_viol_tol)

    return lower - margin(lower), upper + margin(upper)


def _defined(values: Vector, what: str) -> Vector:
    if not np.isfinite(values).all():
        raise EvaluationError(f"{what} is undefined")
    return values


def _count_bounds(lower: Vector, upper: Vector) -> BoundCounts:
    kinds = np.bincount(np.isfinite(lower) + 2 * np.isfinite(upper), minlength=4)
    _, lower_only, upper_only, both = kinds.tolist()
    return BoundCounts(len(lower), lower_only, both, upper_only)
