"""A quasi-Newton model of the Hessian, for problems that have no second derivatives."""

import math
from collections import deque

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.hessians.exact import zero_hessian
from nlsolve.linalg.kkt import LowRank
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import EPSILON, Vector

_LEAST_SCALE, _MOST_SCALE = 1e-8, 1e8
_MAX_SKIPS, _FLATTENING = 2, 0.1


class LimitedMemoryHessian:
    """BFGS on the last few steps, in the compact form σI + Σ bᵢ·bᵢᵀ − Σ aᵢ·aᵢᵀ.

    It covers the variables on the diagonal of the form's Hessian pattern.
    """

    def __init__(self, form: Form, history: int) -> None:
        self._variables, self._entries = np.unique(form.hessian_sparsity.rows, return_index=True)
        self._pairs: deque[tuple[Vector, Vector]] = deque(maxlen=history)
        self._previous: Point | None = None
        self._scale, self._skips = 1.0, 0

    def at(self, iterate: Iterate, _: object) -> tuple[Matrix, LowRank | None]:
        point, previous = iterate.point, self._previous
        if previous is not None:
            # In restoration the objective changes with μ, which is not curvature.
            same = previous.form is point.form
            change = point.gradient - (
                previous.gradient if same else point.form.gradient(previous.x)
            )
            change += point.jacobian.transposed_times(iterate.y)
            change -= previous.jacobian.transposed_times(iterate.y)
            self._remember((point.x - previous.x)[self._variables], change[self._variables])
        self._previous = point
        diagonal = zero_hessian(point.form)
        diagonal.values[self._entries] = self._scale
        return diagonal, self._low_rank(point.form.n) if self._pairs else None

    def _remember(self, step: Vector, change: Vector) -> None:
        curvature, length = float(step @ change), float(step @ step)
        if length == 0:
            return
        if curvature > math.sqrt(EPSILON * length * float(change @ change)):
            self._pairs.append((step, change))
            self._scale = min(max(curvature / length, _LEAST_SCALE), _MOST_SCALE)
            self._skips = 0
            return
        self._skips += 1
        if self._skips >= _MAX_SKIPS:
            self._pairs.clear()
            # The model had more curvature than the steps met, so they may grow.
            self._scale, self._skips = max(min(1.0, _FLATTENING * self._scale), _LEAST_SCALE), 0

    def _low_rank(self, n: int) -> LowRank:
        vectors = np.zeros((2 * len(self._pairs), len(self._variables)))
        signs = np.tile([1.0, -1.0], len(self._pairs))
        for i, (step, change) in enumerate(self._pairs):
            image = self._scale * step + (signs * (vectors @ step)) @ vectors
            if (curvature := float(step @ image)) > 0:  # as it is, but for rounding
                vectors[2 * i] = change / math.sqrt(step @ change)
                vectors[2 * i + 1] = image / math.sqrt(curvature)
        full = np.zeros((len(vectors), n))
        full[:, self._variables] = vectors
        return LowRank(full, signs)
