"""Linear programs, by HiGHS. Importing it takes 50 ms, so import this module only when needed."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from nlsolve.support.arrays import Box, Indices, Sparsity, Vector, sum_by

LpStatus = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
_STATUSES: dict[str, LpStatus] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    **dict.fromkeys(("kUnbounded", "kUnboundedOrInfeasible"), "unbounded"),
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"), "stopped"),
}
_DEFAULTS: dict[str, bool | float | str] = {"output_flag": False, "small_matrix_value": 1e-12}


class LpAnswer(NamedTuple):
    """HiGHS's word, to its tolerances. At an optimum, costs = Aᵀ·duals + reduced_costs."""

    status: LpStatus
    x: Vector
    objective: float
    duals: Vector
    reduced_costs: Vector


class LinearProgram:
    """Minimise costsᵀx within the bounds and the rows' limits. `options` are HiGHS's own.

    After more rows are added, a solve starts from the last basis.
    """

    def __init__(self, costs: Vector, bounds: Box, **options: bool | float | str) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (_DEFAULTS | options).items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses {name}={value}")
        self._n, self._m, none = len(costs), 0, np.zeros(0, np.int32)
        self._refused = not np.isfinite(costs).all()
        self._note(self._highs.addCols(self._n, costs, *bounds, 0, none, none, np.zeros(0)))

    def add_rows(self, sparsity: Sparsity, values: Vector, limits: Box) -> None:
        """The new rows are numbered from 0 in `sparsity`. Entries at the same place add up."""
        count, width = len(limits[0]), max(self._n, 1)
        keys = sparsity.rows.astype(np.int64) * width + sparsity.columns
        places, inverse = np.unique(keys, return_inverse=True)
        rows, columns = np.divmod(places, width)
        starts = np.searchsorted(rows, np.arange(count))
        matrix = starts.astype(np.int32), columns.astype(np.int32), sum_by(inverse, values, 0)
        self._refused |= not np.isfinite(values).all()
        self._note(self._highs.addRows(count, *limits, len(places), *matrix))
        self._m += count

    def drop_rows(self, rows: Indices) -> None:
        """The later rows move up."""
        self._note(self._highs.deleteRows(len(rows), rows.astype(np.int32)))
        self._m -= len(rows)

    def set_bounds(self, bounds: Box) -> None:
        """Of the first variables, or of all."""
        count = len(bounds[0])
        self._note(self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), *bounds))

    def solve(self, stop: Callable[[], bool] | None = None) -> LpAnswer:
        """`stop` is asked at every iteration. Data that HiGHS cannot hold make the solve fail."""
        highs = self._highs

        def poll(event: Any) -> None:
            event.interrupt(bool(stop and stop()))

        status: LpStatus = "failed"
        if not self._refused:
            if stop:
                highs.cbSimplexInterrupt.subscribe(poll)
            try:
                highs.run()
            finally:
                highs.cbSimplexInterrupt.clear()
            status = self._status()
        if status != "optimal":
            x, duals = np.full(self._n, np.nan), np.full(self._m, np.nan)
            return LpAnswer(status, x, np.nan, duals, x)
        found = highs.getSolution()
        x, duals, reduced = map(np.array, (found.col_value, found.row_dual, found.col_dual))
        return LpAnswer(status, x, highs.getObjectiveValue(), duals, reduced)

    def _status(self) -> LpStatus:
        return _STATUSES.get(self._highs.getModelStatus().name, "failed")

    def _note(self, status: object) -> None:
        self._refused |= status == highspy.HighsStatus.kError
