"""A Problem made of Python functions that return NumPy arrays or SciPy sparse matrices."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import ModelError
from nlsolve.model.limits import pushed_inside
from nlsolve.model.problem import Sparsity
from nlsolve.support.arrays import Indices, Vector, sum_by
from nlsolve.support.scatter import scatter


class CallbackProblem:
    """Minimise, or maximise, objective(x) subject to c_lower ≤ constraints(x) ≤ c_upper and bounds.

    `jacobian(x)` is m by n. `hessian(x, weight, y)` is the whole symmetric matrix, or its lower
    triangle, of weight·∇²f + Σ yᵢ·∇²cᵢ; without it the solve is limited-memory. An array counts as
    dense. A sparse matrix may only have the entries that it stores at a generic point near the
    start. A bound may be one number for all.
    """

    def __init__(
        self,
        *,
        x_start: ArrayLike,
        objective: Callable[[Vector], float],
        gradient: Callable[[Vector], ArrayLike],
        hessian: Callable[[Vector, float, Vector], Any] | None = None,
        constraints: Callable[[Vector], ArrayLike] | None = None,
        jacobian: Callable[[Vector], Any] | None = None,
        x_lower: ArrayLike = -np.inf,
        x_upper: ArrayLike = np.inf,
        c_lower: ArrayLike = -np.inf,
        c_upper: ArrayLike = np.inf,
        maximise: bool = False,
    ) -> None:
        if (constraints is None) != (jacobian is None):
            raise ModelError("constraints and jacobian must be given together")
        self._objective, self._gradient, self._hessian = objective, gradient, hessian
        self._constraints, self._jacobian = constraints, jacobian
        self.maximise, self.has_hessian = maximise, hessian is not None
        self.x_start: Vector = np.array(x_start, float).ravel()
        n = len(self.x_start)
        self.x_lower, self.x_upper = _spread(x_lower, n, "x_lower"), _spread(x_upper, n, "x_upper")
        with np.errstate(all="ignore"):
            moved = self.x_start + 1e-3 * (1 + np.abs(self.x_start)) * np.abs(scatter(n, 0))
            self._generic = pushed_inside(moved, self.x_lower, self.x_upper, 1e-3, 1e-3)
            m = len(self.constraints(self._generic))
            self._jacobian_pattern = _Pattern(
                "jacobian", (m, n), self._jacobian_matrix(self._generic)
            )
        self.c_lower, self.c_upper = _spread(c_lower, m, "c_lower"), _spread(c_upper, m, "c_upper")
        self.jacobian_sparsity = self._jacobian_pattern.sparsity

    @property
    def hessian_sparsity(self) -> Sparsity:
        return self._hessian_pattern.sparsity

    @cached_property
    def _hessian_pattern(self) -> "_Pattern":
        if self._hessian is None:
            raise ModelError("without a hessian, hessian_approximation must be limited-memory")
        n, y = len(self.x_start), scatter(len(self.c_lower), 1)
        return _Pattern("hessian", (n, n), self._hessian(self._generic.copy(), 1.0, y))

    # The functions get copies, and their results are copied, so they may reuse their arrays.

    def objective(self, x: Vector) -> float:
        return float(self._objective(x.copy()))

    def gradient(self, x: Vector) -> Vector:
        return np.array(self._gradient(x.copy()), float).ravel()

    def constraints(self, x: Vector) -> Vector:
        return np.array(self._constraints(x.copy()) if self._constraints else (), float).ravel()

    def jacobian(self, x: Vector) -> Vector:
        return self._jacobian_pattern.entries(self._jacobian_matrix(x))

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        pattern = self._hessian_pattern
        assert self._hessian is not None
        return pattern.entries(self._hessian(x.copy(), weight, y))

    def _jacobian_matrix(self, x: Vector) -> Any:
        return self._jacobian(x.copy()) if self._jacobian else np.zeros((0, len(x)))


class _Pattern:
    """Where a matrix has entries, as a first example shows. A Hessian keeps its lower half."""

    def __init__(self, name: str, shape: tuple[int, int], example: Any) -> None:
        self._name, self._shape = name, shape
        self._keys = np.unique(self._flattened(example)[0])
        self.sparsity = Sparsity(*np.divmod(self._keys, max(1, shape[1])))

    def entries(self, matrix: Any) -> Vector:
        keys, values = self._flattened(matrix)
        keys, values = keys[values != 0], values[values != 0]
        places = np.searchsorted(self._keys, keys)
        if len(strays := keys[np.append(self._keys, -1)[places] != keys]):
            raise ModelError(
                f"the {self._name} has a new entry at {divmod(int(strays[0]), self._shape[1])}; "
                "store every possible entry from the first call on, as an explicit zero if need be"
            )
        return sum_by(places, values, len(self._keys))

    def _flattened(self, matrix: Any) -> tuple[Indices, Vector]:
        sparse = hasattr(matrix, "tocoo")
        matrix = matrix.tocoo() if sparse else np.atleast_2d(np.asarray(matrix, float))
        if matrix.shape != self._shape:
            raise ModelError(f"the {self._name} has shape {matrix.shape}, not {self._shape}")
        rows, columns = (
            (matrix.row, matrix.col) if sparse else np.indices(self._shape).reshape(2, -1)
        )
        values = matrix.data if sparse else matrix.ravel()
        kept = rows >= columns if self._name == "hessian" else slice(None)
        return rows[kept].astype(np.int64) * self._shape[1] + columns[kept], values[kept]


def _spread(bound: ArrayLike, size: int, name: str) -> Vector:
    values = np.asarray(bound, float)
    if values.shape not in ((), (size,)):
        raise ModelError(f"{name} has shape {values.shape}; expected a number or {size} of them")
    return np.array(np.broadcast_to(values, size))
