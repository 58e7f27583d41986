"""Trials in which the integers are whole and the sets hold: each is a search."""

import sys

import numpy as np

from nlsolve.local.solve import Request
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Observer, Result, Status
from nlsolve.search.conflicts.subproblems import subproblem
from nlsolve.search.conflicts.trials import FEASIBLE, UNKNOWN, Stretch, Trial, Trials
from nlsolve.search.stages import search
from nlsolve.support.arrays import Indices, Vector

# A search that has lost its bounds may never end. Each gets so many nodes, and so many times
# those of the model's own.
_LEAST_NODES, _NODES_FACTOR = 300, 5
_NODE_WORK = 0.3


class IntegerTrials(Trials):
    is_relaxed, _nodes = False, _LEAST_NODES

    def first_point(self, problem: Problem, options: Options) -> Result:
        """Of the model itself, so that only the user's limits apply."""
        return self._search(problem, options, max_solutions=1, max_nodes=sys.maxsize)

    def solve(self, problem: Problem, options: Options) -> Result:
        return self._search(problem, options, max_nodes=self._nodes)

    def allow_for(self, own: Result) -> None:
        self._nodes = _LEAST_NODES + _NODES_FACTOR * (own.nodes or 0)

    def by_solving(self, kept: Indices) -> Trial:
        if self.are_met(kept):
            return FEASIBLE
        hard = np.full(len(kept), np.inf)
        part = subproblem(self.conditions, kept, self.near, hard, with_integers=True)
        result = self._search(part.problem, self._proving, max_solutions=1, max_nodes=self._nodes)
        if result.has_point:
            return FEASIBLE if self.offer(part.point(result.x), kept) else UNKNOWN
        return verdict_of(result)

    def stretch(self, kept: Indices, costs: Vector, start: Vector | None = None) -> Stretch | None:
        """With integers, multipliers do not show which conditions matter."""
        conditions, start = self.conditions, self.near if start is None else start
        part = subproblem(conditions, kept, start, costs, with_integers=True)
        if not (result := self.solve(part.problem, self._options)).has_point:
            return None
        return Stretch(part.point(result.x), np.zeros(len(conditions.all)), result.proved_optimal)

    @property
    def _proving(self) -> Options:
        return self._options.replace(global_search=bool(self.conditions.nodes))

    def _search(self, problem: Problem, options: Options, **limits: int) -> Result:
        limits = {name: min(most, getattr(options, name)) for name, most in limits.items()}
        options = options.replace(relax_integrality=False, **limits)
        result = search(Request(problem, options), Observer(), self.budget)
        self.count(problem, result)
        self.work += _NODE_WORK * (result.nodes or 0)
        return result


def verdict_of(result: Result) -> Trial:
    """Of a search that has no point."""
    if result.status is Status.INFEASIBLE:
        return Trial("infeasible", "integers")
    return Trial("infeasible") if result.status is Status.NO_POINT_FOUND else UNKNOWN
