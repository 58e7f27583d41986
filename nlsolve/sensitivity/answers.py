"""What a Sensitivity gives, in the signs of a Result. An entry that does not exist is NaN."""

from dataclasses import dataclass

from nlsolve.sensitivity.causes import Cause
from nlsolve.support.arrays import Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Derivatives:
    """Each array has a column for each parameter: `x[j, k]` is dxⱼ/dpₖ."""

    parameters: list[str]
    values: Vector  # of the parameters; NaN for a row with no limit
    objective: Vector
    x: Vector
    constraints: Vector
    duals: Vector
    z_lower: Vector
    z_upper: Vector
    causes: tuple[Cause, ...]  # of each NaN


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """The solution for other values of the parameters, to first order."""

    x: Vector
    constraints: Vector
    duals: Vector
    z_lower: Vector
    z_upper: Vector
    causes: tuple[Cause, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ReducedHessian:
    """The curvature of what is minimised in some variables, when all others follow optimally."""

    variables: list[str]
    matrix: Vector
    inverse: Vector
    eigenvalues: Vector  # of `matrix`, rising
    causes: tuple[Cause, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Covariance:
    """How well a least-squares fit determines some variables."""

    variables: list[str]
    values: Vector
    matrix: Vector
    standard_errors: Vector
    correlations: Vector
    variance: float  # of one residual
    gauss_newton: bool = False  # or else from the exact Hessian
    causes: tuple[Cause, ...]
