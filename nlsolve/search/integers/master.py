"""The relaxation with the cuts so far: a linear program that lives on, and integer ones from it."""

import math
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.model.problem import Sparsity
from nlsolve.relaxation._bound import safe_bound
from nlsolve.relaxation.cuts import Cuts, chords
from nlsolve.relaxation.highs import LinearProgram
from nlsolve.relaxation.milp import Milp, MixedSearch
from nlsolve.relaxation.program import Rows, stacked
from nlsolve.relaxation.ranges import Scaling
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.search.ledger import Ledger, LimitReached
from nlsolve.support.arrays import EPSILON, Box, Vector, defined

_FEW_VARIABLES = 6
_STRIDE = 50  # nodes of HiGHS between two turns
_STALLED = 0.5  # the gain of two rounds of cuts, beside the tolerance on the gap
_MOST_NONZEROS = 2_000_000  # in cuts


class Probe(NamedTuple):
    """What the linear program says of a box. With no `z`, its value is infinite."""

    value: float  # HiGHS's word
    bound: float  # proved
    z: Vector | None = None


class Master:
    def __init__(self, domain: Domain, relaxation: Relaxation, ledger: Ledger, x: Vector) -> None:
        """x is the solution of the continuous relaxation, or the best guess at it."""
        self.relaxation, self._ledger, self._domain = relaxation, ledger, domain
        self._implied: tuple[float, Box] | None = None  # for that cutoff
        centre = np.clip(relaxation.lifted(defined(x)), *relaxation.bounds)
        self._cuts = Cuts(domain, relaxation, centre) if relaxation.blocks else None
        self._lp = LinearProgram(relaxation.costs, relaxation.bounds)
        self._parts: list[Rows] = []
        self._count = self.nonzeros = 0
        self.add(relaxation.rows)
        if relaxation.chords:
            self.add(chords(relaxation, centre))
        if self._cuts:
            self.add(stacked(self._cuts.seeds()))

    @property
    def is_full(self) -> bool:
        return self.nonzeros - len(self.relaxation.rows.values) > _MOST_NONZEROS

    @property
    def is_separable(self) -> bool:
        """Are all blocks of so few variables that a few cuts describe each well?"""
        return not self._cuts or self._cuts.blocks.lengths.max() <= _FEW_VARIABLES

    def value_of(self, objective: float) -> float:
        return (objective + self.relaxation.offset) / self.relaxation.scale

    def value_at(self, z: Vector | None) -> float:
        return math.inf if z is None else self.value_of(float(self.relaxation.costs @ z))

    def add(self, rows: Rows) -> int:
        if rows.count:
            _add(self._lp, rows)
            self._parts.append(rows)
            self._count += rows.count
            self.nonzeros += len(rows.values)
        return rows.count

    def cut_off(self, z: Vector) -> int:
        """Add the cuts that z violates, and count them."""
        return self.add(self._cuts.at(z)) if self._cuts else 0

    def touch(self, x: Vector) -> None:
        """Add the tangents at a point of the model."""
        if self._cuts and np.isfinite(x).all():
            self.add(self._cuts.at(self.relaxation.lifted(x), all_blocks=True))

    def probe(
        self,
        box: Box,
        rounds: int,
        *,
        near: Vector | None = None,
        keep: bool = True,
        proved: bool = False,
    ) -> Probe:
        """Kelley's method on a box of the model. The cuts that bind at its end may be kept.

        It begins with the tangents at `near`.
        """
        ledger, relaxation, n = self._ledger, self.relaxation, self.relaxation.n
        lower = np.maximum(box[0], relaxation.bounds[0][:n])
        upper = np.minimum(box[1], relaxation.bounds[1][:n])
        if (lower > upper + 1e-6 * (1 + np.abs(upper))).any():
            return Probe(math.inf, math.inf)
        own = np.minimum(lower, upper), np.maximum(lower, upper)
        self._lp.set_columns(own)
        parts, count, values = len(self._parts), self._count, list[float]()
        if near is not None:
            self.touch(near)
        while True:
            answer = self._lp.solve(ledger.is_spent)
            ledger.budget.work += 0.6 + self.nonzeros / 4000
            ledger.check()
            if answer.status != "optimal":
                found = Probe(math.inf if answer.status == "infeasible" else -math.inf, -math.inf)
                break
            values.append(self.value_of(answer.objective))
            found = Probe(values[-1], -math.inf, answer.x)
            gain = values[-1] - values[-3] if len(values) > 3 else math.inf
            is_stalled = gain <= _STALLED * ledger.claims.tolerance(found.value)
            if found.value >= ledger.claims.cutoff or len(values) > rounds or is_stalled:
                break
            if not self.cut_off(answer.x):
                break
        if proved and found.value > -math.inf:
            found = found._replace(
                bound=self._proved(own, None if found.z is None else answer.duals)
            )
        new = stacked(self._parts[parts:])
        if new.count and (found.z is not None or not keep):
            binds = (answer.duals[count:] != 0) & keep
            self._lp.drop_rows(count + np.flatnonzero(~binds))
            self._parts[parts:] = [kept := new.only(binds)]
            self._count = count + kept.count
            self.nonzeros -= len(new.values) - len(kept.values)
        return found

    def _proved(self, box: Box, duals: Vector | None) -> float:
        """The bound that follows from the duals, or without them from HiGHS's ray."""
        cutoff, relaxation, rows = self._ledger.claims.cutoff, self.relaxation, stacked(self._parts)
        lower, upper = (side.copy() for side in self._implied_bounds())
        lower[: relaxation.n], upper[: relaxation.n] = np.clip(
            [lower[: relaxation.n], upper[: relaxation.n]], *box
        )
        if duals is not None:
            bound = safe_bound(rows, (lower, upper), relaxation.costs, duals)
            return min(cutoff, self.value_of(bound - 8 * EPSILON * abs(relaxation.offset)))
        rays = () if (ray := self._lp.ray()) is None else (ray, -ray)
        return (
            cutoff
            if any(safe_bound(rows, (lower, upper), None, y) > 0 for y in rays)
            else -math.inf
        )

    def _implied_bounds(self) -> Box:
        """Of all columns, at the points of the model that are below the cutoff."""
        cutoff = self._ledger.claims.cutoff
        if self._implied is None or self._implied[0] != cutoff:
            box = self._domain.below(cutoff, self.relaxation.box) or self.relaxation.box
            self._implied = cutoff, self.relaxation.implied_bounds(box)
        return self._implied[1]

    def scaled(self, milp: Milp) -> Scaling:
        """With the rows so far put before its own. It may have further columns too."""
        self._parts = [stacked(self._parts)]
        known = len(self.relaxation.costs)
        lower, upper = (
            np.append(ours, its[known:])
            for ours, its in zip(self._implied_bounds(), milp.bounds, strict=True)
        )
        rows = stacked([*self._parts, milp.rows])
        return Scaling(milp._replace(rows=rows), self.relaxation.rows.count, (lower, upper))

    def turns(self, search: MixedSearch, units: Vector) -> Generator[Vector | None, None, None]:
        """The search's, with its nodes and work entered in the ledger."""
        ledger, size = self._ledger, self.nonzeros
        ledger.count_node()
        ledger.budget.work += 8 + size / 100
        nodes, node_work = 1, 0.3 + size / 2000

        def count() -> None:
            nonlocal nodes
            new = min(max(search.report.nodes - nodes, 0), ledger.nodes_left)
            nodes, ledger.nodes = nodes + new, ledger.nodes + new
            ledger.budget.work += new * node_work

        search.pause_at = nodes + min(_STRIDE, ledger.nodes_left + 1)
        with closing(search.turns(ledger.check)) as events:
            for z in events:
                count()
                yield None if z is None else z * units
                ledger.check()
                if search.report.nodes > nodes and search.report.status is None:
                    raise LimitReached("max_nodes")
                if z is None:
                    search.pause_at = nodes + min(_STRIDE, ledger.nodes_left + 1)
        count()
        iterations_work = search.report.iterations * (0.03 + size / 1e5)
        ledger.budget.work += max(iterations_work - nodes * node_work / 2, 0.0)
        ledger.check()


def _add(program: LinearProgram, rows: Rows) -> None:
    if rows.count:
        program.add_rows(Sparsity(rows.rows, rows.columns), rows.values, (rows.lower, rows.upper))
