"""The relaxation with the cuts so far: a linear program that lives on, and integer ones from it."""

import math
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.model.problem import Sparsity
from nlsolve.relaxation.cuts import Cuts, chords
from nlsolve.relaxation.highs import LinearProgram
from nlsolve.relaxation.milp import MixedProgram
from nlsolve.relaxation.program import Rows, stacked
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.search.integers.ledger import Ledger, LimitReached
from nlsolve.support.arrays import Box, Vector, defined

_FEW_VARIABLES = 6
_STRIDE = 50  # nodes of HiGHS between two turns
_STALLED = 0.5  # the gain of two rounds of cuts, beside the tolerance on the gap
_MOST_NONZEROS = 2_000_000  # in cuts


class Probe(NamedTuple):
    """What the linear program says of a box. With no `z`, its value is infinite."""

    value: float
    z: Vector | None = None


class Master:
    def __init__(self, domain: Domain, relaxation: Relaxation, ledger: Ledger, x: Vector) -> None:
        """x is the solution of the continuous relaxation, or the best guess at it."""
        self.relaxation, self._ledger = relaxation, ledger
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
        self, box: Box, rounds: int, *, near: Vector | None = None, keep: bool = True
    ) -> Probe:
        """Kelley's method on a box of the model. The cuts that bind at its end may be kept.

        It begins with the tangents at `near`.
        """
        ledger, relaxation, n = self._ledger, self.relaxation, self.relaxation.n
        lower = np.maximum(box[0], relaxation.bounds[0][:n])
        upper = np.minimum(box[1], relaxation.bounds[1][:n])
        if (lower > upper + 1e-6 * (1 + np.abs(upper))).any():
            return Probe(math.inf)
        self._lp.set_bounds((np.minimum(lower, upper), np.maximum(lower, upper)))
        parts, count, values = len(self._parts), self._count, list[float]()
        if near is not None:
            self.touch(near)
        while True:
            answer = self._lp.solve(ledger.is_spent)
            ledger.budget.work += 0.6 + self.nonzeros / 4000
            ledger.check()
            if answer.status != "optimal":
                found = Probe(math.inf if answer.status == "infeasible" else -math.inf)
                break
            values.append(self.value_of(answer.objective))
            found = Probe(values[-1], answer.x)
            gain = values[-1] - values[-3] if len(values) > 3 else math.inf
            is_stalled = gain <= _STALLED * ledger.tolerance(found.value)
            if found.value >= ledger.cutoff or len(values) > rounds or is_stalled:
                break
            if not self.cut_off(answer.x):
                break
        new = stacked(self._parts[parts:])
        if new.count and (found.z is not None or not keep):
            binds = (answer.duals[count:] != 0) & keep
            self._lp.drop_rows(count + np.flatnonzero(~binds))
            self._parts[parts:] = [kept := new.only(binds)]
            self._count = count + kept.count
            self.nonzeros -= len(new.values) - len(kept.values)
        return found

    def mixed(self, costs: Vector, bounds: Box, *more: Rows) -> MixedProgram:
        """With those costs and bounds, which may be of further columns too."""
        program = MixedProgram(costs, bounds, threads=1)
        self._parts = [stacked(self._parts)]
        for rows in (*self._parts, *more):
            _add(program, rows)
        return program

    def search(self, program: MixedProgram) -> Generator[Vector | None, None, None]:
        """The program's search, with its nodes, time and work entered in the ledger."""
        ledger, size = self._ledger, self.nonzeros
        ledger.count_node()
        ledger.budget.work += 8 + size / 100
        nodes, seconds, node_work = 1, 0.0, 0.3 + size / 2000

        def check() -> None:
            nonlocal seconds
            ledger.budget.charge((now := program.seconds) - seconds, in_this_process=True)
            seconds = now
            ledger.check()

        def count() -> None:
            nonlocal nodes
            new = min(max(program.nodes - nodes, 0), ledger.nodes_left)
            nodes, ledger.nodes = nodes + new, ledger.nodes + new
            ledger.budget.work += new * node_work

        program.pause_at = nodes + min(_STRIDE, ledger.nodes_left + 1)
        with closing(program.search(self.relaxation.integers, check)) as events:
            for z in events:
                count()
                yield z
                check()
                if program.nodes > nodes and program.status == "stopped":
                    raise LimitReached("max_nodes")
                if z is None:
                    program.pause_at = nodes + min(_STRIDE, ledger.nodes_left + 1)
        count()
        ledger.budget.work += max(
            program.iterations * (0.03 + size / 1e5) - nodes * node_work / 2, 0.0
        )
        check()


def _add(program: LinearProgram, rows: Rows) -> None:
    if rows.count:
        program.add_rows(Sparsity(rows.rows, rows.columns), rows.values, (rows.lower, rows.upper))
