"""A Problem put together from separate functions, each with the derivatives that it has."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import EvaluationError, ModelError
from nlsolve.model.differences import RELATIVE_STEP, Differences
from nlsolve.model.limits import spread_bound
from nlsolve.model.pattern import Pattern, generic_point
from nlsolve.model.problem import Extras, Sparsity
from nlsolve.support.arrays import Vector
from nlsolve.support.scatter import scatter

_SMALL = 2500  # entries of a matrix that counts as dense, so that its pattern may change


class Piece(NamedTuple):
    """The objective, or some rows. A `jacobian` of True comes with the values, as a pair."""

    name: str
    function: Callable[[Vector], Any]
    jacobian: Callable[[Vector], Any] | Literal[True] | None = None
    hessian: Callable[[Vector, Vector], Any] | None = None  # of the rows, with those weights
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    is_linear: bool = False
    step: ArrayLike | None = None  # of differences
    relative_step: ArrayLike | None = None


class Function:
    """A Piece, with its results checked and in fixed patterns."""

    def __init__(self, piece: Piece, start: Vector, bounds: tuple[Vector, Vector]) -> None:
        self.piece, self._n = piece, len(start)
        self.calls: Counter[str] = Counter()
        self._generic = generic_point(start, *bounds)
        self._last: tuple[bytes, Vector, Any] | None = None
        self.differences = None if piece.jacobian else self._differences(bounds)
        self.size = -1  # until the function has had a value
        for point in start, self._generic:
            self._last = None
            self.values(point)
            if self.size >= 0:
                return
        raise ModelError(f"{piece.name} is undefined at x0 and near it")

    def values(self, x: Vector) -> Vector:
        return self._at(x)[0]

    def jacobian(self, x: Vector) -> Vector:
        if self.piece.is_linear:
            return self._constant_entries
        return self.jacobian_pattern.entries(self._jacobian_matrix(x))

    def hessian(self, x: Vector, weights: Vector) -> Vector:
        return self.hessian_pattern.entries(self._hessian_matrix(x, weights))

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        return self._pattern("jacobian", self.size, lambda: self._jacobian_matrix(self._generic))

    @cached_property
    def hessian_pattern(self) -> Pattern:
        weights = scatter(self.size, 1)
        return self._pattern(
            "hessian", self._n, lambda: self._hessian_matrix(self._generic, weights)
        )

    @cached_property
    def _constant_entries(self) -> Vector:
        return self.jacobian_pattern.entries(self._jacobian_matrix(self._generic))

    def _pattern(self, kind: str, height: int, example: Callable[[], Any]) -> Pattern:
        shape, is_differenced = (height, self._n), kind == "jacobian" and self.differences
        is_dense = is_differenced or (height * self._n <= _SMALL and not self.piece.is_linear)
        return Pattern(kind, shape, np.zeros(shape) if is_dense else example(), self.piece.name)

    def _differences(self, bounds: tuple[Vector, Vector]) -> Differences:
        step, relative = self.piece.step, self.piece.relative_step
        name, given = ("eps", step) if step is not None else ("finite_diff_rel_step", relative)
        steps = spread_bound(RELATIVE_STEP if given is None else given, self._n, name)
        if not ((steps > 0) & (steps < np.inf)).all():
            raise ModelError(f"{name} must be positive")
        return Differences(lambda x: self._evaluate(x)[0], bounds, steps, steps * (step is None))

    def _at(self, x: Vector) -> tuple[Vector, Any]:
        if self._last is None or self._last[0] != x.tobytes():
            self._last = x.tobytes(), *self._evaluate(x)
        return self._last[1:]

    def _evaluate(self, x: Vector) -> tuple[Vector, Any]:
        self.calls["function"] += 1
        try:
            found, matrix, name = self.piece.function(x.copy()), None, self.piece.name
        except EvaluationError:
            return np.full(max(0, self.size), np.nan), None
        if self.piece.jacobian is True:
            if not (isinstance(found, tuple | list) and len(found) == 2):
                raise ModelError(f"with jac=True, {name} must return its value and its derivative")
            found, matrix = found
        values = _numbers(found, name).ravel()
        if self.size not in (-1, len(values)):
            raise ModelError(f"{name} returned {len(values)} values, and {self.size} before")
        self.size = len(values)
        return values, matrix

    def _jacobian_matrix(self, x: Vector) -> Any:
        self.calls["jacobian"] += 1
        if self.differences:
            return self.differences.jacobian(x, self.values(x))
        given = self.piece.jacobian
        matrix = given(x.copy()) if callable(given) else self._at(x)[1]
        if matrix is None and np.isnan(self.values(x)).all():
            raise EvaluationError
        if hasattr(matrix, "tocoo"):
            return matrix.reshape(1, -1) if matrix.ndim == 1 else matrix
        matrix = _numbers(matrix, f"the jac of {self.piece.name}")
        # One row may come as a column, and one column as a row.
        is_vector = 1 in (self.size, self._n) and np.size(matrix) == self.size * self._n
        return np.reshape(matrix, (self.size, self._n)) if is_vector else matrix

    def _hessian_matrix(self, x: Vector, weights: Vector) -> Any:
        if self.piece.hessian is None:
            raise ModelError(
                f"{self.piece.name} has no hess, so hessian_approximation must be limited-memory"
            )
        self.calls["hessian"] += 1
        return self.piece.hessian(x.copy(), weights.copy())


class PiecedProblem:
    maximise, extras = False, Extras(has_callbacks=True)

    @np.errstate(all="ignore")
    def __init__(
        self, x: Vector, bounds: tuple[Vector, Vector], objective: Piece, rows: Sequence[Piece]
    ) -> None:
        self.x_start, (self.x_lower, self.x_upper) = x, bounds
        self.functions = [Function(p, np.clip(x, *bounds), bounds) for p in (objective, *rows)]
        self.goal, *self._rows = self.functions
        if self.goal.size != 1:
            raise ModelError(f"{objective.name} must return one number, not {self.goal.size}")
        self.c_lower, self.c_upper = (
            _joined([_limit(f, side) for f in self._rows]) for side in ("lower", "upper")
        )
        self._firsts = np.cumsum([0, *(f.size for f in self._rows)])
        self.jacobian_sparsity = _stacked(
            [(f.jacobian_pattern, at) for f, at in zip(self._rows, self._firsts, strict=False)]
        )
        self._curved = [f for f in self.functions if not f.piece.is_linear]
        self.has_hessian = all(f.piece.hessian for f in self._curved)

    @property
    def hessian_sparsity(self) -> Sparsity:
        return _stacked([(f.hessian_pattern, 0) for f in self._curved])

    def objective(self, x: Vector) -> float:
        return float(self.goal.values(x)[0])

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(len(x))
        gradient[self.goal.jacobian_pattern.sparsity.columns] = self.goal.jacobian(x)
        return gradient

    def constraints(self, x: Vector) -> Vector:
        return _joined([f.values(x) for f in self._rows])

    def jacobian(self, x: Vector) -> Vector:
        return _joined([f.jacobian(x) for f in self._rows])

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        weights = [np.array([weight]), *np.split(y, self._firsts[1:])]
        pairs = zip(self.functions, weights, strict=False)
        return _joined([f.hessian(x, own) for f, own in pairs if not f.piece.is_linear])


def _numbers(found: Any, name: str) -> Vector:
    with suppress(TypeError, ValueError):
        if found is not None:
            return np.array(found, float)
    raise ModelError(f"{name} must return numbers")


def _limit(function: Function, side: str) -> Vector:
    limit = np.squeeze(getattr(function.piece, side))
    return spread_bound(limit, function.size, f"the {side} limit of {function.piece.name}")


def _joined(parts: Sequence[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *parts])


def _stacked(patterns: Sequence[tuple[Pattern, int]]) -> Sparsity:
    """The patterns, each from its first row on."""
    parts = [(p.sparsity.rows + first, p.sparsity.columns) for p, first in patterns]
    return Sparsity(*np.concatenate([np.zeros((2, 0), np.int64), *parts], axis=1))
