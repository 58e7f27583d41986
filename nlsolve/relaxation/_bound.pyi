from nlsolve.relaxation.program import Rows
from nlsolve.support.arrays import Box, Vector

def safe_bound(rows: Rows, bounds: Box, costs: Vector | None, multipliers: Vector) -> float: ...
