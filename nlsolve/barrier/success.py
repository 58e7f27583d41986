"""The test for success on one iterate: both readings of the model, and then Newton's word."""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.forms.reading import (
    needs_no_multipliers,
    scaled_errors,
    solution_at,
    unscaled_errors,
)
from nlsolve.barrier.newton import Newton
from nlsolve.model.limits import excess
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, dot, max_norm, total
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.optimality import ACCEPTABLE_GAP, Leftovers
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.tolerances import COLUMN_FACTOR

OPTIMAL, ACCEPTABLE = "", "acceptable_"  # the levels, as the names of their tolerances begin
_ROWS, _GAP, _STEP = 10, 25, 10  # times tol; the gap has two parts
_TIGHTEST_TOL = 1e-12


class Shortfall(NamedTuple):
    """By what factors an iterate misses its tolerances. It passes if neither exceeds 1."""

    primal: float  # which the relaxation of bounds may cause
    dual: float  # which μ may cause


class Candidate:
    """If it is the `latest` iterate, the Newton matrix of the step that led to it will serve."""

    def __init__(self, judge: Judge, newton: Newton, iterate: Iterate, *, latest: bool) -> None:
        self._judge, self._newton, self._is_latest = judge, newton, latest
        self.iterate, self._form, self._options = iterate, form_of(iterate), iterate.options
        self.solution = solution_at(self._form, iterate)
        self._left = Leftovers(judge, self.solution)

    def passes(self, level: str) -> bool:
        return max(self.shortfall(level)) <= 1

    def shortfall(self, level: str) -> Shortfall:
        tests = self._in_own_units(level), self._as_set(level), self._in_natural_sizes(level)
        primal, dual = map(_worst, *tests)
        if max(primal, dual) <= 1:
            dual = _worst(dual, self._by_newton(level))
        return Shortfall(primal, dual)

    def _tolerance(self, level: str, name: str = "tol") -> float:
        value: float = getattr(self._options, level + name)
        return max(value, _TIGHTEST_TOL) if name == "tol" else value

    @lazy
    def _scaled_error(self) -> float:
        scaled = scaled_errors(self._form, self.iterate)
        return scaled.constraint_violation if needs_no_multipliers(self.iterate) else scaled.overall

    def _in_own_units(self, level: str) -> Shortfall:
        """Ipopt's test, beyond rounding: under its default scaling, or the one that was named."""
        left, tol = self._left, self._tolerance(level)
        if self._options.nlp_scaling_method == "automatic":
            primal, dual = left.in_own_units(self._judge.own_scales)
        elif self._scaled_error <= tol:  # with the relaxation that Ipopt allows itself
            primal = dual = self._scaled_error
        else:
            primal, dual = left.in_own_units(self._form.scales)
        violation = max_norm(left.violations) / self._tolerance(level, "constr_viol_tol")
        pulls = np.minimum(
            left.pulls / self._tolerance(level, "dual_inf_tol"),
            left.prices / self._tolerance(level, "compl_inf_tol"),
        )
        if self._options.mu_target:  # the solution of the barrier problem is what is wanted
            return Shortfall(_worst(primal / tol, violation), self._scaled_error / tol)
        return Shortfall(_worst(primal / tol, violation), _worst(dual / tol, max_norm(pulls)))

    def _as_set(self, level: str) -> Shortfall:
        """A tolerance that the user has set is met as it stands, with no allowance for rounding."""
        problem, options = self._form.problem, self._options
        if not options.changed:
            return Shortfall(0.0, 0.0)

        def factor(name: str, error: float) -> float:
            return (
                error / getattr(options, level + name) if level + name in options.changed else 0.0
            )

        missed = max_norm(excess(self.solution.constraints, problem.c_lower, problem.c_upper))
        dual = [factor("tol", self._scaled_error)]
        if not needs_no_multipliers(self.iterate):
            unscaled = unscaled_errors(self._form, self.iterate)
            dual.append(factor("dual_inf_tol", unscaled.dual_infeasibility))
            dual.append(factor("compl_inf_tol", unscaled.complementarity))
        return Shortfall(factor("constr_viol_tol", missed), _worst(*dual))

    def _in_natural_sizes(self, level: str) -> Shortfall:
        options, form, tol = self._options, self._form, self._tolerance(level)
        found = self._left.in_natural_sizes(
            lenient=level == ACCEPTABLE, least_rows=self._vouched_for(level)
        )
        residual = options.unscaled_tol
        if "unscaled_tol" not in options.changed:
            # On the central path, the smaller of a distance and its multiplier is at most √μ.
            central = 2 * math.sqrt(options.mu_target / min(1.0, form.objective_scale))
            residual = max(residual, tol, central)
        # A violation that cannot be removed is infeasibility, unless the user says what will do.
        row_tol = tol if f"{level}tol" in options.changed else self._tolerance(OPTIMAL)
        rows, columns, gap = (
            min(factor * base, max(base, residual))
            for factor, base in ((_ROWS, row_tol), (COLUMN_FACTOR, tol), (_GAP, tol))
        )
        overshoot = gap = ACCEPTABLE_GAP * columns if level == ACCEPTABLE else gap
        if options.mu_target:
            columns = gap = math.inf
        primal, dual = (error / residual for error in found.residuals)
        return Shortfall(
            _worst(found.rows / rows, found.overshoot / overshoot, primal),
            _worst(found.columns / columns, found.gap / gap, dual),
        )

    def _vouched_for(self, level: str) -> Vector | float:
        """A named scaling sizes the rows whose limit is 0, and at the acceptable level all."""
        if self._options.nlp_scaling_method == "automatic":
            return 0.0
        problem = self._form.problem
        limits = np.clip(self.solution.constraints, problem.c_lower, problem.c_upper)
        sizes: Vector = ((limits == 0) | (level == ACCEPTABLE)) / (_ROWS * self._form.scales.rows)
        return sizes

    def _by_newton(self, level: str) -> float:
        """In a narrow valley every slope is small, and only a Newton step shows what is left.

        That step must be negligible, or else promise no more than the gap that has been accepted.
        """
        form, iterate, x = self._form, self.iterate, self.solution.x
        exact = self._options.hessian_approximation == "exact"
        if needs_no_multipliers(iterate) or form.n <= form.m or not exact:
            return 0.0
        if (dx := self._newton.remaining(iterate, anew=not self._is_latest)) is None:
            return 0.0
        tol = self._tolerance(level)
        negligible = _STEP * tol * self._judge.extents(x) + ROUNDING * np.abs(x)
        step = max_norm(dx[: form.first_slack] * form.units / negligible[form.free])
        accepted = tol * self._left.objective_size * form.objective_scale
        accepted += total(iterate.complementarity) + ROUNDING * abs(iterate.point.objective)
        gain = abs(dot(iterate.dual_residual, dx))
        return min(step, gain / accepted) if accepted else step


def _worst(*factors: float) -> float:
    return max(factors) if sum(factors) < math.inf else math.inf  # as it is for NaN
