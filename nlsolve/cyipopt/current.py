"""The present iterate, and what it leaves of the optimality conditions, in Ipopt's signs."""

import numpy as np

from nlsolve.cyipopt.statuses import vectors_of
from nlsolve.model.limits import excess, limits
from nlsolve.result import Inside
from nlsolve.support.arrays import Vector


def iterate_of(inside: Inside, scaled: bool) -> dict[str, Vector]:
    return vectors_of(_in_units(inside, scaled))


def violations_of(inside: Inside, stated: tuple[Vector, ...], scaled: bool) -> dict[str, Vector]:
    """`stated` is the lower and upper limits of the variables, and then those of the rows."""
    at = _in_units(inside, scaled)
    of_variables, of_rows = (inside.variable_scales, inside.row_scales) if scaled else (1.0, 1.0)
    x_lower, x_upper = (of_variables * side for side in limits(stated[0], stated[1]))
    c_lower, c_upper = (of_rows * side for side in limits(stated[2], stated[3]))
    holding = np.where(at.duals * np.sign(at.objective_scale) > 0, c_lower, c_upper)
    return {
        "x_L_violation": np.maximum(x_lower - at.x, 0.0),
        "x_U_violation": np.maximum(at.x - x_upper, 0.0),
        "compl_x_L": _products(at.z_lower, at.x - x_lower),
        "compl_x_U": _products(at.z_upper, at.x - x_upper),
        "grad_lag_x": at.lagrangian_gradient,
        "g_violation": np.abs(excess(at.constraints, c_lower, c_upper)),
        "compl_g": _products(at.duals * (c_lower != c_upper), at.constraints - holding),
    }


def _in_units(inside: Inside, scaled: bool) -> Inside:
    if not scaled:
        return inside
    per_variable = inside.objective_scale / inside.variable_scales
    return inside._replace(
        x=inside.x * inside.variable_scales,
        constraints=inside.constraints * inside.row_scales,
        duals=inside.duals * inside.objective_scale / inside.row_scales,
        z_lower=inside.z_lower * per_variable,
        z_upper=inside.z_upper * per_variable,
        lagrangian_gradient=inside.lagrangian_gradient * per_variable,
        objective_scale=1.0,
    )


def _products(multipliers: Vector, distances: Vector) -> Vector:
    return multipliers * np.where(np.isfinite(distances), distances, 0.0)
