from nlsolve.support.arrays import Vector

def extents(x: Vector, start: Vector, sizes: Vector) -> Vector: ...
def magnitudes(x: Vector, start: Vector, sizes: Vector, runaway: float) -> Vector: ...
def violations(values: Vector, lower: Vector, upper: Vector, rounding: Vector) -> Vector: ...
def pull_noise(
    terms: Vector,
    extents: Vector,
    jitters: Vector,
    own_jitter: Vector,
    excusable: float,
    rounding: float,
    /,
) -> Vector: ...
def beyond(values: Vector, noise: Vector) -> Vector: ...
def prices(pulls: Vector, rooms: Vector, noise: float) -> Vector: ...
def steepened(slopes: Vector, bends: Vector, share: float) -> Vector: ...
def worst_column(
    gains: Vector,
    terms: Vector,
    extents: Vector,
    bends: Vector,
    own_bends: Vector,
    least: float,
    share: float,
    most_bend: float,
    /,
) -> float: ...
