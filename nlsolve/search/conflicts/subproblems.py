"""Problems made of some of a model's conditions. An *elastic* one may be broken, at a cost."""

from typing import NamedTuple

import numpy as np

from nlsolve.expressions.graph import Functions, Graph
from nlsolve.expressions.kinks import Kinks
from nlsolve.expressions.subgraph import subgraph
from nlsolve.linalg.matrix import joined
from nlsolve.model.discrete import Discrete
from nlsolve.model.problem import Extras, Pairs, Problem, Sparsity
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.support.arrays import Indices, Vector, defined, sum_by
from nlsolve.transforms.rewriting import GraphProblem


class Subproblem(NamedTuple):
    """The problem has the model's `variables` and then slacks, and a row for each of `rows`."""

    problem: Problem
    variables: Indices
    rows: Indices  # conditions
    start: Vector  # in the model's terms

    def point(self, z: Vector) -> Vector:
        x = self.start.copy()
        x[self.variables] = z[: len(self.variables)]
        return x


class _Slacks(NamedTuple):
    rows: Indices
    signs: Vector
    costs: Vector


def subproblem(
    conditions: Conditions, kept: Indices, x: Vector, costs: Vector, *, with_integers: bool = False
) -> Subproblem:
    """`costs` has the price of violating each of those kept, and infinity where one must hold."""
    elastic, n = np.isfinite(costs), conditions.n
    is_row = elastic | conditions.is_row[kept]
    rows, costs = kept[is_row], costs[is_row]
    places, limits = (
        conditions.places[rows],
        np.array([conditions.lower, conditions.upper])[:, rows],
    )
    sides, stretched = np.nonzero(np.isfinite(limits) & np.isfinite(costs))
    slacks = _Slacks(stretched, np.where(sides, -1.0, 1.0), costs[stretched])
    bounds = np.array(conditions.box(kept[~elastic]))[:, :n]
    x = np.clip(x, *bounds)
    missed = np.maximum(-slacks.signs * defined(conditions.excess(x))[rows][stretched], 0.0)
    pairs = _pairs(conditions, places)
    discrete = conditions.model.extras.discrete if with_integers else None
    partners = np.append(
        pairs.variables if pairs else places[:0], discrete.variables if discrete else places[:0]
    )

    def with_slacks(variables: Indices) -> tuple[Vector, Vector]:
        positive = np.tile([[0.0], [np.inf]], len(missed))
        return np.append(x[variables], missed), np.hstack([bounds[:, variables], positive])

    problem: _Graph | _Selection
    if conditions.nodes:
        roots = [k if k < n else conditions.nodes.outputs[k - n] for k in places.tolist()]
        graph, functions, variables = subgraph(conditions.nodes, roots, partners, len(missed))
        problem = _Graph(graph, functions, slacks, *with_slacks(variables), limits)
    else:
        variables = np.arange(n)
        idle = ~np.isin(variables, np.append(conditions.entries(rows)[0].columns, partners))
        bounds[:, idle] = x[idle]
        problem = _Selection(conditions, rows, slacks, *with_slacks(variables), limits)
    problem.extras = problem.extras._replace(
        pairs=pairs and pairs._replace(variables=variables.searchsorted(pairs.variables)),
        discrete=discrete and _renumbered(discrete, conditions.binaries, variables),
    )
    return Subproblem(problem, variables, rows, x)


def _renumbered(discrete: Discrete, binaries: Indices, variables: Indices) -> Discrete:
    at = variables.searchsorted
    sets = [each._replace(members=at(each.members)) for each in discrete.sets]
    return Discrete(at(discrete.integers), at(binaries), sets, None, None)


def _pairs(conditions: Conditions, places: Indices) -> Pairs | None:
    """Those whose rows are among the places, and numbered as there."""
    if not (pairs := conditions.pairs):
        return None
    rows = np.full(conditions.n + len(conditions.model.c_lower), -1)
    rows[places] = np.arange(len(places))
    rows = rows[conditions.n + pairs.rows]
    if not (held := rows >= 0).any():
        return None
    return Pairs(rows[held], pairs.variables[held], pairs.lower[held], pairs.upper[held])


class _Graph(GraphProblem):
    def __init__(
        self,
        graph: Graph,
        functions: Functions,
        slacks: _Slacks,
        start: Vector,
        bounds: Vector,
        limits: Vector,
    ) -> None:
        columns = np.arange(graph.variables - len(slacks.rows), graph.variables, dtype=np.int32)
        rows = Functions(functions.roots, slacks.rows.astype(np.int32), columns, slacks.signs)
        zero = np.array([-len(graph.constants)], np.int32)
        cost = Functions(zero, np.zeros_like(columns), columns, slacks.costs)
        objective = 0 if len(columns) else None
        super().__init__(graph, rows, cost, objective, start, bounds, limits)
        if not graph.is_smooth:
            self.extras = self.extras._replace(kinks=Kinks(graph, rows, cost, objective))


class _Selection:
    """The same for a model whose expressions are hidden, which is evaluated whole."""

    maximise, extras = False, Extras()

    def __init__(
        self,
        conditions: Conditions,
        rows: Indices,
        slacks: _Slacks,
        start: Vector,
        bounds: Vector,
        limits: Vector,
    ) -> None:
        self._conditions, self._slacks, self._n = conditions, slacks, conditions.n
        self._places, (sparsity, self._picked) = conditions.places[rows], conditions.entries(rows)
        self.x_start = start
        (self.x_lower, self.x_upper), (self.c_lower, self.c_upper) = bounds, limits
        added = Sparsity(slacks.rows, np.arange(self._n, len(start)))
        self.jacobian_sparsity = joined(sparsity, added)

    @property
    def hessian_sparsity(self) -> Sparsity:
        return self._conditions.model.hessian_sparsity

    def objective(self, x: Vector) -> float:
        return float(self._slacks.costs @ x[self._n :])

    def gradient(self, x: Vector) -> Vector:
        return np.append(np.zeros(self._n), self._slacks.costs)

    def constraints(self, x: Vector) -> Vector:
        slacks = sum_by(self._slacks.rows, self._slacks.signs * x[self._n :], len(self._places))
        values: Vector = self._conditions.values(x[: self._n])[self._places] + slacks
        return values

    def jacobian(self, x: Vector) -> Vector:
        return np.append(self._conditions.slopes(x[: self._n])[self._picked], self._slacks.signs)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        model, n = self._conditions.model, self._n
        return model.hessian(x[:n], 0.0, sum_by(self._places, y, n + len(model.c_lower))[n:])
