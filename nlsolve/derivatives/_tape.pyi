from nlsolve.derivatives.graph import Functions, Graph
from nlsolve.derivatives.tape import Tape

def record_tape(graph: Graph, functions: Functions) -> Tape: ...
