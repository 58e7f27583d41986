from nlsolve.linalg.analysis import Analysis
from nlsolve.support.arrays import Vector

OVERGROWN: int

class Multifrontal:
    smallest_pivot: float
    delays: int
    planned_front: int
    def __init__(self, analysis: Analysis) -> None: ...
    def factor(self, values: Vector, scale: Vector, threshold: float) -> int | None: ...
    def solve(self, right_side: Vector) -> Vector: ...
