"""A direction in which the model, as it is at one point, falls without meeting any limit."""

import numpy as np

from nlsolve.barrier.forms.iterate import Point
from nlsolve.barrier.newton import Newton
from nlsolve.linalg.kkt import Blocks
from nlsolve.support.arrays import Vector, dot, max_norm

_FREE, _HELD, _DELTA_C = 1e-8, 1e30, 1e-6
_ROUNDS, _PROJECTIONS = 6, 4


def recession_direction(newton: Newton, point: Point, step: Vector) -> Vector | None:
    """The step, projected to leave the rows, ∇f and all variables before a bound as they are.

    It is inverse iteration towards the null space of J and ∇²f, and exact to rounding at the end.
    """
    form, bounds, size = point.form, point.form.bounds, max_norm(point.x)
    held = np.isfinite(bounds.lower) & np.isfinite(bounds.upper)
    held[bounds.variable[bounds.distance_change(step) <= 0]] = True
    hessian = newton.objective_hessian(point)
    free = _FREE * max(1.0, max_norm(hessian.values))
    for _ in range(_ROUNDS):
        blocks = Blocks(hessian, np.where(held, _HELD, free), point.jacobian)
        if held.all() or (system := newton.factorized(blocks, _DELTA_C / free * _FREE)) is None:
            return None
        direction = step
        for _ in range(_PROJECTIONS):
            right_side = np.append(np.where(held, 0.0, free * direction), np.zeros(form.m))
            direction = np.where(held, 0.0, system.solve(right_side)[0][: form.n])
        returning = bounds.distance_change(direction) < -1e-14 * max_norm(direction)
        if not returning.any():
            falls = dot(point.gradient, direction) < 0
            return size / max_norm(direction) * direction if falls else None
        held[bounds.variable[returning]] = True
    return None
