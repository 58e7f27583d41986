"""When an iterate counts as optimal or as acceptable."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from nlsolve.forms.conversion import form_of
from nlsolve.forms.iterate import Iterate
from nlsolve.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import Errors, Residuals, Solution, Status
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.optimality import ACCEPTABLE_GAP, Accuracy, accuracy
from nlsolve.verdict.residuals import assess

_ROWS, _COLUMNS, _GAP = 10, 100, 25  # times tol; the gap has two parts
_TIGHTEST_TOL = 1e-12
_UNJUDGED = 2  # acceptable iterates that are judged only after a failure: most solves end next
_MOST_AFTER_ACCEPTABLE = 100  # iterations in which to find another acceptable point


def measure_errors(form: StandardForm, iterate: Iterate) -> tuple[Errors, Errors]:
    """The errors of the scaled problem, and of the unscaled one."""
    point, scale, target = iterate.point, form.objective_scale, iterate.options.mu_target
    violations = form.violations(point.x, point.constraints)
    violation, complementarity = max_norm(violations), max_norm(iterate.complementarity - target)
    dual = iterate.dual_infeasibility
    scaled = Errors(
        point.objective, dual, violation, complementarity, iterate.error(target, violation)
    )
    if form.scales.variables is not None:
        dual = max_norm(iterate.lagrangian_gradient / form.all_units)
    parts = (dual / scale, max_norm(violations / form.row_scales), complementarity / scale)
    return scaled, Errors(point.objective / scale, *parts, max(parts))


def needs_no_multipliers(iterate: Iterate) -> bool:
    """Where ∇f = 0, as in any system of equations, multipliers of 0 are exact."""
    return not (iterate.options.mu_target or iterate.point.gradient.any())


def solution_at(form: StandardForm, iterate: Iterate) -> Solution:
    """The iterate in the user's terms, moved from the relaxed bounds to the user's."""
    problem, x = form.problem, form.original(iterate.point.x)
    if iterate.options.honor_original_bounds:
        x = np.clip(x, form.presolve.x_lower, form.presolve.x_upper)
    if needs_no_multipliers(iterate):
        return assess(problem, x, form.presolve.duals(x, np.zeros(form.m)))
    return assess(problem, x, form.original_duals(x, iterate.y))


class Shortfall(NamedTuple):
    """By what factors a point that is optimal when scaled misses the test on the user's model."""

    primal: float  # which the relaxation of bounds may cause
    dual: float  # which μ may cause


