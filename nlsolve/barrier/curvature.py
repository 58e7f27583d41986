"""The second-order test: is a point that passes the first-order one a saddle or a maximum?"""

import numpy as np

from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.newton import Newton
from nlsolve.linalg.kkt import Inertia
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.support.scatter import scatter

_NEGLIGIBLE = 1e-6  # curvature, relative to the Hessian's largest entry or 1
_DELTA_C = 1e-10
_INVERSE_ITERATIONS = 8


def negative_curvature(newton: Newton, iterate: Iterate) -> Vector | None:
    """A direction along the constraints in which the barrier Lagrangian curves down, if any.

    It is found by inverse iteration, with a shift just large enough to make the matrix definite.
    """
    system, form = newton.system, iterate.point.form
    blocks = newton.blocks(iterate)
    size = max(1.0, max_norm(blocks.hessian.values))
    shift = threshold = _NEGLIGIBLE * size
    if system.factor(blocks, shift, _DELTA_C) is not Inertia.INDEFINITE:
        return None
    while system.factor(blocks, shift := 4 * shift, _DELTA_C) is not Inertia.CORRECT:
        if shift > form.n * size:
            return None
    direction = scatter(form.n, 0)
    for _ in range(_INVERSE_ITERATIONS):
        before = direction / max_norm(direction)
        direction, y = np.split(system.solve(np.append(before, np.zeros(form.m)))[0], [form.n])
    # The system itself says what dᵀ(W + Σ)d is.
    curvature = (direction @ before - _DELTA_C * (y @ y)) / (direction @ direction) - shift
    return direction / max_norm(direction) if curvature < -threshold / 2 else None
