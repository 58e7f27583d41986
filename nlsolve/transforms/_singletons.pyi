from typing import TypeAlias

from nlsolve.support.arrays import Box, Indices, Mask, Vector

_Rows: TypeAlias = tuple[Indices, Indices, Vector]

def count_live(
    rows: Indices, columns: Indices, slopes: Vector, linear: Mask, free: Mask, /
) -> tuple[Mask, Indices]: ...
def implied_limits(rows: _Rows, constants: Vector, lower: Vector, upper: Vector, /) -> Box: ...
def far_from_start(
    rows: _Rows, constants: Vector, lower: Vector, upper: Vector, start: Vector, factor: float, /
) -> Mask: ...
def intersected(
    columns: Indices, lows: Vector, highs: Vector, lower: Vector, upper: Vector, /
) -> Box: ...
def settle(columns: Indices, limits: Box, new: Box, old: Box, /) -> Mask: ...
def take_up(
    rows: _Rows,
    binding: Mask,
    limits: Vector,
    side: float,
    pulls: Vector,
    x: Vector,
    extents: Vector,
    duals: Vector,
    /,
) -> None: ...
