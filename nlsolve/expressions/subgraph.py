"""Some of the nodes of a tape, as a graph of their own."""

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.graph import Functions, Graph
from nlsolve.expressions.kinks import functions_of
from nlsolve.expressions.nodes import Nodes
from nlsolve.support.arrays import Indices


def subgraph(
    nodes: Nodes, roots: list[int], also: Indices | None = None, spare: int = 0
) -> tuple[Graph, Functions, Indices]:
    """Those slots as functions of the variables that they need, and `spare` more after these."""
    n = nodes.variables
    slots = nodes.under([*roots, *([] if also is None else also.tolist())])
    operands = {slot: j for j, slot in enumerate(slots) if slot < n}
    variables = np.array(list(operands), int)
    operators, starts, arguments, constants = list[int](), [0], list[int](), list[float]()

    def constant(value: float) -> int:
        constants.append(value)
        return -len(constants)

    def apply(operator: int, given: list[int]) -> int:
        operators.append(operator)
        arguments.extend(given)
        starts.append(len(arguments))
        return len(variables) + spare + len(operators) - 1

    for slot in slots[len(variables) :]:
        if (operator := nodes.operator(slot)) is None:
            operands[slot] = constant(nodes.constant(slot) or 0.0)
        elif operator == ops.LINEAR:
            terms = [
                operands[k] if weight == 1 else apply(ops.MULTIPLY, [constant(weight), operands[k]])
                for weight, k in nodes.terms(slot)
            ]
            operands[slot] = apply(ops.SUM, terms) if terms else constant(0.0)
        else:
            operator = ops.POWER if operator == ops.POWER_CONSTANT else operator
            operands[slot] = apply(operator, [operands[k] for k in nodes.arguments(slot)])
    graph = Graph(
        len(variables) + spare,
        np.array(operators, np.int32),
        np.array(starts, np.int32),
        np.array(arguments, np.int32),
        np.array([*constants, 0.0]),  # the last is for an objective that is all linear
    )
    return graph, functions_of(np.array([operands[root] for root in roots])), variables
