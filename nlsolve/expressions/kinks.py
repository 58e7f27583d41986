"""The expressions of a model that is not smooth, and where a point lies among their pieces."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.evaluator import Evaluator
from nlsolve.expressions.graph import NONSMOOTH, Functions, Graph
from nlsolve.support.arrays import Indices, Mask, Vector, expand

_KINKS, _JUMPS = ([op for op in NONSMOOTH if ops.TRAITS[op] & t] for t in (ops.KINK, ops.JUMP))
_WIDER = 8  # a continuous function changes about so much more over a step so much longer
_NOISE = 1e-9


class Jump(NamedTuple):
    row: int | None  # None for the objective
    operator: str
    values: tuple[float, float]  # on either side
    variables: tuple[int, ...]  # that it depends on


class Kinks:
    def __init__(
        self, graph: Graph, constraints: Functions, objectives: Functions, objective: int | None
    ) -> None:
        self.graph, self.constraints = graph, constraints
        self.objectives, self.objective = objectives, objective
        self.cache: dict[bytes, object] = {}  # for the rewritings, which many starts can share

    def counts(self) -> dict[str, int]:
        """How often each nonsmooth operator occurs."""
        found = np.bincount(self.graph.operators, minlength=ops.OPCODES)
        return {ops.NAMES[op]: int(found[op]) for op in NONSMOOTH if found[op]}

    def pieces(self, x: Vector) -> Mask:
        """A pattern that differs between two points if a kink lies between them."""
        operators, places, evaluator = self._comparisons
        argument, result, last = evaluator.constraints(x)[places].reshape(3, -1)
        pattern: Mask = np.select(
            [operators == ops.IF_ELSE, operators == ops.PIECEWISE, operators == ops.EXCESS],
            [argument == 0, argument < last, result == 0],
            argument == result,
        )
        return pattern

    def jumps(self, x: Vector, step: Vector, most: int) -> list[Jump]:
        """The first operations that jump between x − step and x + step."""
        graph = self.graph
        nodes = np.flatnonzero(np.isin(graph.operators, [ops.IF_ELSE, *_JUMPS]))
        first, results = graph.arguments[graph.starts[nodes]], graph.variables + nodes
        switches = np.where(graph.operators[nodes] == ops.IF_ELSE, first, results)
        evaluator = evaluator_of(graph, np.append(results, switches))

        def at(share: float) -> Vector:
            return evaluator.constraints(x + share * step).reshape(2, -1)

        (before, was), (after, now) = at(-1), at(1)
        change, wider = np.abs(after - before), np.abs(at(_WIDER)[0] - at(-_WIDER)[0])
        jumping = (was != now) & (change > wider / 2) & (change > _NOISE * np.abs(after))
        owners = self._owners() if jumping.any() else []
        found = [(i, nodes[i]) for i in np.flatnonzero(jumping) if owners[nodes[i]] >= 0]
        return [
            Jump(
                None if owners[k] == len(self.constraints.roots) else owners[k],
                ops.NAMES[graph.operators[k]],
                (float(before[i]), float(after[i])),
                tuple(self._variables_of(k)),
            )
            for i, k in found[:most]
        ]

    @cached_property
    def _comparisons(self) -> tuple[Indices, Indices, Evaluator]:
        """For each argument that tells a kink's piece: it, the result, and the last argument."""
        graph = self.graph
        nodes = expand(graph.starts)
        operators, place = graph.operators[nodes], np.arange(len(nodes)) - graph.starts[nodes]
        tells = np.isin(operators, _KINKS)
        tells &= (operators != ops.IF_ELSE) | (place == 0)
        tells &= (operators != ops.PIECEWISE) | (place % 2 == 1)
        nodes = nodes[tells]
        last = graph.arguments[graph.starts[nodes + 1] - 1]
        operands = np.concatenate([graph.arguments[tells], graph.variables + nodes, last])
        distinct, places = np.unique(operands, return_inverse=True)
        return operators[tells], places, evaluator_of(graph, distinct)

    def _owners(self) -> list[int]:
        """For each operation, a row that uses it; m for the objective, and −1 for none."""
        n, roots = self.graph.variables, self.constraints.roots.tolist()
        if self.objective is not None:
            roots.append(int(self.objectives.roots[self.objective]))
        owners = [-1] * len(self.graph.operators)
        for row, root in enumerate(roots):
            if root >= n:
                owners[root - n] = row
        for k in reversed(range(len(owners))):
            for operand in self._arguments(k) if owners[k] >= 0 else ():
                if operand >= n:
                    owners[operand - n] = owners[k]
        return owners

    def _variables_of(self, k: int) -> list[int]:
        """Those of an operation's first argument."""
        n, seen, pending = self.graph.variables, set[int](), self._arguments(k)[:1]
        while pending:
            if (operand := pending.pop()) not in seen:
                seen.add(operand)
                pending += self._arguments(operand - n) if operand >= n else []
        return sorted(operand for operand in seen if 0 <= operand < n)

    def _arguments(self, k: int) -> list[int]:
        found: list[int] = self.graph.arguments[slice(*self.graph.starts[k : k + 2])].tolist()
        return found


def functions_of(roots: Indices) -> Functions:
    """Those operands, with no linear parts."""
    none = np.zeros(0, np.int32)
    return Functions(roots.astype(np.int32), none, none, np.zeros(0))


def evaluator_of(graph: Graph, operands: Indices) -> Evaluator:
    """Its constraints are the values of those operands."""
    functions = functions_of(operands)
    return Evaluator(graph, functions, functions, None)
