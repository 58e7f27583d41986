"""A Problem made of Python functions that return NumPy arrays or SciPy sparse matrices."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import ModelError
from nlsolve.model.limits import spread_bound
from nlsolve.model.pattern import Pattern, generic_point
from nlsolve.model.precision import precision_of
from nlsolve.model.problem import Extras, Sparsity
from nlsolve.support.arrays import EPSILON, Vector
from nlsolve.support.scatter import scatter


class CallbackProblem:
    """Minimise, or maximise, objective(x) subject to c_lower ≤ constraints(x) ≤ c_upper and bounds.

    `jacobian(x)` is m by n. `hessian(x, weight, y)` is the whole symmetric matrix, or its lower
    triangle, of weight·∇²f + Σ yᵢ·∇²cᵢ; without it the solve is quasi-Newton. An array counts as
    dense. A sparse matrix may only have the entries that it stores at a generic point near the
    start. A bound may be one number for all.
    """

    extras = Extras(has_callbacks=True)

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
        self.precision = EPSILON  # the worst that the functions' results have had
        n = len(self.x_start)
        self.x_lower, self.x_upper = (
            spread_bound(x_lower, n, "x_lower"),
            spread_bound(x_upper, n, "x_upper"),
        )
        with np.errstate(all="ignore"):
            self._generic = generic_point(self.x_start, self.x_lower, self.x_upper)
            m = len(self.constraints(self._generic))
            self._jacobian_pattern = Pattern(
                "jacobian", (m, n), self._jacobian_matrix(self._generic)
            )
        self.c_lower, self.c_upper = (
            spread_bound(c_lower, m, "c_lower"),
            spread_bound(c_upper, m, "c_upper"),
        )
        self.jacobian_sparsity = self._jacobian_pattern.sparsity

    @property
    def hessian_sparsity(self) -> Sparsity:
        return self._hessian_pattern.sparsity

    @cached_property
    def _hessian_pattern(self) -> Pattern:
        if self._hessian is None:
            raise ModelError("without a hessian, hessian_approximation must not be exact")
        n, y = len(self.x_start), scatter(len(self.c_lower), 1)
        for earlier in self.objective, self.constraints, self.gradient, self.jacobian:
            earlier(self._generic)  # in the order that OrderedCalls keeps
        return Pattern("hessian", (n, n), self._hessian(self._generic.copy(), 1.0, y))

    # The functions get copies, and their results are copied, so they may reuse their arrays.

    def objective(self, x: Vector) -> float:
        return float(self._noted(self._objective(x.copy())))

    def gradient(self, x: Vector) -> Vector:
        return np.array(self._noted(self._gradient(x.copy())), float).ravel()

    def constraints(self, x: Vector) -> Vector:
        found = self._constraints(x.copy()) if self._constraints else ()
        return np.array(self._noted(found), float).ravel()

    def jacobian(self, x: Vector) -> Vector:
        return self._jacobian_pattern.entries(self._jacobian_matrix(x))

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        pattern = self._hessian_pattern
        assert self._hessian is not None
        return pattern.entries(self._hessian(x.copy(), weight, y))

    def _noted(self, found: Any) -> Any:
        self.precision = max(self.precision, precision_of(found))
        return found

    def _jacobian_matrix(self, x: Vector) -> Any:
        return self._jacobian(x.copy()) if self._jacobian else np.zeros((0, len(x)))
