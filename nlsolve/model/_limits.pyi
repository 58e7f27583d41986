from nlsolve.support.arrays import Vector

def without_huge(
    lower: Vector, upper: Vector, least: float, most: float
) -> tuple[Vector, Vector, bool]: ...
def excess(values: Vector, lower: Vector, upper: Vector) -> Vector: ...
def room(pulls: Vector, values: Vector, lower: Vector, upper: Vector) -> Vector: ...
def pushed_inside(
    x: Vector,
    lower: Vector,
    upper: Vector,
    push: float,
    fraction: float,
    lengths: Vector | None = None,
) -> Vector: ...
def widened(
    lower: Vector, upper: Vector, factor: float, most: float, units: Vector | None
) -> tuple[Vector, Vector]: ...
def step_within(
    x: Vector, lower: Vector, upper: Vector, directions: Vector, lengths: Vector, least: float
) -> Vector: ...
