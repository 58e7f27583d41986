"""The default factorisation: multifrontal, with a pivot threshold that rises when it has to."""

from functools import cache, lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from nlsolve.linalg._sparse import equilibrate
from nlsolve.linalg.analysis import SMALL_ORDER, Analysis, analyse
from nlsolve.linalg.schedule import Schedule, schedule
from nlsolve.linalg.threads import thread_count
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support._processor import vector_lanes
from nlsolve.support.arrays import Indices, Mask, Vector

if TYPE_CHECKING:
    from nlsolve.linalg._multifrontal import Multifrontal

_THRESHOLDS = (1e-6, 1e-4, 1e-2)  # from the fastest to the most careful
_LAX_THRESHOLDS = (1e-10, 1e-15)  # for when delayed pivots would fill the matrix
_LANES = {"auto": 8, "avx2": 4, "portable": 2}
_KERNELS = {8: "_multifrontal_avx512", 4: "_multifrontal_avx2", 2: "_multifrontal"}


class MultifrontalLdl:
    """Given which rows are `constraints`, it stops once there must be more negative eigenvalues."""

    _kernel: "Multifrontal"

    def __init__(
        self,
        column_starts: Indices,
        rows: Indices,
        options: Options,
        meter: Meter,
        constraints: Mask | None = None,
    ) -> None:
        self._pattern, self._constraints = (column_starts, rows), constraints
        self._threads, self._meter = options.threads, meter
        self._module = _kernel_module(min(_LANES[options.vector_kernels], vector_lanes()))
        self._analysed, self._quality = False, 0

    def afresh(self, meter: Meter) -> None:
        self._meter, self._quality = meter, 0

    def factor(self, values: Vector) -> int | None:
        scale = equilibrate(*self._pattern, values)
        if not self._analysed:  # the analysis pairs rows by their first values
            self._meter.call("analysis", self._analyse, values, scale)
        for threshold in (*_THRESHOLDS[self._quality :: -1], *_LAX_THRESHOLDS):
            negative = self._kernel.factor(values, scale, threshold)
            if negative != self._module.OVERGROWN:
                return negative
        return None  # regularisation will supply the missing pivots

    def smallest_pivot(self) -> float:
        return self._kernel.smallest_pivot

    def solve(self, right_side: Vector) -> Vector:
        return self._kernel.solve(right_side)

    def increase_quality(self) -> bool:
        possible = self._quality + 1 < len(_THRESHOLDS)
        self._quality += possible
        return possible

    def _analyse(self, values: Vector, scale: Vector) -> None:
        if len(scale) <= SMALL_ORDER:
            analysis, parts = _small_plan(self._pattern[0].tobytes(), self._pattern[1].tobytes())
        else:
            parts = schedule(analysis := analyse(*self._pattern, values, scale))
        threads = thread_count(self._threads) if parts.is_worth_threads else 1
        self._kernel = self._module.Multifrontal(analysis, parts, self._constraints, threads)
        self._analysed = True


@lru_cache(maxsize=16)
def _small_plan(column_starts: bytes, rows: bytes) -> tuple[Analysis, Schedule]:
    """It depends on the pattern alone, and takes longer than all of a solve's factorisations."""
    starts, indices = np.frombuffer(column_starts, np.int32), np.frombuffer(rows, np.int32)
    analysis = analyse(starts, indices, np.ones(len(indices)), np.ones(len(starts) - 1))
    return analysis, schedule(analysis)


@cache
def _kernel_module(lanes: int) -> Any:
    try:
        return import_module(f"nlsolve.linalg.{_KERNELS[lanes]}")
    except ModuleNotFoundError:  # as in a build for several kinds of processor at once
        return import_module("nlsolve.linalg._multifrontal")
