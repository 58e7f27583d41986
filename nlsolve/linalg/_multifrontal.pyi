from nlsolve.linalg.analysis import Analysis
from nlsolve.linalg.schedule import Schedule
from nlsolve.support.arrays import Mask, Vector

OVERGROWN: int

class Multifrontal:
    smallest_pivot: float
    planned_front: int
    def __init__(
        self, analysis: Analysis, schedule: Schedule, constraints: Mask | None, threads: int
    ) -> None: ...
    def factor(self, values: Vector, scale: Vector, threshold: float) -> int | None: ...
    def solve(self, right_side: Vector) -> Vector: ...
