"""The operators that Python code looks for in a Graph, numbered as in `_opcodes.pxd`."""

import numpy as np

from nlsolve.expressions.graph import Graph

ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER, EXCESS = range(7)
MINIMUM, MAXIMUM, FLOOR, CEIL, ABS, NEGATE = range(11, 17)
OR, AND, LESS, LESS_EQUAL, GREATER_EQUAL, GREATER, NOT, IF_ELSE = 20, 21, 22, 23, 28, 29, 34, 35
TANH, SQRT, SINH, LOG10, LOG, EXP, ATAN, ASINH = 37, 39, 40, 42, 43, 44, 49, 50
SUM, QUOTIENT, PRECISION, ROUND, TRUNCATE = range(54, 59)
SIN, COSH, COS = 41, 45, 46
PIECEWISE, SQUARE, LOGISTIC = 64, 77, 79
POWER_CONSTANT, LINEAR = 76, 82  # only on a Tape

KINKS = {
    ABS: "abs",
    MINIMUM: "min",
    MAXIMUM: "max",
    EXCESS: "less",
    PIECEWISE: "piecewise-linear",
    IF_ELSE: "if-then-else",
}
STAIRS = {
    FLOOR: "floor",
    CEIL: "ceil",
    ROUND: "round",
    TRUNCATE: "trunc",
    PRECISION: "precision",
    QUOTIENT: "div",
    REMAINDER: "mod",
}

_NONSMOOTH = np.zeros(128, bool)
_NONSMOOTH[[*KINKS, *STAIRS]] = True


def is_smooth(graph: Graph) -> bool:
    """Is the graph free of operators that have kinks or jumps?"""
    return not _NONSMOOTH[graph.operators].any()
