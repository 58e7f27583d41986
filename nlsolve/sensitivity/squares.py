"""Counts the observations of a least-squares fit, in the expression of its objective."""

from nlsolve.ampl.model import Model
from nlsolve.ampl.operators import ADD, DIVIDE, MULTIPLY, NEGATE, POWER, SUM

_CONSTANT_POWER, _SQUARE = 76, 77


def count_squares(model: Model, objective: int) -> int | None:
    """None unless what is minimised is a sum of squares with positive weights, and no more."""
    graph, functions = model.graph, model.objectives
    if functions.coefficients[functions.rows == objective].any():
        return None

    def constant(operand: int) -> float | None:
        return float(graph.constants[~operand]) if operand < 0 else None

    count, seen = 0, set()
    pending = [(int(functions.roots[objective]), -1.0 if model.maximise[objective] else 1.0)]
    while pending:
        operand, weight = pending.pop()
        if weight == 0 or constant(operand) == 0:
            continue
        if (node := operand - graph.variables) < 0 or node in seen:
            return None
        seen.add(node)
        operator = graph.operators[node]
        arguments = graph.arguments[graph.starts[node] : graph.starts[node + 1]].tolist()
        first, last = arguments[0], arguments[-1]
        if operator in (ADD, SUM):
            pending += [(argument, weight) for argument in arguments]
        elif operator == NEGATE:
            pending.append((first, -weight))
        elif operator == MULTIPLY and (factor := constant(min(arguments))) is not None:
            pending.append((max(arguments), weight * factor))
        elif operator == DIVIDE and (divisor := constant(last)):
            pending.append((first, weight / divisor))
        elif weight > 0 and (
            operator == _SQUARE
            or (operator in (POWER, _CONSTANT_POWER) and constant(last) == 2)
            or (operator == MULTIPLY and first == last)
        ):
            count += 1
        else:
            return None
    return count or None
