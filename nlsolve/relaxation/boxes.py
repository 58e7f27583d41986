"""Proved bounds on any box of a model: by intervals, and by linear programs that HiGHS solves."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nlsolve.expressions._propagation import Intervals
from nlsolve.relaxation._scaled import Scaled
from nlsolve.relaxation.highs import LinearProgram, LpStatus, Settings
from nlsolve.relaxation.lifted import Lifted
from nlsolve.support.arrays import Vector
from nlsolve.support.budget import Budget

_SETTINGS: Settings = {
    "presolve": "off",
    "simplex_strategy": 0,  # primal after new costs, and dual after new bounds or rows
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-8,
}
_SWEEPS = 8
_REACH = 1e3  # units: how far a program without a bound is followed, for a point to branch at
_LEAST_GAIN = 0.03  # of what is left to the cutoff, for which another round of cuts is made


class Warm(NamedTuple):
    """What a box's last program leaves for the boxes within it."""

    cuts: tuple[tuple[float, list[tuple[int, float]]], ...] = ()  # a limit, and slots' entries
    basis: Any = None


class Bounded(NamedTuple):
    bound: float  # proved, for the points of the box that are below the cutoff
    estimate: float = math.nan  # HiGHS's own, if it has found a `point`
    warm: Warm = Warm()


