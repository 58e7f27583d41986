"""A Problem put together from separate functions, each with the derivatives that it has."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import EvaluationError, ModelError
from nlsolve.model.differences import Differences, Steps
from nlsolve.model.limits import lenient_bound, limits, spread_bound
from nlsolve.model.pattern import Pattern, generic_point
from nlsolve.model.precision import precision_of
from nlsolve.model.problem import Extras, Sparsity
from nlsolve.model.stencil import Stencil
from nlsolve.support.arrays import EPSILON, Vector
from nlsolve.support.scatter import scatter

_SMALL = 2500  # entries of a matrix that counts as dense, so that its pattern may change


class UndefinedStart(ModelError):
    """A function has no value at the start or near it, so not even its size is known."""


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
    is_central: bool = False  # must they all be?
    sparsity: Any = None  # a matrix whose nonzeros are those that they need to find


class Function:
    """A Piece, with its results checked and in fixed patterns."""

    def __init__(self, piece: Piece, start: Vector, bounds: tuple[Vector, Vector]) -> None:
        self.piece, self._n = piece, len(start)
        self.calls: Counter[str] = Counter()
        self._generic = generic_point(start, *bounds)
        self._bounds = limits(*bounds)
        self._last: tuple[bytes, Vector, Any] | None = None
        self.precision = EPSILON  # the worst that its results have had
        self.is_sparse = piece.sparsity is not None  # as far as its Jacobian has shown
        self.size = -1  # until the function has had a value
        for point in start, self._generic:
            self._last = None
            self.values(point)
            if self.size >= 0:
                break
        else:
            raise UndefinedStart(f"{piece.name} is undefined at x0 and near it")
        self.differences = None if piece.jacobian else self._differences()

    def values(self, x: Vector) -> Vector:
        return self._at(x)[0]

    def jacobian(self, x: Vector) -> Vector:
        if self.piece.is_linear:
            return self._constant_entries
        if self.differences:
            self.calls["jacobian"] += 1
            return self.differences.jacobian(x, self.values(x))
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
        shape, is_differenced = (height, self._n), kind == "jacobian" and not self.piece.jacobian
        if is_differenced and self.piece.sparsity is not None:
            return Pattern.of_nonzeros(shape, self.piece.sparsity, self.piece.name)
        is_dense = is_differenced or (height * self._n <= _SMALL and not self.piece.is_linear)
        return Pattern(kind, shape, np.zeros(shape) if is_dense else example(), self.piece.name)

    def _differences(self) -> Differences:
        piece = self.piece
        absolute = self._steps(piece.step, "eps")
        relative = self._steps(piece.relative_step, "the relative step of differences")
        stencil = Stencil(self._sample, self._bounds, self.jacobian_pattern.sparsity)
        return Differences(stencil, Steps(absolute, relative, piece.is_central), self.precision)

    def _steps(self, given: ArrayLike | None, name: str) -> Vector | None:
        if given is None:
            return None
        steps = spread_bound(np.squeeze(given), self._n, name)
        if not ((steps > 0) & (steps < np.inf)).all():
            raise ModelError(f"{name} must be positive")
        return steps

    def _sample(self, x: Vector) -> Vector:
        is_last = self._last and self._last[0] == x.tobytes()
        return self.values(x) if is_last else self._evaluate(x)[0]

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
        self.precision = max(self.precision, precision_of(found))
        if self.size not in (-1, len(values)):
            raise ModelError(f"{name} returned {len(values)} values, and {self.size} before")
        self.size = len(values)
        return values, matrix

    def _jacobian_matrix(self, x: Vector) -> Any:
        self.calls["jacobian"] += 1
        given = self.piece.jacobian
        matrix = given(x.copy()) if callable(given) else self._at(x)[1]
        if matrix is None and np.isnan(self.values(x)).all():
            raise EvaluationError
        self.precision = max(self.precision, precision_of(matrix))
        if hasattr(matrix, "matvec"):  # a LinearOperator
            matrix = matrix @ np.eye(self._n)
        if hasattr(matrix, "tocoo"):
            self.is_sparse = True
            return matrix.reshape(1, -1) if matrix.ndim == 1 else matrix
        matrix = _numbers(matrix, f"the jac of {self.piece.name}")
        # One row may come as a column, and one column as a row.
        is_vector = 1 in (self.size, self._n) and np.size(matrix) == self.size * self._n
        return np.reshape(matrix, (self.size, self._n)) if is_vector else matrix

    def _hessian_matrix(self, x: Vector, weights: Vector) -> Any:
        if self.piece.hessian is None:
            raise ModelError(
                f"{self.piece.name} has no hess, so hessian_approximation must not be exact"
            )
        self.calls["hessian"] += 1
        return self.piece.hessian(x.copy(), weights.copy())


class PiecedProblem:
    maximise, extras = False, Extras(has_callbacks=True)
    _GOAL = "objective"

    @np.errstate(all="ignore")
    def __init__(
        self, x: Vector, bounds: tuple[Vector, Vector], objective: Piece, rows: Sequence[Piece]
    ) -> None:
        self.x_start, (self.x_lower, self.x_upper) = x, bounds
        self.functions = [Function(p, np.clip(x, *bounds), bounds) for p in (objective, *rows)]
        self.goal, *self._rows = self.functions
        self._check_goal()
        self.differences = {f.piece.name: f.differences for f in self._rows if f.differences}
        self.differences |= {self._GOAL: self.goal.differences} if self.goal.differences else {}
        self.c_lower, self.c_upper = (
            _joined([_limit(f, side) for f in self._rows]) for side in ("lower", "upper")
        )
        self._firsts = np.cumsum([0, *(f.size for f in self._rows)])
        self.jacobian_sparsity = _stacked(
            [(f.jacobian_pattern, at) for f, at in zip(self._rows, self._firsts, strict=False)]
        )
        self._curved = [f for f in self.functions if not f.piece.is_linear]
        self.has_hessian = all(f.piece.hessian for f in self._curved)

    def _check_goal(self) -> None:
        if self.goal.size != 1:
            raise ModelError(f"{self.goal.piece.name} must return one number, not {self.goal.size}")

    def split(self, of_rows: Vector) -> list[Vector]:
        """An array for each constraint."""
        return np.split(of_rows, self._firsts[1:])[:-1]

    def progress_at(self, x: Vector, objective: float) -> dict[str, Any]:
        """What SciPy tells a callback of the objective."""
        return {"fun": objective, "nfev": self.goal.calls["function"]}

    @property
    def precision(self) -> float:
        return max(f.precision for f in self._curved)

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
        weights = [np.array([weight]), *self.split(y)]
        pairs = zip(self.functions, weights, strict=True)
        return _joined([f.hessian(x, own) for f, own in pairs if not f.piece.is_linear])


def _numbers(found: Any, name: str) -> Vector:
    with suppress(TypeError, ValueError):
        if found is not None:
            return np.array(found, float)
    raise ModelError(f"{name} must return numbers")


def _limit(function: Function, side: str) -> Vector:
    name, missing = (
        f"the {side} limit of {function.piece.name}",
        np.inf if side == "upper" else -np.inf,
    )
    return lenient_bound(getattr(function.piece, side), function.size, name, missing)


def _joined(parts: Sequence[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *parts])


def _stacked(patterns: Sequence[tuple[Pattern, int]]) -> Sparsity:
    """The patterns, each from its first row on."""
    parts = [(p.sparsity.rows + first, p.sparsity.columns) for p, first in patterns]
    return Sparsity(*np.concatenate([np.zeros((2, 0), np.int64), *parts], axis=1))
