"""A fit as a Problem: the cost of residuals, with Gauss and Newton's Hessian."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.gram import Gram
from nlsolve.model.losses import Loss
from nlsolve.model.pieces import Piece, PiecedProblem
from nlsolve.model.problem import Sparsity
from nlsolve.model.settling import Tolerances, settled_by
from nlsolve.options.models import suits_dense
from nlsolve.support.arrays import Box, Vector, sum_by

_LEAST_CURVATURE = 0.3  # times ρ′: far from the answer all residuals may seem outliers
_REMEMBERED = 4


class Linearised(NamedTuple):
    residuals: Vector
    entries: Vector  # of their Jacobian


class SquaresProblem(PiecedProblem):
    """The rows' curvature is in `hessian` only if all the nonlinear ones give theirs."""

    _GOAL = "fun"

    def __init__(
        self,
        x: Vector,
        bounds: Box,
        residuals: Piece,
        rows: Sequence[Piece],
        loss: Loss,
        tolerances: Tolerances,
    ) -> None:
        super().__init__(x, bounds, residuals, rows)
        self.loss, self._tolerances = loss, tolerances
        self.pattern = self.goal.jacobian_pattern.sparsity
        self.gram = Gram(self.pattern, (self.goal.size, len(x)))
        self.extras = self.extras._replace(fit=self)
        self.has_row_hessians = all(f.piece.hessian for f in self._curved[1:])
        self.has_hessian, self.has_own_tests = False, not rows and suits_dense(len(x), 0)
        self.evaluations = 1  # of the cost, at the start and since
        self._known: dict[tuple[bytes, int], Linearised] = {}

    def _check_goal(self) -> None:
        if not self.goal.size:
            raise ModelError("fun returns no residuals")

    def linearised(self, x: Vector) -> Linearised:
        if (found := self._known.get(self._key(x))) is None:
            found = Linearised(self.goal.values(x), self.goal.jacobian(x))
            self._known[self._key(x)] = found
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
        return found

    def _key(self, x: Vector) -> tuple[bytes, int]:
        return x.tobytes(), self.goal.differences.revisions if self.goal.differences else 0

    def progress_at(self, x: Vector, objective: float) -> dict[str, Any]:
        fields = {"fun": self.linearised(x).residuals.copy(), "cost": objective}
        return fields | {"nfev": self.evaluations}

    def objective(self, x: Vector) -> float:
        known, before = self._known.get(self._key(x)), self.goal.calls["function"]
        residuals = known.residuals if known else self.goal.values(x)
        self.evaluations += self.goal.calls["function"] - before
        return self.loss.of(residuals).cost if np.isfinite(residuals).all() else np.nan

    def gradient(self, x: Vector) -> Vector:
        (residuals, entries), (rows, columns) = self.linearised(x), self.pattern
        pulls = self.loss.of(residuals).slopes * residuals
        return sum_by(columns, entries * pulls[rows], len(x))

    @property
    def hessian_sparsity(self) -> Sparsity:
        curved = self._curved[1:] if self.has_row_hessians else []
        parts = [self.gram.sparsity, *(f.hessian_pattern.sparsity for f in curved)]
        return Sparsity(*np.concatenate([np.reshape(part, (2, -1)) for part in parts], axis=1))

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        residuals, entries = self.linearised(x)
        parts = [weight * self.gram.entries(entries, self._weights(residuals))]
        if self.has_row_hessians:
            pairs = zip(self.functions[1:], self.split(y), strict=True)
            parts += [f.hessian(x, own) for f, own in pairs if not f.piece.is_linear]
        return np.concatenate(parts)

    def gradient_change(self, x: Vector, step: Vector) -> Vector:
        (residuals, entries), (rows, columns) = self.linearised(x), self.pattern
        changes = self._weights(residuals) * sum_by(rows, entries * step[columns], len(residuals))
        return sum_by(columns, entries * changes[rows], len(x))

    def settled_by(self, x: Vector) -> int:
        if not self.has_own_tests:
            return 0
        residuals, entries = self.linearised(x)
        weighed, roots = self.loss.of(residuals), np.sqrt(self._weights(residuals))
        targets = np.divide(weighed.slopes * residuals, roots, where=roots > 0, out=0 * roots)
        matrix, box = roots[:, None] * self.gram.dense(entries), (self.x_lower, self.x_upper)
        return settled_by(self._tolerances, x, box, weighed.cost, matrix, targets)

    def _weights(self, residuals: Vector) -> Vector:
        weighed = self.loss.of(residuals)
        return np.maximum(weighed.curvatures, _LEAST_CURVATURE * np.abs(weighed.slopes))
