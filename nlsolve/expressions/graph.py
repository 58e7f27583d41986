"""Expressions as a file states them, in flat arrays."""

from typing import NamedTuple

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.support.arrays import Indices, Vector

NONSMOOTH = [code for code, traits in ops.TRAITS.items() if traits & (ops.KINK | ops.JUMP)]


class Graph(NamedTuple):
    """A graph of operations, each listed after its arguments.

    An operand is one integer r: the constant `constants[~r]` if r < 0, the variable r if
    r < `variables`, and otherwise the result of operation r − `variables`. Operation k applies
    `operators[k]` to the operands `arguments[starts[k]:starts[k + 1]]`.
    """

    variables: int
    operators: Indices
    starts: Indices
    arguments: Indices
    constants: Vector

    @property
    def is_smooth(self) -> bool:
        """Is it free of operators that have kinks or jumps?"""
        return not np.bincount(self.operators, minlength=ops.OPCODES)[NONSMOOTH].any()


class Functions(NamedTuple):
    """Functions on a graph: number i is the operand `roots[i]` plus a linear part, in triplets."""

    roots: Indices
    rows: Indices
    columns: Indices
    coefficients: Vector
