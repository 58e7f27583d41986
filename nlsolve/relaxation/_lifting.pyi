from collections.abc import Callable

from nlsolve.expressions.quadratics import Form
from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Vector

class Lifting:
    outputs: list[Form]
    pairs: dict[int, tuple[int, int]]
    sums: dict[int, Form]
    def __init__(
        self, tape: Tape, ranges: Vector, is_binary: list[bool], check: Callable[[], None]
    ) -> None: ...
    def times(self, a: Form, b: Form) -> Form: ...
    def tape(self, outputs: list[Form]) -> Tape: ...
