"""A user's Problem as a Form: scaled, minimised, with slacks and without fixed variables."""

import copy
import math
from typing import Self

import numpy as np

from nlsolve.errors import EvaluationError, HaltError
from nlsolve.forms.bounds import Bounds, free_variables, relaxed
from nlsolve.linalg.matrix import joined
from nlsolve.model.problem import Scales, Sparsity
from nlsolve.options.table import Options
from nlsolve.support.arrays import Mask, Vector, max_norm
from nlsolve.transforms.presolve import Presolve
from nlsolve.verdict.sizes import Sizes


class StandardForm:
    """The variables are the free ones of the problem, then a slack for each inequality.

    The rows that presolve keeps stay in order. An equality becomes scale·(c(x) − target) = 0 and
    an inequality scale·c(x) − slack = 0, with its bounds on the slack.
    """

    def __init__(
        self, presolve: Presolve, options: Options, scales: Scales, sizes: Sizes | None = None
    ) -> None:
        problem = self.problem = presolve.problem
        self.presolve, self._halts = presolve, options.halt_on_ampl_error
        is_free = free_variables(presolve.x_lower, presolve.x_upper, options)
        self.rows = _selection(presolve.kept)
        c_lower, c_upper = problem.c_lower[self.rows], problem.c_upper[self.rows]
        is_inequality = c_lower != c_upper
        self.free, self.inequalities = np.flatnonzero(is_free), np.flatnonzero(is_inequality)
        self._free = _selection(is_free)
        self.first_slack = len(self.free)
        self.n, self.m = self.first_slack + len(self.inequalities), len(is_inequality)
        self._fixed_values: Vector = np.where(is_free, 0.0, presolve.x_lower)
        self._targets = np.where(is_inequality, 0.0, c_lower)

        place, row_place = (
            np.cumsum(mask, dtype=np.int32) - 1 for mask in (is_free, presolve.kept)
        )
        rows, columns = problem.jacobian_sparsity
        kept = self._jacobian_entries = _selection(is_free[columns] & presolve.kept[rows])
        slacks = Sparsity(self.inequalities, np.arange(self.first_slack, self.n))
        own = Sparsity(row_place[rows[kept]], place[columns[kept]])
        self.jacobian_sparsity = joined(own, slacks)

        self.long_sums = 0
        if options.hessian_approximation == "exact":
            self.long_sums, (rows, columns) = problem.long_sums, problem.lifted_sparsity
        else:  # the model's diagonal, on the variables that can have curvature
            rows = columns = np.arange(problem.extras.nonlinear_variables or len(is_free))
        place = np.append(place, np.arange(self.n, self.n + 2 * self.long_sums, dtype=np.int32))
        is_free = np.append(is_free, np.ones(2 * self.long_sums, bool))
        kept = self._hessian_entries = _selection(is_free[rows] & is_free[columns])
        self.hessian_sparsity = Sparsity(place[rows[kept]], place[columns[kept]])

        self._scale(scales)
        self.lengths: Vector | None = None  # the natural sizes, in the first units
        if sizes:
            of_slacks = sizes.rows[self.rows][self.inequalities]
            self.lengths = np.append(sizes.variables[self.free], of_slacks) / self.all_units
        self._stated = (
            np.append(presolve.x_lower[self.free], c_lower[self.inequalities]),
            np.append(presolve.x_upper[self.free], c_upper[self.inequalities]),
        )
        # Ipopt relaxes in the user's units, whatever the scaling.
        automatic = options.nlp_scaling_method == "automatic"
        lower, upper = relaxed(*self._stated, options, self.all_units if automatic else None)
        self.bounds = Bounds(lower / self.all_units, upper / self.all_units)
        self.may_lack_interior = len(self.bounds) > 0
        structure = problem.structure
        self.has_linear_rows = bool(structure and structure.plain_rows[0][self.rows].all())

    def _scale(self, scales: Scales) -> None:
        self.scales, self.objective_scale = scales, scales.objective
        self.row_scales = scales.rows[self.rows]
        self.objective_factor = scales.objective * (-1.0 if self.problem.maximise else 1.0)
        factors = scales.variables
        # What 1 of each scaled variable is in the problem; and the same with the slacks.
        self.units = np.ones(self.first_slack) if factors is None else 1 / factors[self.free]
        self.all_units = np.append(self.units, 1 / self.row_scales[self.inequalities])
        rows, columns = self.jacobian_sparsity
        size = len(rows) - len(self.inequalities)
        self._jacobian_scales = self.row_scales[rows[:size]] * self.units[columns[:size]]
        rows, columns = self.hessian_sparsity
        units = np.append(self.all_units, np.ones(2 * self.long_sums))
        self._hessian_scales = None if factors is None else units[rows] * units[columns]
        self._last_x = self._last_original = np.zeros(0)

    def objective(self, x: Vector) -> float:
        value = self.objective_factor * self.problem.objective(self.original(x))
        if not math.isfinite(value):
            raise self._undefined(x)
        return value

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self.n)
        free_part = self.problem.gradient(self.original(x))[self._free]
        gradient[: self.first_slack] = self.objective_factor * self.units * free_part
        return self._defined(gradient, x)

    def constraints(self, x: Vector) -> Vector:
        body = self.problem.constraints(self.original(x))[self.rows]
        values = self.row_scales * (body - self._targets)
        values[self.inequalities] -= x[self.first_slack :]
        return self._defined(values, x)

    def jacobian(self, x: Vector) -> Vector:
        values, size = np.empty(len(self.jacobian_sparsity.rows)), len(self._jacobian_scales)
        entries = self.problem.jacobian(self.original(x))[self._jacobian_entries]
        np.multiply(self._jacobian_scales, entries, out=values[:size])
        values[size:] = -1.0
        return self._defined(values, x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        multipliers = np.zeros(len(self.presolve.kept))
        multipliers[self.rows] = self.row_scales * y
        values = self.problem.lifted_hessian(
            self.original(x), weight * self.objective_factor, multipliers
        )[self._hessian_entries]
        if self._hessian_scales is not None:
            values = values * self._hessian_scales
        if self.long_sums:
            from nlsolve.transforms.long_sums import balanced

            values = balanced(self.hessian_sparsity, values, self.n, self.long_sums)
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
            self._last_original[self._free] = self.units * x[: self.first_slack]
        return self._last_original

    def original_duals(self, x: Vector, y: Vector) -> Vector:
        """For all rows of the problem, at its point x."""
        return self.presolve.duals(x, -y * self.row_scales / self.objective_factor)

    def violations(self, x: Vector, constraints: Vector) -> Vector:
        """By how much each scaled row misses its own bounds, whatever its slack is."""
        if not len(self.inequalities):
            return constraints
        lower, upper = self.bounds.lower[self.first_slack :], self.bounds.upper[self.first_slack :]
        violations = constraints.copy()
        body = constraints[self.inequalities] + x[self.first_slack :]
        violations[self.inequalities] = body - np.minimum(np.maximum(body, lower), upper)
        return violations

    def with_fitted_slacks(self, x: Vector, constraints: Vector) -> Vector:
        """x with each slack at the value of its row, where that is inside the limits."""
        first, fitted = self.first_slack, x.copy()
        body = constraints[self.inequalities] + x[first:]
        inside = (body > self.bounds.lower[first:]) & (body < self.bounds.upper[first:])
        fitted[first:][inside] = body[inside]
        return fitted

    def _defined(self, values: Vector, x: Vector) -> Vector:
        if not max_norm(values) < math.inf:
            raise self._undefined(x)
        return values

    def _undefined(self, x: Vector) -> Exception:
        self.problem.last_undefined = self.original(x)
        if self._halts:
            from nlsolve.model.domain_errors import describe_undefined

            return HaltError(describe_undefined(self.problem, self.original(x)))
        return EvaluationError()


def _selection(wanted: Mask) -> Mask | slice:
    """An index for the wanted entries that makes no copy if that is all of them."""
    return slice(None) if wanted.all() else wanted
