"""The operators that Python code looks for in a Graph, numbered as in `_opcodes.pxd`."""

import numpy as np

from nlsolve.derivatives.graph import Graph

ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER, EXCESS = range(7)
MINIMUM, MAXIMUM, FLOOR, CEIL, ABS, NEGATE = range(11, 17)
IF_ELSE, SUM, QUOTIENT, PRECISION, ROUND, TRUNCATE, PIECEWISE = 35, 54, 55, 56, 57, 58, 64

KINKS = (EXCESS, MINIMUM, MAXIMUM, ABS, IF_ELSE, PIECEWISE)
STAIRS = (REMAINDER, FLOOR, CEIL, QUOTIENT, PRECISION, ROUND, TRUNCATE)

_NONSMOOTH = np.zeros(128, bool)
_NONSMOOTH[[*KINKS, *STAIRS]] = True


def is_smooth(graph: Graph) -> bool:
    """Is the graph free of operators that have kinks or jumps?"""
    return not _NONSMOOTH[graph.operators].any()
