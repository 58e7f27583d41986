"""What the solver needs to know about a nonlinear program."""

from typing import NamedTuple, Protocol

import numpy as np

from nlsolve.arrays import Indices, Vector

NO_BOUND = 1e19  # a bound of this size or more is no bound


class Sparsity(NamedTuple):
    """Where a sparse matrix has entries. Entries at the same place add up."""

    rows: Indices
    columns: Indices


class Problem(Protocol):
    """Minimise or maximise f(x) subject to c_lower ≤ c(x) ≤ c_upper and x_lower ≤ x ≤ x_upper.

    A missing bound is infinite. Where a function or a derivative is undefined, its method
    returns NaN or raises EvaluationError. The solver keeps the arrays that it is given.
    """

    maximise: bool
    x_start: Vector
    x_lower: Vector
    x_upper: Vector
    c_lower: Vector
    c_upper: Vector
    jacobian_sparsity: Sparsity
    hessian_sparsity: Sparsity  # of one triangle

    def objective(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...

    def constraints(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Vector:
        """The entries of ∂c/∂x, in the order of `jacobian_sparsity`."""

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        """The entries of weight·∇²f + Σ yᵢ·∇²cᵢ, in the order of `hessian_sparsity`."""


def limits(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The bounds with the huge ones made infinite, unless they state an equality."""
    apart = lower != upper
    return (
        np.where(apart & (lower <= -NO_BOUND), -np.inf, lower),
        np.where(apart & (upper >= NO_BOUND), np.inf, upper),
    )
