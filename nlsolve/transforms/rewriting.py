"""A smooth problem that stands in for a model: the model's variables and rows, and more after."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlsolve.expressions.evaluator import Evaluator
from nlsolve.expressions.graph import Functions, Graph
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Extras, Names, Problem, Scales, Sparsity, extras_of
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Indices, Vector
from nlsolve.verdict.products import Products

_NONE = np.zeros(0, np.int32)


class Rewriting(NamedTuple):
    problem: CheckedProblem
    products: Products  # which must hold as well
    lift: Callable[[Vector], Vector]  # the problem's point at which its functions are the model's
    loose: Indices = _NONE  # each p of a d = p − q that has no product; q is the next variable

    def centred(self, x: Vector) -> Vector:
        """A lifted point as a cold start. Steps from a p or q near 0 would be tiny."""
        if not len(self.loose):
            return x
        both, x = np.array([self.loose, self.loose + 1]), x.copy()
        sizes = x[both].sum(axis=0)
        x[both] += np.maximum(sizes, np.median(sizes))
        return x

    @classmethod
    def unchanged(cls, model: CheckedProblem) -> "Rewriting":
        return cls(model, Products.of_positive(_NONE, _NONE), lambda x: x)


class GraphProblem:
    """A minimisation of functions on a graph. `bounds` and `limits` are each lower, then upper."""

    maximise = False

    def __init__(
        self,
        graph: Graph,
        constraints: Functions,
        objectives: Functions,
        objective: int | None,
        start: Vector,
        bounds: Vector,
        limits: Vector,
    ) -> None:
        evaluator = self._evaluator = Evaluator(graph, constraints, objectives, objective)
        self.x_start, self.jacobian_sparsity = start, evaluator.jacobian_sparsity
        (self.x_lower, self.x_upper), (self.c_lower, self.c_upper) = bounds, limits
        self.objective, self.gradient = evaluator.objective, evaluator.gradient
        self.constraints, self.jacobian = evaluator.constraints, evaluator.jacobian
        self.hessian, self.extras = evaluator.hessian, Extras(expressions=evaluator)

    @property
    def hessian_sparsity(self) -> Sparsity:
        return self._evaluator.hessian_sparsity


def extension(problem: Problem, of: CheckedProblem, meter: Meter | None = None) -> CheckedProblem:
    """The problem, with what `of` says about the variables and rows that they share.

    It needs a meter only if it does not evaluate through `of`.
    """
    n, m, given = len(problem.x_start), len(problem.c_lower), of.extras
    own, find, scales = len(of.x_start), given.find_undefined, given.scales

    def names() -> Names:
        known = given.names()
        return known._replace(
            variables=[known.variable(j) if j < own else "an added variable" for j in range(n)],
            rows=[known.row(i) if i < len(of.c_lower) else "an added row" for i in range(m)],
        )

    if scales:
        variables = None if scales.variables is None else padded(scales.variables, n, 1.0)
        scales = Scales(scales.objective, padded(scales.rows, m, 1.0), variables)
    extras = extras_of(problem)._replace(
        scales=scales, names=names, find_undefined=(lambda x: find(x[:own])) if find else None
    )
    return CheckedProblem(problem, extras, meter or Meter(), False, (-np.inf, np.inf), of.kept)


def padded(values: Vector, size: int, fill: float = 0.0) -> Vector:
    """The values, cut or extended to that size."""
    return np.append(values[:size], np.full(max(size - len(values), 0), fill))
