"""An object with cyipopt's callbacks, as a Problem."""

from functools import cached_property
from typing import Any

import numpy as np

from nlsolve.cyipopt.statuses import INVALID_NUMBER, INVALID_OPTION, UNRECOVERABLE
from nlsolve.errors import EvaluationError, ModelError
from nlsolve.model.precision import precision_of
from nlsolve.model.problem import Extras, Sparsity
from nlsolve.support.arrays import EPSILON, Vector


class CyIpoptEvaluationError(EvaluationError, ArithmeticError):
    """For a callback to raise where it is undefined.

    From `objective` or `constraints` it shortens the step. From a derivative, where those two have
    values, it ends the solve with the status −13.
    """


class BadCallback(ModelError):
    """What a callback returned cannot be used. cyipopt reports that by a status."""

    def __init__(self, message: str, status: int = INVALID_NUMBER) -> None:
        super().__init__(message)
        self.status = status


class Callbacks:
    maximise = False

    def __init__(self, owner: Any, x: Vector, limits: tuple[Vector, ...], extras: Extras) -> None:
        self._owner, self.x_start = owner, x
        self.x_lower, self.x_upper, self.c_lower, self.c_upper = limits
        self._n, self._m = len(x), len(self.c_lower)
        self.extras = extras._replace(
            has_callbacks=True, looks_inside=hasattr(owner, "intermediate")
        )
        self.reached: Vector | None = None  # the last iterate
        self._undefined_at = b""  # where a function last had no value
        self.precision = EPSILON  # the worst that the callbacks' results have had
        self.has_hessian = callable(getattr(owner, "hessian", None))

    @cached_property
    def jacobian_sparsity(self) -> Sparsity:
        if not (self._m and getattr(self._owner, "jacobianstructure", None)):
            return Sparsity(*np.indices((self._m, self._n)).reshape(2, -1))
        return self._structure("jacobianstructure", self._m, UNRECOVERABLE)

    @cached_property
    def hessian_sparsity(self) -> Sparsity:
        if not self.has_hessian:
            message = "without a hessian, hessian_approximation must not be exact"
            raise BadCallback(message, INVALID_OPTION)
        if not getattr(self._owner, "hessianstructure", None):
            return Sparsity(*np.tril_indices(self._n))
        found = self._structure("hessianstructure", self._n, INVALID_OPTION)
        if (found.rows < found.columns).any():
            raise BadCallback("hessianstructure has entries above the diagonal", INVALID_OPTION)
        return found

    def objective(self, x: Vector) -> float:
        return float(self._call("objective", 1, x)[0])

    def gradient(self, x: Vector) -> Vector:
        return self._call("gradient", self._n, x)

    def constraints(self, x: Vector) -> Vector:
        return self._call("constraints", self._m, x)

    def jacobian(self, x: Vector) -> Vector:
        return self._call("jacobian", len(self.jacobian_sparsity.rows), x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return self._call("hessian", len(self.hessian_sparsity.rows), x, y.copy(), weight)

    def _call(self, name: str, size: int, x: Vector, *arguments: object) -> Vector:
        """The callbacks get copies, and their results are copied, so they may reuse arrays."""
        if not size:
            return np.zeros(0)
        try:
            found = getattr(self._owner, name)(x.copy(), *arguments)
        except CyIpoptEvaluationError:
            if name in ("objective", "constraints"):
                self._undefined_at = x.tobytes()
            elif self.reached is not None and self._undefined_at != x.tobytes():
                raise BadCallback(f"{name} is undefined where the functions are not") from None
            raise  # before the first iterate, points are tried that Ipopt would not ask for
        try:
            values = np.array(() if found is None else found, float).ravel()
        except (TypeError, ValueError):
            raise BadCallback(f"{name} must return an array of numbers") from None
        self.precision = max(self.precision, precision_of(found))
        if len(values) != size:
            raise BadCallback(f"{name} returned {len(values)} values, not {size}")
        return values

    def _structure(self, name: str, height: int, status: int) -> Sparsity:
        found = getattr(self._owner, name)()
        try:
            rows, columns = indices = np.array([np.ravel(part) for part in found], np.int64)
        except (TypeError, ValueError):
            raise BadCallback(f"{name} must return as many rows as columns", status) from None
        if (indices < 0).any() or (rows >= height).any() or (columns >= self._n).any():
            raise BadCallback(f"{name} has an entry outside {height} by {self._n}", status)
        return Sparsity(rows, columns)
