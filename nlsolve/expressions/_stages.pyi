from nlsolve.expressions.tape import Tape
from nlsolve.support.arrays import Indices

def plan_stages(tape: Tape, stretches: int) -> tuple[Indices, Indices]: ...
