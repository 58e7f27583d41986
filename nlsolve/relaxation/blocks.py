"""The values and the slopes of blocks, at a point of the relaxation's columns."""

import numpy as np

from nlsolve.expressions.evaluator import Evaluator
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.subgraph import subgraph
from nlsolve.relaxation.terms import Block
from nlsolve.support.arrays import Indices, Vector, chain, sum_by


class Blocks:
    """Entry e of the slopes is that of block `owners[e]` along column `columns[e]`."""

    def __init__(self, nodes: Nodes, blocks: list[Block]) -> None:
        blocks = sorted(blocks, key=lambda block: block.is_square)
        self.count = len(blocks)
        self.heights = np.array([block.column for block in blocks], int)  # their own columns
        self._weights: Vector = np.array([block.weight for block in blocks])
        self._squared = np.array([block.source for block in blocks if block.is_square], int)
        slots = [block.source for block in blocks if not block.is_square]
        graph, functions, self._variables = subgraph(nodes, slots)
        self._evaluator = Evaluator(graph, functions, functions, None)
        rows, columns = self._evaluator.jacobian_sparsity
        self.owners: Indices = np.append(rows, np.arange(len(slots), self.count))
        self.columns = np.append(self._variables[columns], self._squared)
        self.lengths = np.bincount(self.owners, minlength=self.count)

    def values(self, z: Vector) -> Vector:
        curved = self._evaluator.constraints(z[self._variables])
        return self._weights * chain(curved, z[self._squared] ** 2)

    def slopes(self, z: Vector) -> Vector:
        curved = self._evaluator.jacobian(z[self._variables])
        return self._weights[self.owners] * chain(curved, 2 * z[self._squared])

    def sums(self, entries: Vector) -> Vector:
        return sum_by(self.owners, entries, self.count)

    def maxima(self, entries: Vector) -> Vector:
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.owners, entries)
        return largest
