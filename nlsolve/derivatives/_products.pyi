from nlsolve.derivatives.tape import GradientPlan, Tape
from nlsolve.support.arrays import Indices

FIRST_PARTIAL: int

def list_products(tape: Tape, plan: GradientPlan) -> Indices | None: ...
