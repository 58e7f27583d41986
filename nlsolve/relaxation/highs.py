"""Linear programs, by HiGHS. Importing it takes 50 ms, so import this module only when needed.

Nothing here is a proof: `_bound.pyx` makes one from the duals.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from nlsolve.relaxation.threads import HighsThread
from nlsolve.support.arrays import Box, Indices, Sparsity, Vector, sum_by

LpStatus = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
Settings = dict[str, bool | float | str]
Entries = tuple[Indices, Indices, Vector]  # by rows: their starts, the columns and the values
_STATUSES: dict[str, LpStatus] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    **dict.fromkeys(("kUnbounded", "kUnboundedOrInfeasible"), "unbounded"),
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"), "stopped"),
}
_DEFAULTS: Settings = {"output_flag": False, "small_matrix_value": 1e-12, "threads": 1}
_OK, _ERROR = highspy.HighsStatus.kOk, highspy.HighsStatus.kError
_BRIEF = 20_000_000  # iterations times nonzeros, which take some hundredths of a second
_FEWEST_ITERATIONS, _NO_LIMIT = 300, 2**31 - 1


class LpAnswer(NamedTuple):
    """HiGHS's word, to its tolerances. At an optimum, costs = Aᵀ·duals + reduced_costs."""

    status: LpStatus
    x: Vector
    objective: float
    duals: Vector
    reduced_costs: Vector


class LinearProgram:
    """Minimise costsᵀx within the bounds and the rows' limits. `options` are HiGHS's own.

    After a change, a solve starts from the last basis.
    """

    def __init__(self, costs: Vector, bounds: Box, **options: bool | float | str) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (_DEFAULTS | options).items():
            if self.highs.setOptionValue(name, value) == _ERROR:
                raise ValueError(f"HiGHS refuses {name}={value}")
        self._owns_scheduler, self._most_iterations = True, _NO_LIMIT
        self.is_refused = self.is_altered = self._is_abandoned = False  # by an error, or a warning
        none = np.zeros(0, np.int32)
        self.load(costs, bounds, (np.zeros(0), np.zeros(0)), (none, none, np.zeros(0)))
        self.is_refused |= not np.isfinite(costs).all()

    def load(self, costs: Vector, bounds: Box, limits: Box, entries: Entries) -> None:
        """Another program in place of this one."""
        if self._is_abandoned:
            return
        self._n, self._m, self._nonzeros = len(costs), len(limits[0]), len(entries[1])
        self.is_refused = self.is_altered = False
        sizes, kinds = (self._n, self._m, self._nonzeros), np.zeros(self._n, np.int32)
        self._note(
            self.highs.passModel(*sizes, 2, 1, 0.0, costs, *bounds, *limits, *entries, kinds)
        )

    def add_rows(self, sparsity: Sparsity, values: Vector, limits: Box) -> None:
        """The new rows are numbered from 0 in `sparsity`. Entries at the same place add up."""
        width = max(self._n, 1)
        keys = sparsity.rows.astype(np.int64) * width + sparsity.columns
        places, inverse = np.unique(keys, return_inverse=True)
        rows, columns = np.divmod(places, width)
        starts = np.searchsorted(rows, np.arange(len(limits[0]))).astype(np.int32)
        self.is_refused |= not np.isfinite(values).all()
        self.append(limits, (starts, columns.astype(np.int32), sum_by(inverse, values, 0)))

    def append(self, limits: Box, entries: Entries) -> None:
        self._m, self._nonzeros = self._m + len(limits[0]), self._nonzeros + len(entries[1])
        if not self.is_refused:
            self._note(self.highs.addRows(len(limits[0]), *limits, len(entries[1]), *entries))

    def drop_rows(self, rows: Indices) -> None:
        """The later rows move up."""
        self._m -= len(rows)
        if not self.is_refused:
            self._note(self.highs.deleteRows(len(rows), rows.astype(np.int32)))

    def set_columns(self, bounds: Box, costs: Vector | None = None) -> None:
        """Of the first variables, or of all."""
        columns = np.arange(count := len(bounds[0]), dtype=np.int32)
        if not self.is_refused:
            self._note(self.highs.changeColsBounds(count, columns, *bounds))
            if costs is not None:
                self._note(self.highs.changeColsCost(count, columns, costs))

    def set_column(self, column: int, lower: float, upper: float) -> None:
        if not self.is_refused:
            self._note(self.highs.changeColBounds(column, lower, upper))

    def solve(self, stop: Callable[[], bool] = bool) -> LpAnswer:
        """Data that HiGHS cannot hold make the solve fail."""
        if (status := self.run(stop)) != "optimal":
            x, duals = np.full(self._n, np.nan), np.full(self._m, np.nan)
            return LpAnswer(status, x, np.nan, duals, x)
        found = self.highs.getSolution()
        x, duals, reduced = map(np.array, (found.col_value, found.row_dual, found.col_dual))
        return LpAnswer(status, x, self.highs.getObjectiveValue(), duals, reduced)

    def run(self, stop: Callable[[], bool], seconds: float = math.inf) -> LpStatus:
        """A brief solve takes place here, and a long one on a thread while `stop` is asked."""
        if self.is_refused or stop():
            return "failed" if self.is_refused else "stopped"
        if (iterations := _BRIEF // (self._nonzeros + 10 * self._m + 1)) >= _FEWEST_ITERATIONS:
            self._limit_iterations(1 << iterations.bit_length() - 1)
            self._run_here()
            if (status := self.status) != "stopped":
                return status
        self._limit_iterations(_NO_LIMIT)
        return self._run_apart(stop, seconds)

    @property
    def status(self) -> LpStatus:
        return _STATUSES.get(self.highs.getModelStatus().name, "failed")

    @property
    def iterations(self) -> int:
        if self.is_refused:
            return 0
        status, count = self.highs.getInfoValue("simplex_iteration_count")
        return int(count) if status == _OK else 0

    def ray(self) -> Vector | None:
        """After "infeasible": weights on the rows that may prove it."""
        highs = self.highs
        return highs.getDualRay()[2] if highs.getDualRayExist()[1] else None

    def _limit_iterations(self, most: int) -> None:
        if most != self._most_iterations:
            self._most_iterations = most
            self.highs.setOptionValue("simplex_iteration_limit", most)

    def _run_here(self) -> None:
        """HiGHS keeps one pool of workers for a thread, and refuses to run with another size."""
        highs = self.highs
        is_refused = highs.run() == _ERROR and highs.getModelStatus().name == "kNotset"
        if is_refused and self._owns_scheduler:  # the pool is the user's own, and must stay
            self._owns_scheduler = False
            highs.setOptionValue("threads", 0)
            highs.run()
        if self._owns_scheduler:
            highs.resetGlobalScheduler(False)

    def _run_apart(self, stop: Callable[[], bool], seconds: float) -> LpStatus:
        highs, is_wanted, self._owns_scheduler = self.highs, True, True
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(not is_wanted))
        thread = HighsThread(highs.run)
        try:
            while not (thread.has_ended() or stop()):
                pass
        finally:
            is_wanted = False
            self.is_refused = self._is_abandoned = not thread.leave()
        if self._is_abandoned:
            return "stopped"
        highs.cbSimplexInterrupt.clear()
        highs.setOptionValue("time_limit", math.inf)
        return self.status

    def _note(self, status: object) -> None:
        if status != _OK:
            self.is_altered, self.is_refused = True, self.is_refused or status == _ERROR
