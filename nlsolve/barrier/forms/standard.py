"""A user's Problem as a Form: scaled, minimised, with slacks and without fixed variables."""

import copy
import math
from typing import Self

import numpy as np

from nlsolve.barrier.forms._standard import ScaledFunctions, gathered, scattered
from nlsolve.barrier.forms.bounds import Bounds, relaxed
from nlsolve.barrier.forms.layout import layout_of
from nlsolve.errors import EvaluationError, HaltError
from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, chain, filled, max_norm, some
from nlsolve.transforms.presolve import Presolve
from nlsolve.verdict.sizes import Sizes


class StandardForm(ScaledFunctions):
    """The variables are the free ones of the problem, then a slack for each inequality.

    The rows that presolve keeps stay in order. An equality becomes scale·(c(x) − target) = 0 and
    an inequality scale·c(x) − slack = 0, with its bounds on the slack.
    """

    def __init__(
        self, presolve: Presolve, options: Options, scales: Scales, sizes: Sizes | None = None
    ) -> None:
        problem = self.problem = presolve.problem
        self.presolve, self._halts = presolve, options.halt_on_ampl_error
        self.kept = problem.kept
        layout = self._layout = layout_of(presolve, options)
        self.rows, self.free, self.inequalities = layout.rows, layout.free, layout.inequalities
        self.n, self.m, self.first_slack = layout.n, layout.m, len(layout.free)
        self.jacobian_sparsity, self.hessian_sparsity = layout.jacobian, layout.hessian
        self.long_sums, self.has_linear_rows = layout.long_sums, layout.has_linear_rows
        self.free_picks, self.row_picks = layout.free_picks, layout.row_picks
        self.jacobian_picks, self.fixed_values = layout.jacobian_picks, presolve.x_lower
        self.targets = problem.c_lower[self.rows]
        self.targets[self.inequalities] = 0.0

        self._scale(scales)
        self.lengths: Vector | None = None  # the natural sizes, in the first units
        if sizes:
            self.lengths = layout.with_slacks(sizes.variables, sizes.rows) / self.all_units
        self._stated = (
            layout.with_slacks(presolve.x_lower, problem.c_lower),
            layout.with_slacks(presolve.x_upper, problem.c_upper),
        )
        # Ipopt relaxes in the user's units, whatever the scaling.
        automatic = options.nlp_scaling_method == "automatic"
        lower, upper = relaxed(*self._stated, options, self.all_units if automatic else None)
        self.bounds = Bounds(lower / self.all_units, upper / self.all_units)
        self.may_lack_interior = len(self.bounds) > 0

    def _scale(self, scales: Scales) -> None:
        self.scales, self.objective_scale = scales, scales.objective
        self.row_scales = scales.rows[self.rows]
        self.objective_factor = scales.objective * (-1.0 if self.problem.maximise else 1.0)
        factors = scales.variables
        # What 1 of each scaled variable is in the problem; and the same with the slacks.
        self.units = filled(self.first_slack, 1.0) if factors is None else 1 / factors[self.free]
        self.all_units = chain(self.units, 1 / self.row_scales[self.inequalities])
        self.gradient_scales = self.objective_factor * self.units
        rows, columns = self.jacobian_sparsity
        size = len(rows) - len(self.inequalities)
        self.jacobian_scales = self.row_scales.take(rows[:size])
        self._hessian_scales = None
        if factors is not None:
            self.jacobian_scales *= self.units.take(columns[:size])
            rows, columns = self.hessian_sparsity
            units = chain(self.all_units, np.ones(2 * self.long_sums))
            self._hessian_scales = units.take(rows) * units.take(columns)
        self.forget()

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        layout, weight = self._layout, weight * self.objective_factor
        multipliers = scattered(y, layout.row_picks, self.row_scales, layout.no_multipliers)
        values = self.problem.lifted_hessian(self.original(x), weight, multipliers)
        if self._hessian_scales is not None:
            values = self.defined(
                gathered(values, layout.hessian_picks, self._hessian_scales, 0, 0.0), x
            )
        elif layout.hessian_picks is not None:
            values = values.take(layout.hessian_picks)
        if self.long_sums:
            from nlsolve.transforms.long_sums import balanced

            values = balanced(self.hessian_sparsity, values, self.n, self.long_sums)
        return self.defined(values if max_norm(values) < math.inf else None, x)

    def for_barrier(self, mu: float) -> Self:
        return self

    def tightened(self, share: float) -> Self:
        """This form with that share of the relaxation of its bounds."""
        form = copy.copy(self)
        form.forget()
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
        return some(x < lower) or some(x > upper)

    def _stated_limits(self) -> tuple[Vector, Vector]:
        return self._stated[0] / self.all_units, self._stated[1] / self.all_units

    def original_duals(self, x: Vector, y: Vector) -> Vector:
        """For all rows of the problem, at its point x."""
        return self.presolve.duals(x, -y * self.row_scales / self.objective_factor)

    def with_fitted_slacks(self, x: Vector, constraints: Vector) -> Vector:
        """x with each slack at the value of its row, where that is inside the limits."""
        first, fitted = self.first_slack, x.copy()
        body = constraints[self.inequalities] + x[first:]
        inside = (body > self.bounds.lower[first:]) & (body < self.bounds.upper[first:])
        fitted[first:][inside] = body[inside]
        return fitted

    def undefined(self, x: Vector) -> Exception:
        self.problem.last_undefined = self.original(x)
        if self._halts:
            from nlsolve.model.domain_errors import describe_undefined

            return HaltError(describe_undefined(self.problem, self.original(x)))
        return EvaluationError()
