from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Vector

class Intervals:
    def __init__(self, tape: Tape, rows: int) -> None: ...
    def narrow(
        self, x_lower: Vector, x_upper: Vector, c_lower: Vector, c_upper: Vector, rounds: int
    ) -> tuple[Vector, Vector] | None: ...
