"""A user's Problem as a Form: scaled, minimised, with slacks and without fixed variables."""

import copy
import math
from typing import Self

import numpy as np

from nlsolve.errors import EvaluationError, HaltError
from nlsolve.forms.bounds import Bounds, relaxed
from nlsolve.linalg.matrix import joined
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.domain_errors import describe_undefined
from nlsolve.model.problem import Scales, Sparsity
from nlsolve.options.table import Options
from nlsolve.result import BoundCounts, Summary
from nlsolve.support.arrays import Mask, Vector, max_norm


def free_variables(problem: CheckedProblem, options: Options) -> Mask:
    keep_all = options.fixed_variable_treatment == "relax_bounds" and options.bound_relax_factor > 0
    is_free: Mask = (problem.x_lower != problem.x_upper) | keep_all
    return is_free


class StandardForm:
    """The variables are the free ones of the problem, then a slack for each inequality.

    Rows keep their order. An equality becomes scale·(c(x) − target) = 0 and an inequality
    scale·c(x) − slack = 0, with its bounds on the slack.
    """

    def __init__(self, problem: CheckedProblem, options: Options, scales: Scales) -> None:
        self.problem, self._halts = problem, options.halt_on_ampl_error
        is_free = free_variables(problem, options)
        is_inequality = problem.c_lower != problem.c_upper
        self.free, self.inequalities = np.flatnonzero(is_free), np.flatnonzero(is_inequality)
        self.first_slack = len(self.free)
        self.n, self.m = self.first_slack + len(self.inequalities), len(is_inequality)
        self._fixed_values: Vector = np.where(is_free, 0.0, problem.x_lower)
        self._targets = np.where(is_inequality, 0.0, problem.c_lower)

        place = np.cumsum(is_free) - 1
        rows, columns = problem.jacobian_sparsity
        kept = self._jacobian_entries = _selection(is_free[columns])
        slacks = Sparsity(self.inequalities, np.arange(self.first_slack, self.n))
        self.jacobian_sparsity = joined(Sparsity(rows[kept], place[columns[kept]]), slacks)

        if options.hessian_approximation == "exact":
            rows, columns = problem.hessian_sparsity
        else:  # the model's diagonal, on the variables that can have curvature
            rows = columns = np.arange(problem.extras.nonlinear_variables or len(is_free))
        kept = self._hessian_entries = _selection(is_free[rows] & is_free[columns])
        self.hessian_sparsity = joined(Sparsity(place[rows[kept]], place[columns[kept]]))

        self._scale(scales)
        self._stated = (
            np.append(problem.x_lower[self.free], problem.c_lower[self.inequalities]),
            np.append(problem.x_upper[self.free], problem.c_upper[self.inequalities]),
        )
        # Ipopt relaxes in the user's units, whatever the scaling.
        automatic = options.nlp_scaling_method == "automatic"
        lower, upper = relaxed(*self._stated, options, self.all_units if automatic else 1.0)
        self.bounds = Bounds(lower / self.all_units, upper / self.all_units)

    def _scale(self, scales: Scales) -> None:
        self.scales, self.objective_scale, self.row_scales = scales, scales.objective, scales.rows
        self.objective_factor = scales.objective * (-1.0 if self.problem.maximise else 1.0)
        factors = scales.variables
        # What 1 of each scaled variable is in the problem; and the same with the slacks.
        self.units = np.ones(self.first_slack) if factors is None else 1 / factors[self.free]
        self.all_units = np.append(self.units, 1 / scales.rows[self.inequalities])
        rows, columns = self.jacobian_sparsity
        size = len(rows) - len(self.inequalities)
        self._jacobian_scales = scales.rows[rows[:size]] * self.units[columns[:size]]
        rows, columns = self.hessian_sparsity
        self._hessian_scales = None if factors is None else self.units[rows] * self.units[columns]
        self._last_x = self._last_original = np.zeros(0)

    def objective(self, x: Vector) -> float:
        value = self.objective_factor * self.problem.objective(self.original(x))
        if not math.isfinite(value):
            raise self._undefined(x)
        return value

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self.n)
        free_part = self.problem.gradient(self.original(x))[self.free]
        gradient[: self.first_slack] = self.objective_factor * self.units * free_part
        return self._defined(gradient, x)

    def constraints(self, x: Vector) -> Vector:
        values = self.row_scales * (self.problem.constraints(self.original(x)) - self._targets)
        values[self.inequalities] -= x[self.first_slack :]
        return self._defined(values, x)

    def jacobian(self, x: Vector) -> Vector:
        values, size = np.empty(len(self.jacobian_sparsity.rows)), len(self._jacobian_scales)
        entries = self.problem.jacobian(self.original(x))[self._jacobian_entries]
        np.multiply(self._jacobian_scales, entries, out=values[:size])
        values[size:] = -1.0
        return self._defined(values, x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        values = self.problem.hessian(
            self.original(x), weight * self.objective_factor, self.row_scales * y
        )[self._hessian_entries]
        if self._hessian_scales is not None:
            values = values * self._hessian_scales
        return self._defined(values, x)

    def for_barrier(self, mu: float) -> Self:
        return self

    def tightened(self, share: float) -> Self:
        """This form with that share of the relaxation of its bounds."""
        form = copy.copy(self)
        sides = zip((self.bounds.lower, self.bounds.upper), self._stated_limits(), strict=True)
        form.bounds = Bounds(
            *(np.where(np.isfinite(side), to + share * (side - to), side) for side, to in sides)
        )
        return form

    def rescaled(self, scales: Scales) -> Self:
        """The same problem, relaxed as much, in other units."""
        form = copy.copy(self)
        form._scale(scales)
        ratio = self.all_units / form.all_units
        form.bounds = Bounds(self.bounds.lower * ratio, self.bounds.upper * ratio)
        return form

    def oversteps(self, x: Vector) -> bool:
        """Does the point make use of the relaxation?"""
        lower, upper = self._stated_limits()
        return bool((x < lower).any() or (x > upper).any())

    def _stated_limits(self) -> tuple[Vector, Vector]:
        return self._stated[0] / self.all_units, self._stated[1] / self.all_units

    def original(self, x: Vector) -> Vector:
        """The problem's variables at a point of this form."""
        if x is not self._last_x:
            self._last_x, self._last_original = x, self._fixed_values.copy()
            self._last_original[self.free] = self.units * x[: self.first_slack]
        return self._last_original

    def original_duals(self, y: Vector) -> Vector:
        return -y * self.row_scales / self.objective_factor

    def violations(self, x: Vector, constraints: Vector) -> Vector:
        """By how much each scaled row misses its own bounds, whatever its slack is."""
        if not len(self.inequalities):
            return constraints
        lower, upper = self.bounds.lower[self.first_slack :], self.bounds.upper[self.first_slack :]
        violations = constraints.copy()
        body = constraints[self.inequalities] + x[self.first_slack :]
        violations[self.inequalities] = body - np.minimum(np.maximum(body, lower), upper)
        return violations

    def summary(self) -> Summary:
        lower, upper, first = self.bounds.lower, self.bounds.upper, self.first_slack
        rows = self.jacobian_sparsity.rows[: len(self._jacobian_scales)]
        inequality_nonzeros = int(np.bincount(rows, minlength=self.m)[self.inequalities].sum())
        return Summary(
            variables=count_bounds(lower[:first], upper[:first]),
            inequalities=count_bounds(lower[first:], upper[first:]),
            equalities=self.m - len(self.inequalities),
            equality_nonzeros=len(rows) - inequality_nonzeros,
            inequality_nonzeros=inequality_nonzeros,
            hessian_nonzeros=len(self.hessian_sparsity.rows),
        )

    def _defined(self, values: Vector, x: Vector) -> Vector:
        if not max_norm(values) < math.inf:
            raise self._undefined(x)
        return values

    def _undefined(self, x: Vector) -> Exception:
        self.problem.last_undefined = self.original(x)
        if self._halts:
            return HaltError(describe_undefined(self.problem, self.original(x)))
        return EvaluationError()


def _selection(wanted: Mask) -> Mask | slice:
    """An index for the wanted entries that makes no copy if that is all of them."""
    return slice(None) if wanted.all() else wanted


def count_bounds(lower: Vector, upper: Vector) -> BoundCounts:
    kinds = np.bincount(np.isfinite(lower) + 2 * np.isfinite(upper), minlength=4)
    _, lower_only, upper_only, both = kinds.tolist()
    return BoundCounts(len(lower), lower_only, both, upper_only)
