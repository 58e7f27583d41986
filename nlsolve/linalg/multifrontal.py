"""The default factorisation: our multifrontal one, with feral behind it."""

from nlsolve.arrays import Indices, Vector
from nlsolve.linalg._multifrontal import Multifrontal
from nlsolve.linalg._sparse import equilibrate
from nlsolve.linalg.analysis import analyse, X
from nlsolve.linalg.feral_ldl import FeralLdl
from nlsolve.timing import Meter

# Pivot thresholds, from the fastest to the most careful.
_THRESHOLDS = X.get("u", (1e-6, 1e-4, 1e-2))


class MultifrontalLdl:
    def __init__(self, column_starts: Indices, rows: Indices, meter: Meter) -> None:
        self._pattern, self._meter = (column_starts, rows), meter
        self._kernel: Multifrontal | None = None
        self._quality = 0

    def factor(self, values: Vector) -> int | None:
        if self._kernel is None:  # the analysis pairs rows by their first values
            self._kernel = Multifrontal(self._meter.call("analysis", analyse, *self._pattern, values))
        scale = equilibrate(*self._pattern, values)
        r = self._kernel.factor(values, scale, _THRESHOLDS[self._quality])
        if X.get("v", 0) > 1: print("  delays", self._kernel.delays, self._quality, self._kernel.smallest_pivot)
        return r

    def smallest_pivot(self) -> float:
        return self._kernel.smallest_pivot

    def solve(self, right_side: Vector) -> Vector:
        return self._kernel.solve(right_side)

    def increase_quality(self) -> bool:
        if self._quality + 1 < len(_THRESHOLDS):
            self._quality += 1
            return True
        return False
