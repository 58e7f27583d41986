from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Indices, Vector

WHOLE: int
NEEDED: int
OPTIONAL: int

class Intervals:
    memory: Vector
    traits: Indices
    def tighten(self, rounds: int) -> bool: ...
    def __init__(self, tape: Tape, rows: int) -> None: ...
    def ranges(self, x_lower: Vector, x_upper: Vector) -> Vector: ...
    def narrow(
        self, x_lower: Vector, x_upper: Vector, c_lower: Vector, c_upper: Vector, rounds: int
    ) -> tuple[Vector, Vector] | None: ...
