"""Mehrotra's (1992) start, where the bounds would cut every step to almost nothing."""

import numpy as np

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.hessians.exact import zero_hessian
from nlsolve.barrier.newton import Newton
from nlsolve.errors import EvaluationError, HaltError
from nlsolve.linalg.kkt import Blocks
from nlsolve.model.limits import pushed_inside
from nlsolve.support.arrays import Vector, max_norm

_FAR, _CENTRAL, _DELTA_C = 10.0, 0.25, 1e-8


def mehrotra_start(first: Iterate, newton: Newton) -> Vector | None:
    """None unless the nearest point of linear rows is far outside the bounds."""
    point, form = first.point, form_of(first)
    is_far = form.has_linear_rows and len(first.z) and max_norm(point.constraints) > _FAR
    if not is_far or first.options.warm_start_init_point:
        return None
    ones, bounds = np.ones(form.n), form.bounds
    blocks = Blocks(zero_hessian(form), ones, point.jacobian)
    if not (system := newton.factorized(blocks, _DELTA_C)):
        return None
    x = point.x + system.solve(np.append(np.zeros(form.n), -point.constraints))[0][: form.n]
    if not (outside := -bounds.distance(x).min()) > _FAR:
        return None
    x = pushed_inside(x, bounds.lower, bounds.upper, outside / _FAR, _CENTRAL, ones)
    try:
        Point(form, x).evaluate()
    except (EvaluationError, HaltError):
        return None
    return form.original(x).copy()
