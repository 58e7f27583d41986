from nlsolve.support.arrays import Indices, Vector

def gathered(
    values: Vector, picks: Indices | None, factors: Vector, padding: int, fill: float
) -> Vector | None: ...
def scattered(values: Vector, picks: Indices | None, factors: Vector, base: Vector) -> Vector: ...
def residuals(
    body: Vector,
    picks: Indices | None,
    factors: Vector,
    targets: Vector,
    inequalities: Indices,
    x: Vector,
) -> Vector | None: ...
def violations(
    constraints: Vector, inequalities: Indices, x: Vector, lower: Vector, upper: Vector
) -> Vector: ...
def largest_ratio(values: Vector, divisors: Vector) -> float: ...
