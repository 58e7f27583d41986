from nlsolve.support.arrays import Indices, Mask, Vector

def reduced_gradient(
    gradient: Vector,
    rows: Indices,
    columns: Indices,
    jacobian: Vector,
    duals: Vector,
    lower: Vector,
    upper: Vector,
    /,
) -> tuple[Vector, float]: ...
def worst_residuals(
    values: Vector,
    lower: Vector,
    upper: Vector,
    pulls: Vector,
    size: float,
    of_variables: bool,
    noise: Vector | None = None,
) -> tuple[float, float]: ...
def violations(values: Vector, lower: Vector, upper: Vector) -> Vector: ...
def bound_multipliers(
    pulls: Vector, lower: Vector, upper: Vector, sense: float
) -> tuple[Vector, Vector]: ...
def rounding_errors(
    body: Vector,
    lower: Vector,
    upper: Vector,
    of_terms: Vector,
    of_slopes: Vector,
    constant_rows: Mask,
    rounding: float,
) -> Vector: ...
