"""The default factorisation: multifrontal, with a pivot threshold that rises when it has to."""

from nlsolve.linalg._multifrontal import OVERGROWN, Multifrontal
from nlsolve.linalg._sparse import equilibrate
from nlsolve.linalg.analysis import analyse
from nlsolve.linalg.threads import blas_threads
from nlsolve.support.arrays import Indices, Vector
from nlsolve.support.timing import Meter

_THRESHOLDS = (1e-6, 1e-4, 1e-2)  # from the fastest to the most careful
_LAX_THRESHOLDS = (1e-10, 1e-15)  # for when delayed pivots would fill the matrix
_THREADED_FRONT = 100  # BLAS uses one thread for the products of a smaller one


class MultifrontalLdl:
    _kernel: Multifrontal

    def __init__(self, column_starts: Indices, rows: Indices, threads: int, meter: Meter) -> None:
        self._pattern, self._threads, self._meter = (column_starts, rows), threads, meter
        self._analysed, self._quality = False, 0

    def factor(self, values: Vector) -> int | None:
        if not self._analysed:  # the analysis pairs rows by their first values
            analysis = self._meter.call("analysis", analyse, *self._pattern, values)
            self._kernel, self._analysed = Multifrontal(analysis), True
        if self._kernel.planned_front < _THREADED_FRONT:
            return self._factor(values)
        with blas_threads(self._threads):
            return self._factor(values)

    def _factor(self, values: Vector) -> int | None:
        scale = equilibrate(*self._pattern, values)
        for threshold in (*_THRESHOLDS[self._quality :: -1], *_LAX_THRESHOLDS):
            if (negative := self._kernel.factor(values, scale, threshold)) != OVERGROWN:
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
