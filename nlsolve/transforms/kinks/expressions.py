"""A Graph in a form that can be rewritten, in which equal expressions are one node."""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.graph import Graph
from nlsolve.support.arrays import Indices

VARIABLE, CONSTANT = -1, -2
HARMLESS = 1000  # is added to the operator of a kink that its user smooths out, as in |x|³

Terms = dict[int, float]  # a weighted sum of nodes


class Expressions:
    """Nodes are numbers, and each is greater than its arguments."""

    def __init__(self) -> None:
        self.operators: list[int] = []
        self.arguments: list[tuple[int, ...]] = []
        self.values: list[float] = []  # of a constant; or a variable's index
        self.varies: list[bool] = []
        self._known: dict[tuple[int, tuple[int, ...], float], int] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, value: float) -> int:
        return self._node(CONSTANT, (), value)

    def variable(self, index: int) -> int:
        return self._node(VARIABLE, (), index)

    def apply(self, operator: int, *arguments: int) -> int:
        if operator == ops.NEGATE and self.is_constant(arguments[0]):
            return self.constant(-self.values[arguments[0]])
        return self._node(operator, arguments, 0.0)

    def is_constant(self, node: int) -> bool:
        return self.operators[node] == CONSTANT

    def combination(self, terms: Iterable[tuple[int, float]]) -> int:
        parts = [
            node if weight == 1 else self.apply(ops.MULTIPLY, self.constant(weight), node)
            for node, weight in terms
            if weight and node != self.zero
        ]
        return self.apply(ops.SUM, *parts) if len(parts) > 1 else parts[0] if parts else self.zero

    def difference(self, first: int, second: int) -> int:
        return self.combination([(first, 1.0), (second, -1.0)])

    def terms(self, root: int) -> Terms:
        """The node as a weighted sum of nodes that are not sums; `one` has the constant."""
        weights, pending, found = {root: 1.0}, [-root], Terms()
        while pending:  # users come before their arguments, so a shared one is opened once
            node = -heapq.heappop(pending)
            if self.is_constant(node):
                found[self.one] = found.get(self.one, 0.0) + weights[node] * self.values[node]
            elif parts := self.linear_parts(node):
                for part, factor in parts:
                    if part not in weights:
                        heapq.heappush(pending, -part)
                    weights[part] = weights.get(part, 0.0) + weights[node] * factor
            elif weights[node]:
                found[node] = weights[node]
        return found

    def linear_parts(self, node: int) -> list[tuple[int, float]]:
        """The arguments of a linear operation with their factors; none for any other."""
        operator, given = self.operators[node], self.arguments[node]
        if operator in (ops.ADD, ops.SUM):
            return [(part, 1.0) for part in given]
        if operator in (ops.SUBTRACT, ops.NEGATE):
            return [*((part, 1.0) for part in given[:-1]), (given[-1], -1.0)]
        if operator == ops.MULTIPLY:
            for factor, part in (given, given[::-1]):
                if self.is_constant(factor):
                    return [(part, self.values[factor])]
        if operator == ops.DIVIDE and self.is_constant(given[1]) and self.values[given[1]]:
            return [(given[0], 1 / self.values[given[1]])]
        return []

    def beneath(self, roots: Iterable[int]) -> list[int]:
        """The roots and all that they are made of, in order."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            for node in self.arguments[pending.pop()]:
                if node not in seen:
                    seen.add(node)
                    pending.append(node)
        return sorted(seen)

    def rebuilt(self, node: int, replaced: dict[int, int]) -> int:
        """The same operation on the replacements of its arguments."""
        given = self.arguments[node]
        changed = tuple([replaced.get(part, part) for part in given])
        return node if changed == given else self.apply(self.operators[node], *changed)

    def substituted(self, root: int, old: int, new: int) -> int:
        replaced: dict[int, int] = {}
        for node in self.beneath([root]):
            replaced[node] = new if node == old else self.rebuilt(node, replaced)
        return replaced[root]

    def read(self, graph: Graph, roots: Indices) -> list[int]:
        """The nodes for those operands of the graph."""
        constants = [self.constant(value) for value in graph.constants.tolist()]
        nodes = [self.variable(j) for j in range(graph.variables)]
        starts, arguments = graph.starts.tolist(), graph.arguments.tolist()

        def node_of(operand: int) -> int:
            return constants[~operand] if operand < 0 else nodes[operand]

        for k, operator in enumerate(graph.operators.tolist()):
            nodes.append(self.apply(operator, *map(node_of, arguments[starts[k] : starts[k + 1]])))
        return [node_of(root) for root in roots.tolist()]

    def write(self, roots: Sequence[int], variables: int) -> tuple[Graph, Indices]:
        """A graph, and its operands for those nodes."""
        operand: dict[int, int] = {}
        operators, starts, arguments, constants = list[int](), [0], list[int](), list[float]()
        for node in self.beneath(roots):
            operator = self.operators[node]
            if operator == VARIABLE:
                operand[node] = int(self.values[node])
            elif operator == CONSTANT:
                operand[node] = ~len(constants)
                constants.append(self.values[node])
            else:
                operand[node] = variables + len(operators)
                operators.append(operator % HARMLESS)
                arguments += [operand[part] for part in self.arguments[node]]
                starts.append(len(arguments))
        kinds, firsts, given, outputs = (
            np.array(part, np.int32)
            for part in (operators, starts, arguments, [operand[root] for root in roots])
        )
        return Graph(variables, kinds, firsts, given, np.array(constants, float)), outputs

    def _node(self, operator: int, arguments: tuple[int, ...], value: float) -> int:
        node = self._known.setdefault((operator, arguments, value), len(self.operators))
        if node == len(self.operators):
            self.operators.append(operator)
            self.arguments.append(arguments)
            self.values.append(value)
            self.varies.append(operator == VARIABLE or any(map(self.varies.__getitem__, arguments)))
        return node


def ratio(terms: Terms, of: Terms, size: Terms | None = None) -> float | None:
    """The κ for which terms = κ·of, up to the rounding of terms of that size."""
    lead = max(of, default=None)
    if lead is None or not of[lead]:
        return None
    factor, sizes = terms.get(lead, 0.0) / of[lead], size or {}
    for node in terms.keys() | of.keys():
        mine, theirs = terms.get(node, 0.0), factor * of.get(node, 0.0)
        if abs(mine - theirs) > 1e-12 * (abs(mine) + abs(sizes.get(node, 0.0))):
            return None
    return factor
