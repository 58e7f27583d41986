"""The primal-dual system for a Hessian that is sparse plus low rank, at a linear cost.

Each long sum t = s(x) adds two unknowns: Δt, and the multiplier of its link ∇sᵀ·Δx − Δt = 0.
Eliminating them would give the dense system, so the step is the same. Each pair adds one
positive and one negative eigenvalue.
"""

import numpy as np

from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import joined
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Mask, Sparsity, Vector


class LiftedKktSystem(KktSystem):
    """The Hessian is lifted as in `Evaluator`; the vectors have their usual sizes."""

    def __init__(
        self,
        long_sums: int,
        m: int,
        hessian: Sparsity,
        jacobian: Sparsity,
        bounded: Mask,
        options: Options,
        meter: Meter,
    ) -> None:
        self._first, self._long_sums = len(bounded), long_sums
        sums = np.arange(self._first, self._first + long_sums)
        hessian = joined(hessian, Sparsity(sums + long_sums, sums))
        bounded = np.append(bounded, np.zeros(2 * long_sums, bool))
        super().__init__(
            m, hessian, jacobian, bounded, options, meter, stops_early=True, links=long_sums
        )

    def factor(self, blocks: Blocks, delta_w: float = 0.0, delta_c: float = 0.0) -> Inertia:
        values = np.append(blocks.hessian.values, np.full(self._long_sums, -1.0))
        sigma = np.append(blocks.sigma, np.full(2 * self._long_sums, -delta_w))  # δw is for x alone
        lifted = blocks._replace(hessian=blocks.hessian._replace(values=values), sigma=sigma)
        return super().factor(lifted, delta_w, delta_c)

    def solve(self, right_side: Vector) -> tuple[Vector, float]:
        solution, residual = super().solve(self._padded(right_side))
        return self._trimmed(solution), residual

    def estimate(self, right_side: Vector) -> Vector:
        return self._trimmed(super().estimate(self._padded(right_side)))

    def _padded(self, vector: Vector) -> Vector:
        return np.insert(vector, self._first, np.zeros(2 * self._long_sums))

    def _trimmed(self, vector: Vector) -> Vector:
        return np.delete(vector, slice(self._first, self._first + 2 * self._long_sums))
