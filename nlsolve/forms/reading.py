"""An iterate in the user's terms: its errors as Ipopt states them, and the solution to write."""

import numpy as np

from nlsolve.forms.iterate import Iterate
from nlsolve.forms.standard import StandardForm
from nlsolve.result import Errors, Solution
from nlsolve.support.arrays import max_norm
from nlsolve.verdict.residuals import assess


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
