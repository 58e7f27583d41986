"""The primal-dual system, equation (13) of Wächter and Biegler:

    ⎡ W + Σ + δw·I     Jᵀ   ⎤ ⎡Δx⎤   ⎡rx⎤
    ⎣      J        −δc·I  ⎦ ⎣Δy⎦ = ⎣ry⎦

A bounded variable with no entry in W and one in J, as every slack is, has a positive
pivot of its own. Such variables are eliminated first, and only the rest is factorised.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from nlsolve.arrays import Mask, Vector, max_norm, sum_by
from nlsolve.linalg.factorization import Factorization
from nlsolve.linalg.feral_ldl import FeralLdl
from nlsolve.linalg.matrix import Matrix
from nlsolve.options import Options
from nlsolve.problem import Sparsity
from nlsolve.timing import Meter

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
    ) -> None:
        n = self._n = len(bounded)
        self._m, self._meter = m, meter
        eliminated = bounded & (np.bincount(jacobian.columns, minlength=n) == 1)
        eliminated[hessian.rows] = eliminated[hessian.columns] = False
        self._kept = np.flatnonzero(~eliminated)
        self._kept_entries = np.flatnonzero(~eliminated[jacobian.columns])
        self._lone_entries = np.flatnonzero(eliminated[jacobian.columns])
        self._lone_rows = jacobian.rows[self._lone_entries].astype(np.intp)
        self._lone_columns = jacobian.columns[self._lone_entries].astype(np.intp)

        order = len(self._kept) + m
        place = np.cumsum(~eliminated, dtype=np.int64) - 1
        diagonal = np.arange(order)
        constraint_rows = len(self._kept) + jacobian.rows[self._kept_entries]
        rows = np.concatenate([diagonal, place[np.maximum(*hessian)], constraint_rows])
        columns = np.concatenate(
            [diagonal, place[np.minimum(*hessian)], place[jacobian.columns[self._kept_entries]]]
        )
        keys, self._positions = np.unique(columns * order + rows, return_inverse=True)
        self._nonzeros = len(keys)
        column_starts = np.searchsorted(keys, np.arange(order + 1) * order)
        self._ldl: Factorization = meter.call("analysis", FeralLdl, column_starts, keys % order)

    def factor(self, blocks: Blocks, delta_w: float = 0.0, delta_c: float = 0.0) -> Inertia:
        self._blocks, self._delta_c = blocks, delta_c
        self._diagonal = blocks.sigma + delta_w
        self._lone_values = blocks.jacobian.values[self._lone_entries]
        self._lone_pivots = self._diagonal[self._lone_columns]
        fill = sum_by(self._lone_rows, self._lone_values**2 / self._lone_pivots, self._m)
        entries = np.concatenate(
            [
                self._diagonal[self._kept],
                -delta_c - fill,
                blocks.hessian.values,
                blocks.jacobian.values[self._kept_entries],
            ]
        )
        values = sum_by(self._positions, entries, self._nonzeros)
        negative = (
            self._meter.call("factorization", self._ldl.factor, values)
            if max_norm(values) < np.inf
            else None
        )
        if negative is None or negative < self._m:
            return Inertia.SINGULAR
        # Dependent rows seldom give an exact zero, and would send the multipliers to 1e15.
        if self._m and delta_c == 0 and self._ldl.smallest_pivot() < _ROUNDED_ZERO:
            return Inertia.SINGULAR
        if negative > self._m:
            return Inertia.INDEFINITE
        return self._prepare_low_rank(blocks.low_rank) if blocks.low_rank else Inertia.CORRECT

    def _prepare_low_rank(self, low_rank: LowRank) -> Inertia:
        """Sherman, Morrison and Woodbury: the sparse part alone has been factorised."""
        padded = np.pad(low_rank.vectors, ((0, 0), (0, self._m)))
        images = np.array([self._substitute_sparse(vector) for vector in padded])
        try:
            self._update = np.linalg.solve(np.diag(low_rank.signs) + padded @ images.T, images)
        except np.linalg.LinAlgError:
            return Inertia.SINGULAR
        return Inertia.CORRECT

    def increase_quality(self) -> bool:
        return self._ldl.increase_quality()

    def solve(self, right_side: Vector) -> tuple[Vector, float]:
        """(Δx, Δy) for (rx, ry), by iterative refinement, and its relative residual."""
        size = max_norm(right_side)
        if size == 0:
            return np.zeros(len(right_side)), 0.0

        def judged(solution: Vector) -> tuple[Vector, float]:
            residual = right_side - self._times(solution)
            # A solution that dwarfs the right side must not hide a large residual.
            ratio = max_norm(residual) / (min(max_norm(solution), 1e6 * size) + size)
            return residual, ratio if ratio < np.inf else np.inf

        solution = self._substitute(right_side)
        residual, ratio = judged(solution)
        for refinements in range(_MAX_REFINEMENTS):
            if ratio <= _TARGET_RESIDUAL and refinements > 0:
                break
            refined = solution + self._substitute(residual)
            residual, refined_ratio = judged(refined)
            if refined_ratio >= ratio:
                break
            solution, ratio = refined, refined_ratio
        return solution, ratio

    def _substitute(self, right_side: Vector) -> Vector:
        solution = self._substitute_sparse(right_side)
        if low_rank := self._blocks.low_rank:
            solution -= (low_rank.vectors @ solution[: self._n]) @ self._update
        return solution

    def _substitute_sparse(self, right_side: Vector) -> Vector:
        rx, ry = right_side[: self._n], right_side[self._n :]
        lone = rx[self._lone_columns]
        moved = sum_by(self._lone_rows, self._lone_values * lone / self._lone_pivots, self._m)
        reduced = self._meter.call(
            "substitution", self._ldl.solve, np.concatenate([rx[self._kept], ry - moved])
        )
        solution = np.empty(len(right_side))
        solution[self._kept] = reduced[: len(self._kept)]
        dy = solution[self._n :] = reduced[len(self._kept) :]
        solution[self._lone_columns] = (
            lone - self._lone_values * dy[self._lone_rows]
        ) / self._lone_pivots
        return solution

    def _times(self, vector: Vector) -> Vector:
        hessian, _, jacobian, low_rank = self._blocks
        dx, dy = vector[: self._n], vector[self._n :]
        top = hessian.symmetric_times(dx) + self._diagonal * dx + jacobian.transposed_times(dy)
        if low_rank:
            top += (low_rank.signs * (low_rank.vectors @ dx)) @ low_rank.vectors
        return np.concatenate([top, jacobian.times(dx) - self._delta_c * dy])
