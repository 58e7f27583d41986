"""Intel MKL's Pardiso, with the multifrontal factorisation behind it.

Pardiso perturbs a tiny pivot where others would delay it, and its inertia is then in doubt. Such
a matrix is factorised again by the fallback, as all are once a solution has been inaccurate.
"""

import ctypes
import weakref
from functools import cache
from importlib import metadata

import numpy as np

from nlsolve.errors import OptionError
from nlsolve.linalg._sparse import add_symmetric_product, equilibrate
from nlsolve.linalg.factorization import Factorization
from nlsolve.linalg.threads import thread_count
from nlsolve.support.arrays import Indices, Vector, expand, max_norm

_SYMMETRIC_INDEFINITE = -2
_ANALYSE, _FACTOR, _SOLVE, _RELEASE = 11, 22, 33, -1
# Places in `iparm`, from 0.
_PERTURBED_PIVOTS, _NEGATIVE_EIGENVALUES = 13, 22
_SETTINGS = {
    0: 1,  # no defaults
    1: 2,  # nested dissection
    9: 12,  # perturb pivots under 1e-12
    10: 1,  # scaling
    12: 1,  # weighted matching
    20: 1,  # 2×2 pivots
    34: 1,  # indices from 0
}
_REPRODUCIBLE_THREADS = 33
_PROBE_RESIDUAL = 1e-9
_MOST_FALLBACKS = 3  # in a row, after which Pardiso is no longer tried


@cache
def library() -> ctypes.CDLL:
    try:
        files = metadata.files("mkl") or []
        path = next(f for f in files if f.name.startswith(("libmkl_rt.", "mkl_rt.")))
        return ctypes.CDLL(str(path.locate()))
    except (metadata.PackageNotFoundError, StopIteration, OSError):
        raise OptionError(
            "linear_solver=pardiso needs Intel's MKL: install nlsolve with its extra, [mkl]."
        ) from None


class _Handle:
    """Pardiso's own memory for one pattern. Our lower columns are its upper rows."""

    def __init__(self, column_starts: Indices, rows: Indices, threads: int) -> None:
        self._pattern, self._threads = (column_starts, rows), threads
        self._memory, self.settings = np.zeros(64, np.int64), np.zeros(64, np.int32)
        self.settings[list(_SETTINGS)] = list(_SETTINGS.values())
        self.settings[_REPRODUCIBLE_THREADS] = threads
        self.values = np.zeros(len(rows))

    def call(self, phase: int, right_side: Vector | None = None) -> Vector | None:
        """The solution if there is one to compute, or None after an error."""
        n, error = len(self._pattern[0]) - 1, np.zeros(1, np.int32)
        solution = np.zeros(n)
        counts = np.array([1, 1, _SYMMETRIC_INDEFINITE, phase, n], np.int32)[:, None]
        one, zero = np.ones(1, np.int32), np.zeros(1, np.int32)
        given = solution.copy() if right_side is None else right_side
        arguments = (
            *(self._memory, *counts, self.values, *self._pattern, zero),
            *(one, self.settings, zero, given, solution, error),
        )
        before = library().MKL_Set_Num_Threads_Local(self._threads)
        library().pardiso(*(ctypes.c_void_p(array.ctypes.data) for array in arguments))
        library().MKL_Set_Num_Threads_Local(before)
        return None if error[0] else solution


class PardisoLdl:
    def __init__(
        self, column_starts: Indices, rows: Indices, threads: int, fallback: Factorization
    ) -> None:
        self._pattern, self._columns = (column_starts, rows), expand(column_starts)
        self._handle = _Handle(column_starts, rows, thread_count(threads))
        weakref.finalize(self, self._handle.call, _RELEASE)
        self._fallback = fallback
        self._analysed = self._fell_back = False
        self._fallbacks = 0

    def factor(self, values: Vector) -> int | None:
        self._fell_back = self._fallbacks >= _MOST_FALLBACKS or not self._factor(values)
        self._fallbacks = self._fallbacks + 1 if self._fell_back else 0
        if self._fell_back:
            return self._fallback.factor(values)
        return int(self._handle.settings[_NEGATIVE_EIGENVALUES])

    def smallest_pivot(self) -> float:
        return self._fallback.smallest_pivot() if self._fell_back else 1.0

    def solve(self, right_side: Vector) -> Vector:
        if self._fell_back:
            return self._fallback.solve(right_side)
        solution = self._handle.call(_SOLVE, right_side)
        return np.full(len(right_side), np.nan) if solution is None else solution

    def increase_quality(self) -> bool:
        if self._fell_back:
            return self._fallback.increase_quality()
        self._fallbacks = _MOST_FALLBACKS
        return True

    def _factor(self, values: Vector) -> bool:
        """Is the result sound? Its matching depends on the values, so may have to be redone."""
        self._handle.values = values
        if self._analysed and self._handle.call(_FACTOR) is not None and self._is_sound(values):
            return True
        self._analysed = self._handle.call(_ANALYSE) is not None
        return self._analysed and self._handle.call(_FACTOR) is not None and self._is_sound(values)

    def _is_sound(self, values: Vector) -> bool:
        """An unrefined solve shows pivot growth: without it, the inertia is a near matrix's."""
        if self._handle.settings[_PERTURBED_PIVOTS]:
            return False
        scale = equilibrate(*self._pattern, values)
        residual = np.cos(np.arange(len(scale)) ** 2.0) / scale
        if (found := self._handle.call(_SOLVE, residual)) is None:
            return False
        add_symmetric_product(self._pattern[1], self._columns, values, -found, residual)
        return max_norm(residual * scale) <= _PROBE_RESIDUAL * max_norm(found / scale) < np.inf
