"""Ways to good points of a model that is not convex. None of them proves anything."""

import math
from contextlib import closing

import numpy as np

from nlsolve.local.starts import Starts
from nlsolve.model.domain import Domain
from nlsolve.relaxation.milp import FOR_GUESSES, Milp, MixedSearch
from nlsolve.relaxation.program import Rows, stacked
from nlsolve.relaxation.terms import NONCONVEX
from nlsolve.result import Result
from nlsolve.search.integers.master import Master
from nlsolve.search.ledger import Ledger, Turns
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Vector, defined, sum_by
from nlsolve.transforms.presolve import tightened_bounds
from nlsolve.verdict.judge import Judge

_ROOT_ROUNDS, _RESTARTS, _FURTHER_STARTS = 20, 6, 200
_PATIENCE = 12  # masters in a row that bring no better point
_NEARLY_WHOLE = 1e-4
_PENALTY = 10.0  # times a row's multiplier


def rounded_safely(domain: Domain, x: Vector) -> Vector:
    """Each integer goes the way in which fewer rows could come to be violated."""
    model, j, x = domain.model, domain.integers, defined(x).copy()
    (rows, columns), signs = model.jacobian_sparsity, np.sign(defined(model.jacobian(x)))
    limits = 1.0 * np.isfinite(model.c_upper) - np.isfinite(model.c_lower)
    lean = np.sign(sum_by(columns, signs * limits[rows], len(x)))
    x[j] = np.round(x[j] - (0.5 - _NEARLY_WHOLE) * lean[j])
    return x


class Guesses:
    def __init__(self, domain: Domain, subproblems: Subproblems, ledger: Ledger) -> None:
        self._domain, self._subproblems, self._ledger = domain, subproblems, ledger
        judge = Judge(domain.model)
        box = tightened_bounds(domain.model)
        self._starts = Starts(box, judge.start, judge.sizes, 0, judge.origin)
        self._drawn = 0

    def start(self) -> Vector:
        """Another starting point."""
        self._drawn += 1
        best = self._ledger.best
        return self._starts.point(self._drawn, best.x if best else None)

    def masters(self, master: Master, root: Result) -> Turns:
        """Take choices from the envelopes, every other time with tangents at the best point."""
        ledger, relaxation, subproblems = self._ledger, master.relaxation, self._subproblems
        ledger.stage = "master"
        if master.probe(self._domain.box, _ROOT_ROUNDS).value >= ledger.claims.cutoff:
            ledger.seems_optimal = ledger.best is not None
            return
        tried: list[Rows] = []
        latest, idle, with_tangents = root, 0, False
        while idle < _PATIENCE:
            ledger.stage, cutoff = "master", ledger.claims.cutoff
            costs, bounds, rows = relaxation.costs, relaxation.bounds, stacked([])
            if with_tangents:
                costs, bounds, rows = self._elastic(master, ledger.best or latest)
            scaling = master.scaled(
                Milp(costs, bounds, stacked([rows, *tried]), relaxation.integers, FOR_GUESSES)
            )
            search, found = MixedSearch(scaling.milp, ledger.budget), list[Vector]()
            with closing(master.turns(search, scaling.units)) as events:
                for z in events:
                    found += [] if z is None else [z[: len(relaxation.costs)]]
                    yield
            bound = master.value_of(search.report.bound / scaling.factor)
            if not with_tangents and (bound >= cutoff or search.report.status == "infeasible"):
                ledger.seems_optimal = ledger.best is not None
                return
            ledger.stage = "master"
            for z in reversed(found[-2:]):
                master.cut_off(z)
                tried.append(relaxation.other_than(z))
                box = relaxation.fixed(z)
                if subproblems.known(box) is None and (
                    result := subproblems.fixed(box, z[: relaxation.n])
                ):
                    master.touch(result.x)
                    latest = result
            idle, with_tangents = (
                0 if ledger.claims.cutoff < cutoff else idle + 1,
                not with_tangents,
            )
            yield

    def _elastic(self, master: Master, at: Result) -> tuple[Vector, tuple[Vector, Vector], Rows]:
        """Costs, bounds and rows that add the tangents of the nonconvex functions, with slacks."""
        relaxation, sense = master.relaxation, self._ledger.sense
        x, costs, (lower, upper) = defined(at.x), relaxation.costs, relaxation.bounds
        if relaxation.kinds[-1] == NONCONVEX:
            costs = np.zeros(len(costs))
            costs[: len(x)] = sense * relaxation.scale * defined(self._domain.model.gradient(x))
        rows = relaxation.tangents(x)
        sizes = rows.largest()
        wanted = (relaxation.kinds[:-1] == NONCONVEX) & (sizes > 1e-9) & (sizes < 1e12)
        wanted &= rows.lower <= rows.upper
        rows = rows.only(wanted).scaled(1 / sizes[wanted])
        prices = np.abs(defined(at.duals) * sizes)[wanted] * relaxation.scale * at.status.solved
        prices = np.tile(_PENALTY * np.maximum(prices, max(np.abs(costs).max(), 1.0)), 2)
        each, count = np.arange(rows.count), len(prices)
        rows = rows._replace(
            rows=np.concatenate([rows.rows, each, each]),
            columns=np.append(rows.columns, len(costs) + np.arange(count)),
            values=np.append(rows.values, np.repeat([1.0, -1.0], rows.count)),
        )
        bounds = np.append(lower, np.zeros(count)), np.append(upper, np.full(count, math.inf))
        return np.append(costs, prices), bounds, rows

    def restarts(self) -> Turns:
        """Solve for the best point's choices again, from other starts."""
        ledger, subproblems = self._ledger, self._subproblems
        for number in range(_RESTARTS):
            if not ledger.best or np.array_equal(*(box := ledger.best_box)):
                return
            ledger.stage = "restart"
            # The first has the retries, which leave a saddle point.
            result = (
                subproblems.cold(box, self.start())
                if number
                else subproblems.thorough(box, ledger.best.x)
            )
            if result.status.solved:
                subproblems.submit(box, result)
            yield

    def further_starts(self) -> Turns:
        """For a model with no integers."""
        for _ in range(_FURTHER_STARTS):
            self._ledger.stage = "restart"
            self._subproblems.fixed(self._domain.box, self.start(), insist=False)
            yield

    def flips(self) -> Turns:
        """Move one integer of the best point by 1, for as long as that improves it."""
        ledger, domain, subproblems = self._ledger, self._domain, self._subproblems
        moves = [(j, step) for j in domain.integers.tolist() for step in (1, -1)]
        idle = 0
        while ledger.best and idle < len(moves):
            moves.append(moves.pop(0))
            (j, step), cutoff = moves[-1], ledger.claims.cutoff
            lower, upper = (side.copy() for side in ledger.best_box)
            lower[j] = upper[j] = lower[j] + step
            is_inside = domain.box[0][j] <= lower[j] <= domain.box[1][j]
            if is_inside and subproblems.known((lower, upper)) is None:
                ledger.stage = "flip"
                ledger.check()
                subproblems.fixed((lower, upper), ledger.best.x)
                yield
            idle = 0 if ledger.claims.cutoff < cutoff else idle + 1
