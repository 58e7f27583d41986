"""Everything that an .nl file says, in the file's own order and signs."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.header import Header
from nlsolve.expressions.graph import Functions, Graph
from nlsolve.support.arrays import Indices, Mask, Vector


class SuffixTarget(IntEnum):
    VARIABLE = 0
    CONSTRAINT = 1
    OBJECTIVE = 2
    PROBLEM = 3


class Entries(NamedTuple):
    """Some of the entries of a vector."""

    indices: Indices
    values: Vector

    def dense(self, defaults: Vector) -> Vector:
        """The whole vector, taking the other entries from `defaults`."""
        vector = defaults.copy()
        vector[self.indices] = self.values
        return vector


class Model(NamedTuple):
    header: Header
    graph: Graph
    constraints: Functions
    objectives: Functions
    maximise: Mask  # for each objective
    x_lower: Vector
    x_upper: Vector
    c_lower: Vector
    c_upper: Vector
    primal_start: Entries
    dual_start: Entries
    suffixes: dict[tuple[SuffixTarget, str], Entries]
    imported_functions: tuple[str, ...]
    complements: Indices  # for each pair: its row, which bounds count (1 + 2), and its variable

    @property
    def complementarities(self) -> int:
        return len(self.complements)

    def without_functions(self) -> "Model":
        """The same with no expressions and no coefficients, which take most of the memory."""
        none, no_values = np.zeros(0, np.int32), np.zeros(0)
        empty = Functions(none, none, none, no_values)
        graph = Graph(self.graph.variables, none, np.zeros(1, np.int32), none, no_values)
        return self._replace(graph=graph, constraints=empty, objectives=empty)
