"""The form in which expressions are evaluated, and the structure of their derivatives.

`docs/architecture.md` explains the scheme.
"""

from typing import NamedTuple

from nlsolve.expressions.dense_blocks import DenseBlock
from nlsolve.support.arrays import Indices, Vector


class Tape(NamedTuple):
    """A straight-line program on *slots*: the variables, then the constants, then the nodes.

    Node k applies `operators[k]` to the slots `arguments[starts[k]:starts[k + 1]]`; each such
    argument is an *edge*. All sums, differences and constant multiples are merged into LINEAR
    nodes, whose edges carry `coefficients`. The last `outputs` nodes are the functions.
    """

    variables: int
    outputs: int
    constants: Vector
    operators: Indices
    starts: Indices
    arguments: Indices
    coefficients: Vector

    @property
    def first_node(self) -> int:
        """The slot of node 0."""
        return self.variables + len(self.constants)


class GradientPlan(NamedTuple):
    """Which slots store a gradient with respect to the variables, and where.

    A node that depends on the variables through a single slot stores none: its gradient is a
    multiple of that of its *base*. Variables, outputs and all other nodes are their own base;
    slots with no derivative of interest have base −1. The gradient of a base b has entries for
    the ascending variables `variables[starts[b]:starts[b + 1]]`.

    To the nodes that use it, a *long sum* is one more variable, numbered after the tape's. That
    is the last entry of its gradient, and the only one that they see. An output's gradient is
    in the tape's variables alone: the long sums in it are expanded, from the last to the first.
    """

    bases: Indices
    starts: Indices
    variables: Indices
    constant_nodes: Indices  # those that are linear in the variables
    varying_nodes: Indices  # the other nodes that have a base
    seen_starts: Indices  # like `starts`, for the part of a gradient that other nodes see
    long_sums: Indices  # their slots
    expansion_starts: Indices  # for each output
    expansions: Indices  # long sums, as variables


class HessianPlan(NamedTuple):
    """The lower triangle of the Hessian, by columns, as a sum of outer products of gradients.

    With g all stored gradients end to end, each *update* (w, p, begin, end) adds
    weights[w]·g[p]·g[begin:end] to a column. weights[b] multiplies the outer product of base b
    with itself, and weights[slots + k] the symmetric product of the bases of node k's arguments.
    """

    update_starts: Indices  # for each column
    updates: Indices  # four numbers each
    column_starts: Indices
    rows: Indices
    blocks: list[DenseBlock]  # the products that are summed apart from the updates
