"""An iterate with its own multipliers, for callers who look inside a solve."""

import numpy as np

from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.result import Inside
from nlsolve.support.arrays import sum_by


def look_inside(form: StandardForm, point: Point, iterate: Iterate) -> Inside:
    """In restoration, `point` is the iterate's image, and the problem's multipliers are 0."""
    problem, bounds, x = form.problem, form.bounds, form.original(point.x).copy()
    y, z = (iterate.y, iterate.z) if point is iterate.point else (np.zeros(form.m), 0 * bounds.sign)
    duals, (rows, columns) = form.original_duals(x, y), problem.jacobian_sparsity
    pulls = problem.gradient(x) - sum_by(columns, duals[rows] * problem.jacobian(x), len(x))
    sense, sides = np.sign(form.objective_factor), []
    for side in 1, -1:
        of_side = side * sum_by(bounds.variable, z * (bounds.sign == side), form.n)
        sides.append(np.where(side * sense * pulls > 0, pulls, 0.0))  # for fixed variables
        sides[-1][form.free] = of_side[: form.first_slack] / (form.objective_factor * form.units)
    factors = np.ones(len(x)) if form.scales.variables is None else form.scales.variables
    scales = form.objective_factor, form.scales.rows, factors
    return Inside(x, problem.constraints(x), duals, sides[0], sides[1], pulls - sum(sides), *scales)
