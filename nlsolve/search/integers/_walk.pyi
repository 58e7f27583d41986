from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Mask, Vector

class Walk:
    operations: int
    least: float
    def __init__(
        self, tape: Tape, weights: Vector, limits: Vector, is_movable: Mask, values: Vector
    ) -> None: ...
    def cool(self, moves: int) -> Vector | None: ...
