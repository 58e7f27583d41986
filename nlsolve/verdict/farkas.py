"""Proofs by multipliers that linear rows cannot all hold (Farkas; Neumaier and Shcherbina, 2004).

Weights w, positive at upper limits and negative at lower ones, add the rows up to one function,
V = Σ wᵢ·(cᵢ − limitᵢ), which is at most 0 at any feasible point. V is linear, with slopes r = Aᵀw,
so its least value within the bounds is V(x) − Σ |rⱼ|·roomⱼ, where roomⱼ is the way downhill from xⱼ
to a bound. If that is positive, no point is feasible.

Every sum is taken at the worse end of its rounding error. A slope that is no more than that error
counts as 0, or no free variable could be in a proof. So the proof is exact for coefficients that
differ from the model's only by the rounding of one such sum.
"""

import numpy as np

from nlsolve.support.arrays import EPSILON, Mask, Sparsity, Vector, defined, max_norm, sum_by
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.projection import in_null_space

_NOISE = 1e-7  # a weight times its row's size, beside the largest
_VANISHED = 1e-6  # of a weight, in one projection
_ROUNDS = 30


class Farkas:
    """The rows as they are at x. Only those that are `linear` get a weight."""

    def __init__(self, judge: Judge, x: Vector, linear: Mask) -> None:
        problem = self._problem = judge.problem
        self._x, self._linear, self._body = x, linear, problem.constraints(x)
        self._rows, self._columns = problem.jacobian_sparsity
        values = defined(judge.slopes.at(x))
        self._entries, self._sizes = values[: len(self._rows)], judge.row_sizes(x, values)
        terms = sum_by(self._rows, np.abs(self._entries * x[self._columns]), len(linear))
        counts = np.bincount(self._rows, minlength=len(linear))
        self._row_errors = (counts + 2) * EPSILON * (terms + np.abs(self._body))

    def proves(self, weights: Vector, margins: Vector | float = 0.0) -> bool:
        """Does every point within the bounds miss some row by more than its margin?"""
        parts = self._violations(weights) - np.abs(weights) * (self._row_errors + margins)
        parts = np.append(parts[weights != 0], -self._gains(weights))
        error = (np.count_nonzero(parts) + 4) * EPSILON * np.abs(parts).sum()
        return bool(self._linear[weights != 0].all() and parts.sum() > error)

    def blames_linear_rows(self, weights: Vector) -> bool:
        return bool(self._linear[self._are_clear(weights)].all())

    def certificate(self, weights: Vector) -> Vector | None:
        """Weights that prove infeasibility, near those that restoration has ended with."""
        weights = np.where(self._linear & np.isfinite(self._violations(weights)), weights, 0.0)
        # Tiny weights are usually what the barrier leaves on rows that have no part in the clash.
        for guess in np.where(self._are_clear(weights), weights, 0.0), weights:
            if (found := self._mended(guess)) is not None:
                return found
        return None

    def _mended(self, weights: Vector) -> Vector | None:
        """Cancel the slopes that no bound takes up, by the least relative change of the weights."""
        cancelled = np.zeros(len(self._x), bool)
        for _ in range(_ROUNDS):
            if self.proves(weights):
                return weights
            if not (violation := self._violations(weights).sum()) > 0:
                break
            cancelled |= self._gains(weights) > violation / (2 * len(cancelled))
            terms = self._entries * weights[self._rows] * cancelled[self._columns]
            transposed = Sparsity(self._columns, self._rows)
            factors = in_null_space(transposed, terms, np.ones(len(weights)))
            weights = np.where(factors > _VANISHED, factors * weights, 0.0)
        return None

    def _are_clear(self, weights: Vector) -> Mask:
        shares = np.abs(weights) * self._sizes
        is_constant: Mask = (self._sizes == 0) & (weights != 0)
        return (shares > _NOISE * max_norm(shares)) | is_constant

    def _violations(self, weights: Vector) -> Vector:
        """The terms of V(x); −∞ for a weight on a side that has no limit."""
        limits = np.where(weights > 0, self._problem.c_upper, self._problem.c_lower)
        return np.where(weights != 0, weights * (self._body - limits), 0.0)

    def _gains(self, weights: Vector) -> Vector:
        """The most by which each variable can lower V."""
        x, terms = self._x, self._entries * weights[self._rows]
        slopes, sizes, counts = (
            sum_by(self._columns, part, len(x))
            for part in (terms, np.abs(terms), 1.0 * (terms != 0))
        )
        errors = (counts + 2) * EPSILON * sizes
        rooms = np.where(slopes > 0, x - self._problem.x_lower, self._problem.x_upper - x)
        gains = (np.abs(slopes) + errors) * np.maximum(rooms, 0.0)
        return np.where(np.abs(slopes) > errors, gains, 0.0)
