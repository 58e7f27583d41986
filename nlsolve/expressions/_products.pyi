from nlsolve.expressions.tape import GradientPlan, Tape
from nlsolve.support.arrays import Indices

FIRST_PARTIAL: int

STRETCHES: int

def list_products(
    tape: Tape, plan: GradientPlan, nodes: Indices, task_starts: Indices
) -> tuple[Indices, Indices] | None: ...