class Boxes:
    """It works on `box`, which it narrows. `point` is the last solution, in all slots.

    `core` is a box of the variables within which the numbers that matter are expected.
    """

    def __init__(
        self, lifted: Lifted, core: Vector, budget: Budget, stop: Callable[[], bool]
    ) -> None:
        self.lifted, self.box, self._rows = lifted, lifted.box, lifted.polyhedron
        self.point, self._budget, self._stop = self._rows.point, budget, stop
        self.sizes = _sizes(lifted, core)
        self.scaled = Scaled(self._rows, self.sizes)
        self._program = LinearProgram(np.zeros(0), (np.zeros(0), np.zeros(0)), **_SETTINGS)
        tape, self._duals, self._work = lifted.tape, list[float](), 0.0
        self._goal, edges = np.zeros(len(self.box)), slice(tape.starts[-2], None)
        self._goal[tape.arguments[edges]] = tape.coefficients[edges]
        self.scaled.costs[:] = self._goal

    def propagate(self, cutoff: float) -> bool:
        """False if the box has no point below the cutoff."""
        box = self.box
        box[-1, 1] = min(box[-1, 1], cutoff)
        self._budget.work += 0.01 + len(self.lifted.tape.arguments) / 8000
        return bool(box[-1, 0] <= box[-1, 1]) and self.lifted.intervals.tighten(_SWEEPS)

    def bound(self, cutoff: float, warm: Warm, rounds: int) -> Bounded:
        """Solve and cut, for so many rounds at most, while that pays."""
        self.scaled.costs[:] = self._goal
        self.load(warm, with_cutoff=False)
        bound, estimate = float(self.box[-1, 0]), -math.inf
        while True:
            status, found, proved = self.solve()
            bound = max(bound, proved)
            if bound >= cutoff or status != "optimal":
                return Bounded(bound, found)
            gain, estimate = found - estimate, found
            room = min(cutoff - estimate, abs(estimate) + 1e-3 * self.sizes[-1])
            if not rounds or gain < _LEAST_GAIN * room or not self.separate():
                break
            rounds -= 1
        if proved > -math.inf and cutoff < math.inf:
            self.scaled.reduce(math.nextafter(cutoff - proved, math.inf))
        return Bounded(bound, estimate, self._kept())

    def load(self, warm: Warm, *, with_cutoff: bool) -> None:
        """The program of the present box."""
        self._rows.relax(warm.cuts)
        costs, lower, upper = columns = self.scaled.columns()
        self._bounds = columns[1:]
        (least, most), entries = self.scaled.limits_and_entries(0, with_cutoff)
        self._program.load(costs, (lower, upper), (least, most), entries)
        if warm.basis and not self._program.is_refused:
            self._program.highs.setBasis(warm.basis)
        self._work = 0.08 + (len(entries[1]) + 3 * len(least)) / 15_000
        self._iteration_work = 0.008 + len(least) / 40_000
        self._budget.work += self._work

    def aim(self, slots: list[int], weights: list[float]) -> None:
        """Give the loaded program those costs. The box must be as it was."""
        self.scaled.costs[:] = 0.0
        self.scaled.costs[slots] = weights
        self._set_columns(math.inf)

    def gain(self, variable: int, side: int) -> float:
        """After `bound`: what rounding a variable down or up would cost, by HiGHS's word."""
        ends = self._bounds[:, variable].tolist()
        moved = ends.copy()
        moved[1 - side] = self.scaled.position(variable, math.floor(self.point[variable]) + side)
        self._program.set_column(variable, *moved)
        is_solved = self._run() == "optimal"
        rise = self._program.highs.getObjectiveValue() - self._value if is_solved else math.inf
        self._program.set_column(variable, *ends)
        return rise / self.scaled.cost_factor

    def separate(self) -> bool:
        first = self._rows.count
        if count := self._rows.separate():
            (least, most), entries = self.scaled.limits_and_entries(first, False)
            self._program.append((least, most), entries)
        return count > 0

    def solve(self, *, with_leaks: bool = False) -> tuple[LpStatus, float, float]:
        """HiGHS's status, the cost of `point` or NaN if there is none, and the bound proved."""
        program, scaled = self._program, self.scaled
        status = self._run()
        if status == "infeasible":
            ray = program.ray()
            weights = [] if ray is None else ray.tolist()
            is_proved = weights and (scaled.bound(weights, 1) > 0 or scaled.bound(weights, -1) > 0)
            return status, math.nan, math.inf if is_proved else -math.inf
        if is_open := status == "unbounded":
            self._set_columns(_REACH)
            status = self._run()
        if status != "optimal":
            return status, math.nan, -math.inf
        found = program.highs.getSolution()
        self._duals, self._value = found.row_dual, program.highs.getObjectiveValue()
        estimate, proved = (
            scaled.take_point(found.col_value),
            scaled.bound(self._duals, 0, with_leaks),
        )
        return "unbounded" if is_open and with_leaks else status, estimate, proved

    def _run(self) -> LpStatus:
        status = self._program.run(self._stop, min(self._budget.left))
        if status == "failed" and not self._program.is_refused:  # the basis may be to blame
            self._program.highs.clearSolver()
            status = self._program.run(self._stop, min(self._budget.left))
        self._budget.work += self._work + self._program.iterations * self._iteration_work
        return status

    def _set_columns(self, reach: float) -> None:
        costs, lower, upper = self.scaled.columns(reach)
        self._program.set_columns((lower, upper), costs)

    def _kept(self) -> Warm:
        """The cuts that bind, and the basis without the others."""
        rows, duals = self._rows, self._duals
        if idle := [i for i in range(rows.base, rows.count) if not duals[i]]:
            self._program.drop_rows(np.array(idle))
        cuts = tuple([rows.cut(i) for i in range(rows.base, rows.count) if duals[i]])
        basis = self._program.highs.getBasis()
        return Warm(cuts, basis if basis.valid else None)


def _sizes(lifted: Lifted, core: Vector) -> Vector:
    """For each slot, a positive length: its width on the core, or a value that it has there."""
    widths = np.diff(Intervals(lifted.tape, 0).ranges(*core))[:, 0]
    values = np.abs(lifted.polyhedron.lifted(core.mean(axis=0)))
    values = np.where(np.isfinite(values) & (values > 0), values, 1.0)
    return np.where(
        (widths > 0) & (widths < np.inf), np.minimum(widths, 1e6 * np.maximum(values, 1.0)), values
    )
