"""What the solver needs to know about a nonlinear program."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from nlsolve.model.discrete import Discrete
from nlsolve.support.arrays import Indices, Mask, Vector
from nlsolve.support.arrays import Sparsity as Sparsity

if TYPE_CHECKING:  # a problem made of functions does without their kernels
    from nlsolve.expressions.evaluator import Evaluator, Undefined
    from nlsolve.expressions.kinks import Kinks

_FUNCTIONS = ("objective", "gradient", "constraints", "jacobian", "hessian")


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


class Structure(Protocol):
    """What the method can exploit of a model's expressions. `Evaluator` explains each member."""

    long_sums: int

    @property
    def plain_rows(self) -> tuple[Mask, Mask]: ...

    @property
    def lifted_sparsity(self) -> Sparsity: ...

    def lifted_hessian(self, x: Vector, weight: float, y: Vector) -> Vector: ...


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


class Pairs(NamedTuple):
    """Complementarity: F is 0, but may be positive if x is at `lower`, and negative if at `upper`.

    F is the body of a row and x a variable. The row's limits have the signs that F may take.
    """

    rows: Indices
    variables: Indices
    lower: Vector  # the variable's bound, or infinite if that is no part of the condition
    upper: Vector


class Fit(Protocol):
    """What a least-squares problem offers. Its `hessian` is Gauss-Newton's, which costs no call."""

    def gradient_change(self, x: Vector, step: Vector) -> Vector:
        """That Hessian of the objective, times the step."""

    def settled_by(self, x: Vector) -> int:
        """Which of the fit's own tests for success x passes; 0 for none."""


class Extras(NamedTuple):
    """What a model may say beyond a Problem. Multipliers are in the signs of a Solution."""

    duals: Vector | None = None
    z_lower: Vector | None = None
    z_upper: Vector | None = None
    scales: Scales | None = None
    nonlinear_variables: int | None = None  # they come first
    nonlinear_rows: int | None = None  # as do they
    names: Callable[[], Names] = Names
    expressions: "Evaluator | None" = None
    kinks: "Kinks | None" = None  # if those have kinks or jumps
    structure: Structure | None = None  # of a problem that wraps one with expressions
    find_undefined: "Callable[[Vector], Undefined | None] | None" = None
    pairs: Pairs | None = None
    discrete: Discrete | None = None
    protected: Sequence[int] = ()  # variables, and rows after them, whose limits must not change
    has_callbacks: bool = False  # see OrderedCalls
    fit: Fit | None = None
    looks_inside: bool = False  # each Iteration then offers its multipliers


def extras_of(problem: Problem) -> Extras:
    """What the model declares. Its expressions stop counting once a caller replaces a function."""
    extras: Extras = getattr(problem, "extras", Extras())
    if (declared := extras.expressions) and any(
        getattr(problem, name, None) != getattr(declared, name) for name in _FUNCTIONS
    ):
        return extras._replace(expressions=None, kinks=None, nonlinear_rows=None)
    return extras
