"""An iterate in the user's terms: its errors as Ipopt states them, and the solution to write."""

import numpy as np

from nlsolve.barrier.forms._standard import largest_ratio
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.result import Errors, Solution
from nlsolve.support.arrays import clip, max_norm
from nlsolve.verdict.residuals import assess


def scaled_errors(form: StandardForm, iterate: Iterate) -> Errors:
    """Unlike E_μ, these count a row's violation of its own limits, whatever its slack is."""
    violation, dual = max_norm(form.violations(iterate.point)), iterate.dual_infeasibility
    complementarity = iterate.complementarity_error(iterate.options.mu_target)
    dual_scale, complementarity_scale = iterate.multiplier_scales
    overall = max(dual / dual_scale, violation, complementarity / complementarity_scale)
    return Errors(iterate.point.objective, dual, violation, complementarity, overall)


def unscaled_errors(form: StandardForm, iterate: Iterate) -> Errors:
    scale, dual = form.objective_scale, iterate.dual_infeasibility
    if form.scales.variables is not None:
        dual = largest_ratio(iterate.lagrangian_gradient, form.all_units)
    complementarity = iterate.complementarity_error(iterate.options.mu_target)
    parts = dual / scale, unscaled_violation(form, iterate.point), complementarity / scale
    return Errors(iterate.point.objective / scale, *parts, max(parts))


def unscaled_violation(form: StandardForm, point: Point) -> float:
    return largest_ratio(form.violations(point), form.row_scales)


def needs_no_multipliers(iterate: Iterate) -> bool:
    """Where ∇f = 0, as in any system of equations, multipliers of 0 are exact."""
    return not (iterate.options.mu_target or max_norm(iterate.point.gradient))


def solution_at(form: StandardForm, iterate: Iterate) -> Solution:
    """The iterate in the user's terms, moved from the relaxed bounds to the user's."""
    problem, x = form.problem, form.original(iterate.point.x)
    if iterate.options.honor_original_bounds:
        x = clip(x, form.presolve.x_lower, form.presolve.x_upper)
    if needs_no_multipliers(iterate):
        return assess(problem, x, form.presolve.duals(x, np.zeros(form.m)))
    return assess(problem, x, form.original_duals(x, iterate.y))
