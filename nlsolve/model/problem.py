"""What the solver needs to know about a nonlinear program."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from nlsolve.support.arrays import Indices, Vector


class Sparsity(NamedTuple):
    """Where a sparse matrix has entries. Entries at the same place add up."""

    rows: Indices
    columns: Indices


class Problem(Protocol):
    """Minimise or maximise f(x) subject to c_lower ≤ c(x) ≤ c_upper and x_lower ≤ x ≤ x_upper.

    A missing bound is infinite. Where a function or a derivative is undefined, its method
    returns NaN or raises EvaluationError.
    """

    maximise: bool
    x_start: Vector
    x_lower: Vector
    x_upper: Vector
    c_lower: Vector
    c_upper: Vector

    @property
    def jacobian_sparsity(self) -> Sparsity: ...

    @property
    def hessian_sparsity(self) -> Sparsity:
        """Of one triangle. A limited-memory solve never asks for it."""

    def objective(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...

    def constraints(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Vector:
        """The entries of ∂c/∂x, in the order of `jacobian_sparsity`."""

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        """The entries of weight·∇²f + Σ yᵢ·∇²cᵢ, in the order of `hessian_sparsity`."""


class Names(NamedTuple):
    """What to call variables and rows. Without names they are numbered from 1, as AMPL does."""

    variables: Sequence[str] = ()
    rows: Sequence[str] = ()
    objective: str = "the objective"

    def variable(self, index: int) -> str:
        return self.variables[index] if self.variables else f"_svar[{index + 1}]"

    def row(self, index: int) -> str:
        return self.rows[index] if self.rows else f"_scon[{index + 1}]"


class Scales(NamedTuple):
    objective: float
    rows: Vector
    variables: Vector | None = None


class Undefined(NamedTuple):
    """An operation that has no value, or no derivative, at some point."""

    row: int | None  # None for the objective
    operator: str
    arguments: tuple[float, ...]
    variables: tuple[int, ...]  # that the arguments depend on
    has_value: bool


class Pairs(NamedTuple):
    """Complementarity: F is 0, but may be positive if x is at `lower`, and negative if at `upper`.

    F is the body of a row and x a variable. The row's limits have the signs that F may take.
    """

    rows: Indices
    variables: Indices
    lower: Vector  # the variable's bound, or infinite if that is no part of the condition
    upper: Vector


class Extras(NamedTuple):
    """What a model may say beyond a Problem. Multipliers are in the signs of a Solution."""

    duals: Vector | None = None
    z_lower: Vector | None = None
    z_upper: Vector | None = None
    scales: Scales | None = None
    nonlinear_variables: int | None = None  # they come first
    names: Callable[[], Names] = Names
    find_undefined: Callable[[Vector], Undefined | None] | None = None
    pairs: Pairs | None = None
    has_callbacks: bool = False  # see OrderedCalls
    looks_inside: bool = False  # each Iteration then offers its multipliers
