from nlsolve.expressions.graph import Functions, Graph
from nlsolve.expressions.tape import Tape

def record_tape(graph: Graph, functions: Functions) -> Tape: ...