class Termination:
    """Ipopt's two tests, and behind both the test of the point that would be written."""

    def __init__(self, judge: Judge, options: Options) -> None:
        self._judge, self._options = judge, options
        self._in_a_row = self._since_acceptable = 0
        self._last_objective = self._last_error = self._least_shortfall = math.inf
        self._unjudged: deque[Iterate] = deque(maxlen=_UNJUDGED)
        self._last_acceptable: Iterate | None = None
        self.shortfall: Shortfall | None = None  # of the last iterate tested

    @property
    def at_acceptable_point(self) -> bool:
        return self._in_a_row > 0 and self._last_acceptable is not None

    @property
    def has_strayed(self) -> bool:
        """Has the search for an optimal point gone on for long after an acceptable one?"""
        return self._options.acceptable_iter > 0 and self._since_acceptable > _MOST_AFTER_ACCEPTABLE

    def test(self, iterate: Iterate, scaled: Errors) -> Status | None:
        options, self.shortfall = self._options, None
        error = scaled.constraint_violation if needs_no_multipliers(iterate) else scaled.overall
        in_a_row, self._in_a_row = self._in_a_row, 0
        change = abs(scaled.objective - self._last_objective) / max(1.0, abs(scaled.objective))
        converging = error < self._last_error / 2
        self._last_objective, self._last_error = scaled.objective, error
        self._since_acceptable += self._last_acceptable is not None
        if error <= options.tol:
            shortfall = self._shortfall(iterate)
            if max(shortfall) <= 1:
                return Status.OPTIMAL
            self.shortfall = shortfall
            if max(shortfall) < self._least_shortfall / 2:
                self._least_shortfall, in_a_row, converging = max(shortfall), 0, True
        steady = min(change, 1e20) <= options.acceptable_obj_change_tol
        if not (error <= options.acceptable_tol and steady):
            return None
        enough = 0 < options.acceptable_iter <= in_a_row + 1
        converging &= "acceptable_iter" not in options.given
        if (converging or len(self._unjudged) < _UNJUDGED) and not enough:
            self._unjudged.append(iterate)
        elif self._acceptable(iterate):
            self._last_acceptable = iterate
        else:
            return None
        self._in_a_row = in_a_row + 1
        return Status.ACCEPTABLE if enough else None

    def is_optimal(self, iterate: Iterate) -> bool:
        """By the user's model alone, and so with a margin: for when the scaled test cannot say."""
        return max(self._shortfall(iterate)) <= 1 / _COLUMNS

    def salvage(self, *iterates: Iterate) -> tuple[Status, Iterate] | None:
        """After a failure: a solution among these or the earlier iterates, if there is one."""
        if optimal := next(filter(self.is_optimal, iterates), None):
            return Status.OPTIMAL, optimal
        earlier = [*reversed(self._unjudged), *filter(None, [self._last_acceptable])]
        acceptable = next(filter(self._acceptable, [*iterates, *earlier]), None)
        return (Status.ACCEPTABLE, acceptable) if acceptable else None

    def _acceptable(self, iterate: Iterate) -> bool:
        return max(self._shortfall(iterate, "acceptable_")) <= 1

    def _shortfall(self, iterate: Iterate, level: str = "") -> Shortfall:
        """`level` begins the names of the tolerances."""
        options, form = self._options, form_of(iterate)
        solution = solution_at(form, iterate)
        least_terms: Vector | float = 0.0
        if options.names_a_scaling:
            # One who names a scaling vouches for it: for the rows that have no size of their own,
            # and at the acceptable level for all.
            limits = np.clip(solution.constraints, form.problem.c_lower, form.problem.c_upper)
            least_terms = ((limits == 0) | bool(level)) / (_ROWS * form.scales.rows)
        found = accuracy(self._judge, solution, lenient=bool(level), least_terms=least_terms)
        limit = _limits(options, level, form.objective_scale)
        primal = [
            found.rows / limit.rows,
            found.overshoot / limit.overshoot,
            found.residuals.primal / limit.residuals.primal,
            found.violation / limit.violation,
        ]
        dual = [
            found.columns / limit.columns,
            found.gap / limit.gap,
            found.residuals.dual / limit.residuals.dual,
        ]
        unscaled = measure_errors(form, iterate)[1]
        for name, error in (
            (f"{level}dual_inf_tol", unscaled.dual_infeasibility),
            (f"{level}compl_inf_tol", unscaled.complementarity),
        ):
            applies = name in options.given or options.nlp_scaling_method != "automatic"
            if applies and not needs_no_multipliers(iterate):
                dual.append(error / getattr(options, name))
        worst = (max_norm(np.array(part)) for part in (primal, dual))
        return Shortfall(*(factor if factor < math.inf else math.inf for factor in worst))


def _limits(options: Options, level: str, objective_scale: float) -> Accuracy:
    """The least accuracy that counts as success at that level."""
    tol = max(getattr(options, f"{level}tol"), _TIGHTEST_TOL)
    residual = options.unscaled_tol
    if "unscaled_tol" not in options.given:
        # On the central path, the smaller of a distance and its multiplier is at most √μ.
        central = 2 * math.sqrt(options.mu_target / min(1.0, objective_scale))
        residual = max(residual, tol, central)
    # A violation that cannot be removed is infeasibility, unless the user says what will do.
    row_tol = tol if f"{level}tol" in options.given else max(options.tol, _TIGHTEST_TOL)
    rows, columns, gap = (
        min(factor * base, max(base, residual))
        for factor, base in ((_ROWS, row_tol), (_COLUMNS, tol), (_GAP, tol))
    )
    overshoot = gap = ACCEPTABLE_GAP * columns if level else gap
    if options.mu_target:
        columns = gap = math.inf
    violation = getattr(options, f"{level}constr_viol_tol")
    if options.nlp_scaling_method != "automatic" or "bound_relax_factor" in options.given:
        violation += options.constr_viol_tol  # all of which relaxation may take up, as in Ipopt
    return Accuracy(rows, columns, gap, overshoot, Residuals(residual, residual), violation)
