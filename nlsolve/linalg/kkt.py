"""The primal-dual system, equation (13) of Wächter and Biegler:

    ⎡ W + Σ + δw·I     Jᵀ   ⎤ ⎡Δx⎤   ⎡rx⎤
    ⎣      J        −δc·I  ⎦ ⎣Δy⎦ = ⎣ry⎦

A bounded variable with no entry in W and one in J, as every slack is, has a positive
pivot of its own. Such variables are eliminated first, and only the rest is factorised.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from nlsolve.linalg._kkt import Reduction
from nlsolve.linalg.choice import choose_factorization
from nlsolve.linalg.matrix import Matrix
from nlsolve.linalg.multifrontal import MultifrontalLdl
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Mask, Sparsity, Vector, max_norm

_TARGET_RESIDUAL = 1e-10
_MAX_REFINEMENTS = 10
_ROUNDED_ZERO = 1e-14


class Inertia(Enum):
    CORRECT = auto()  # n positive and m negative eigenvalues: the step is one of descent
    INDEFINITE = auto()  # too many negative ones
    SINGULAR = auto()  # a zero eigenvalue, or too few negative ones, which only rounding explains


class LowRank(NamedTuple):
    """Σ signs[i]·vectors[i]·vectors[i]ᵀ, a part of W that leaves it positive definite."""

    vectors: Vector  # one in each row
    signs: Vector


class Blocks(NamedTuple):
    hessian: Matrix  # W, one triangle
    sigma: Vector  # Σ's diagonal
    jacobian: Matrix
    low_rank: LowRank | None = None


class KktSystem:
    def __init__(
        self,
        m: int,
        hessian: Sparsity,
        jacobian: Sparsity,
        bounded: Mask,
        options: Options,
        meter: Meter,
        *,
        stops_early: bool = False,
        links: int = 0,
    ) -> None:
        """If it `stops_early`, it cannot solve while it is indefinite.

        The last `links` variables are in truth multipliers; see `lifted.py`.
        """
        self._n, self._m, self._meter = len(bounded), m, meter
        self._negative = m + links  # eigenvalues, if the inertia is correct
        reduction = self._reduction = Reduction(m, hessian, jacobian, bounded)
        order = self._order = len(reduction.column_starts) - 1
        constraints = np.arange(order) >= order - self._negative if stops_early else None
        pattern = reduction.column_starts, reduction.rows
        self._ldl = choose_factorization(*pattern, options, meter, constraints)

    def afresh(self, meter: Meter) -> None:
        """Be as new, but for the analysis."""
        self._meter = meter
        if isinstance(self._ldl, MultifrontalLdl):
            self._ldl.afresh(meter)

    def factor(self, blocks: Blocks, delta_w: float = 0.0, delta_c: float = 0.0) -> Inertia:
        hessian, sigma, jacobian, self._low_rank = blocks
        values = self._reduction.assemble(hessian.values, sigma, jacobian.values, delta_w, delta_c)
        if not max_norm(values) < math.inf:
            return Inertia.SINGULAR
        negative = self._meter.call("factorization", self._ldl.factor, values)
        if negative is None or negative < self._negative:
            return Inertia.SINGULAR
        if negative == self._order > self._negative:
            return Inertia.INDEFINITE  # the factorisation may have stopped early
        # Dependent rows seldom give an exact zero, and would send the multipliers to 1e15.
        if self._m and delta_c == 0 and self._ldl.smallest_pivot() < _ROUNDED_ZERO:
            return Inertia.SINGULAR
        if negative > self._negative:
            return Inertia.INDEFINITE
        return self._prepare_low_rank(self._low_rank) if self._low_rank else Inertia.CORRECT

    def increase_quality(self) -> bool:
        return self._ldl.increase_quality()

    def solve(self, right_side: Vector) -> tuple[Vector, float]:
        """(Δx, Δy) for (rx, ry), by iterative refinement, and its relative residual."""
        size = max_norm(right_side)
        if size == 0:
            return np.zeros(len(right_side)), 0.0
        solution = self._substitute(right_side)
        residual, ratio = self._residual(right_side, size, solution)
        for _ in range(_MAX_REFINEMENTS):
            if ratio <= _TARGET_RESIDUAL:
                break
            refined = solution + self._substitute(residual)
            residual, refined_ratio = self._residual(right_side, size, refined)
            if refined_ratio >= ratio:
                break
            solution, ratio = refined, refined_ratio
        return solution, ratio

    def estimate(self, right_side: Vector) -> Vector:
        """The solution without refinement."""
        return self._substitute(right_side)

    def _prepare_low_rank(self, low_rank: LowRank) -> Inertia:
        """Sherman, Morrison and Woodbury: the sparse part alone has been factorised."""
        padded = np.zeros((len(low_rank.signs), self._n + self._m))
        padded[:, : self._n] = low_rank.vectors
        images = np.array([self._substitute(vector, whole=False) for vector in padded])
        try:
            self._update = np.linalg.inv(np.diag(low_rank.signs) + padded @ images.T) @ images
        except np.linalg.LinAlgError:
            return Inertia.SINGULAR
        return Inertia.CORRECT

    def _substitute(self, right_side: Vector, *, whole: bool = True) -> Vector:
        """With the `whole` matrix, or with its sparse part."""
        reduction = self._reduction
        reduced = self._meter.call("substitution", self._ldl.solve, reduction.reduce(right_side))
        solution = reduction.expand(right_side, reduced)
        if self._low_rank and whole:
            solution -= (self._low_rank.vectors @ solution[: self._n]) @ self._update
        return solution

    def _residual(self, right_side: Vector, size: float, solution: Vector) -> tuple[Vector, float]:
        """The residual and its relative size, which a huge solution must not hide."""
        residual = self._reduction.residual(right_side, solution)
        if self._low_rank:
            vectors, signs = self._low_rank
            residual[: self._n] -= (signs * (vectors @ solution[: self._n])) @ vectors
        ratio = max_norm(residual) / (min(max_norm(solution), 1e6 * size) + size)
        return residual, ratio if ratio < math.inf else math.inf
