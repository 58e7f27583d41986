"""Smooths the roots of a model: uᵖ with 0 < p < 1 becomes (u + ε^(1/p))ᵖ, at most ε more.

Where u = 0 a root has no slope to go by: a norm √(Σ uᵢ²) has the tip of a cone there, and a cost
x^0.6 is vertical.
"""

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.kinks import evaluator_of, functions_of
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.subgraph import subgraph
from nlsolve.model.checked import CheckedProblem
from nlsolve.support._calls import Meter, lazy
from nlsolve.support.arrays import Vector
from nlsolve.transforms.kinks.expressions import Expressions
from nlsolve.transforms.rewriting import GraphProblem, extension, padded


class Roots:
    """Those of a model with expressions. Each shift ε^(1/p) is an added, fixed variable."""

    def __init__(self, model: CheckedProblem) -> None:
        assert model.expressions
        self._model, self._n, e = model, len(model.x_start), Expressions()
        nodes = Nodes(model.expressions.tape)
        graph, functions, _ = subgraph(nodes, list(nodes.outputs), np.arange(self._n))
        self._e, self._outputs = e, e.read(graph, functions.roots)
        powers = {node: _power(e, node) for node in e.beneath(self._outputs) if e.varies[node]}
        self._powers = {node: power for node, power in powers.items() if 0 < power < 1}
        self.values = evaluator_of(*e.write(list(self._powers), self._n)).constraints

    def smoothed(self, epsilons: Vector, meter: Meter) -> CheckedProblem:
        model, problem = self._model, self._problem
        shifts = epsilons ** (1 / np.array(list(self._powers.values())))
        problem.x_start, problem.x_lower, problem.x_upper = (
            np.append(own, shifts) for own in (model.x_start, model.x_lower, model.x_upper)
        )
        return extension(problem, model, meter)

    @lazy
    def _problem(self) -> GraphProblem:
        e, model, replaced = self._e, self._model, dict[int, int]()
        shifts = {node: e.variable(self._n + k) for k, node in enumerate(self._powers)}
        for node in e.beneath(self._outputs):
            replaced[node] = e.rebuilt(node, replaced)
            if node in shifts:
                base, *power = e.arguments[replaced[node]]
                shifted = e.apply(ops.ADD, base, shifts[node])
                replaced[node] = e.apply(e.operators[node], shifted, *power)
        n, m = self._n + len(shifts), len(model.c_lower)
        graph, outputs = e.write([replaced[node] for node in self._outputs], n)
        problem = GraphProblem(
            graph,
            functions_of(outputs[:m]),
            functions_of(outputs[m:]),
            0 if len(outputs) > m else None,
            padded(model.x_start, n),
            np.zeros((2, n)),
            np.array([model.c_lower, model.c_upper]),
        )
        problem.maximise = model.maximise
        return problem


def _power(e: Expressions, node: int) -> float:
    operator, given = e.operators[node], e.arguments[node]
    if operator == ops.POWER and e.is_constant(given[1]):
        return e.values[given[1]]
    return 0.5 if operator == ops.SQRT else 1.0
