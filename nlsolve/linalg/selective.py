"""An inertia correction that damps fewer variables, and throws fewer factorisations away.

A slack or a flow may have far to go, and δw on it would shorten the whole step. The barrier keeps
the step of a bounded variable finite, so it needs δw only if it has negative curvature itself.

The last step d shows the curvature dᵀ(W + Σ)d/dᵀd at no cost. If δw outweighed that, the next
matrix is hardly definite, and is seldom tried without δw.
"""

import math

import numpy as np

from nlsolve.linalg.inertia import CorrectedSystem
from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Mask, Vector, dot

_TRACE = 1e-6  # of δw, which all variables get
_DECREASE, _MARGIN = 1 / 3, 2.0
_PROBE_EVERY = 3  # matrices, one is tried without the δw or δc that the last one needed


class SelectiveSystem(CorrectedSystem):
    _increase = 4.0

    def __init__(self, system: KktSystem, has_constraints: bool, bounded: Mask | None) -> None:
        super().__init__(system, has_constraints)
        self._bounded = bounded
        self._shares: Vector | None = None  # of δw beyond the trace, for each variable
        self._curvature = math.inf  # along the last step, without δw
        self._in_a_row = 0  # matrices that have had δw

    def factor(
        self, blocks: Blocks, mu: float, multipliers: float = 1.0, proximal: float = 0.0
    ) -> None:
        self._shares = None
        super().factor(blocks, mu, multipliers, proximal)
        self._curvature = math.inf
        self._in_a_row = self._in_a_row + 1 if self.delta_w else 0

    def solve(self, right_side: Vector) -> Vector:
        solution = super().solve(right_side)
        if self.delta_w:
            n = len(self._blocks.sigma)
            d, dy = solution[:n], solution[n:]
            whole = dot(right_side[:n], d) - dot(dy, right_side[n:] + self._delta_c * dy)
            size = dot(d, d if self._shares is None else d * (self._shares + _TRACE))
            self._curvature = whole / size - self.delta_w if size > 0 else math.inf
        return solution

    def _seems_degenerate(self) -> bool:
        was_needed = self._delta_c > self._proximal
        return super()._seems_degenerate() or (was_needed and self._matrices % _PROBE_EVERY > 0)

    def _first_delta_w(self) -> float:
        if not (self._curvature < self.delta_w and self._in_a_row % _PROBE_EVERY):
            return super()._first_delta_w()
        return max(_DECREASE * self.delta_w, min(self.delta_w, -_MARGIN * self._curvature))

    def _factor(self, delta_w: float) -> Inertia:
        if not delta_w or self._bounded is None:
            return super()._factor(delta_w)
        blocks = self._blocks
        if self._shares is None:
            self._shares = np.where(~self._bounded | _may_curve_down(blocks.hessian), 1 - _TRACE, 0)
        blocks = blocks._replace(sigma=blocks.sigma + delta_w * self._shares)
        return self._system.factor(blocks, _TRACE * delta_w, self._delta_c)


def _may_curve_down(hessian: Matrix) -> Mask:
    """The variables whose Gershgorin discs reach below 0. The others make a convex block."""
    (size, _), (rows, columns), values = hessian
    reach = np.where(rows == columns, -values / 2, np.abs(values))
    result: Mask = np.bincount(rows, reach, size) + np.bincount(columns, reach, size) > 0
    return result
