"""The Hessian of a least-squares fit: JᵀJ from the problem, and what secants show of the rest."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.hessians import Preview
from nlsolve.barrier.hessians.exact import exact_hessian
from nlsolve.barrier.hessians.marquardt import Marquardt
from nlsolve.barrier.hessians.secants import Secants
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.models import suits_dense
from nlsolve.support.arrays import Vector, max_norm

_SLOW = 0.2  # a relative fall of the objective, below which the residuals will stay large
_NOTICEABLE = 0.1  # the curvature that JᵀJ misses, beside its own


class GaussNewtonHessian:
    """In a small fit, secants model the rows that have no Hessian, and Σ rᵢ·∇²rᵢ.

    That sum is added only while progress is slow, as by Fletcher and Xu (1987), and if it would
    have foretold the last step's curvature better than JᵀJ alone.
    """

    def __init__(self, form: Form) -> None:
        self._bound, (rows, columns) = Marquardt(form), form.hessian_sparsity
        size = len(np.unique(rows))
        is_dense = suits_dense(size, form.m) and (
            len(np.unique(rows * form.n + columns)) == size * (size + 1) // 2
        )
        self._secants = Secants(form) if is_dense else None
        self._previous: tuple[Point, Vector] | None = None
        self._rows_are_given = self._is_large = False

    def at(self, iterate: Iterate, preview: Preview) -> tuple[Matrix, None]:
        point, secants = iterate.point, self._secants
        hessian = exact_hessian(point, iterate.y)
        if secants is None:
            return self._bound.damped(iterate, hessian, preview(hessian), preview), None
        own = exact_hessian(point, 0 * iterate.y) if point.form.m else hessian
        self._rows_are_given |= max_norm(hessian.values - own.values) > 0
        self._learn(secants, point, secants.as_square(own))
        square = secants.as_square(hessian)
        square += secants.weighted(iterate.y * (not self._rows_are_given), self._is_large)
        return self._bound.damped(iterate, *secants.with_step(square, preview), preview), None

    def _learn(self, secants: Secants, point: Point, square: Vector) -> None:
        previous, self._previous = self._previous, (point, square)
        if previous is None:
            return
        step, changes = secants.changes(point, previous[0])
        if not step.any():
            return
        changes[-1] -= (square + previous[1]) @ step / 2
        missed = changes[-1] @ step
        foretold = step @ secants.weighted(np.zeros(point.form.m), 1.0) @ step
        is_slow = point.objective > (1 - _SLOW) * previous[0].objective
        matters = abs(missed) > _NOTICEABLE * (step @ square @ step)
        self._is_large = is_slow and matters and abs(missed - foretold) < abs(missed) / 2
        secants.learn(step, changes)
