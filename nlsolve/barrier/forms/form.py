"""The kind of problem that the barrier loop solves."""

from typing import Protocol

from nlsolve.barrier.forms.bounds import Bounds
from nlsolve.model.problem import Sparsity
from nlsolve.support.arrays import Vector
from nlsolve.support.keeping import Kept


class Form(Protocol):
    """Minimise f(x) subject to c(x) = 0 and bounds on x, with n variables and m constraints.

    The Lagrangian is f + yᵀc − zᵀ(distance to the bounds). Results are finite, or else the
    method raises EvaluationError.
    """

    n: int
    m: int
    long_sums: int  # the Hessian has two more indices for each; see `Evaluator`
    bounds: Bounds
    kept: Kept
    may_lack_interior: bool  # can the rows leave no room within the bounds?
    has_linear_rows: bool  # as far as is known
    jacobian_sparsity: Sparsity
    hessian_sparsity: Sparsity

    def objective(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...

    def constraints(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Vector: ...

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector: ...

    def for_barrier(self, mu: float) -> "Form":
        """The form to use while the barrier parameter is μ; itself, unless f depends on μ."""
