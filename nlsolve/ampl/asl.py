"""The functions of a Problem from the AMPL Solver Library, which can call imported functions."""

import ctypes
import ctypes.util
import os
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.problem import Sparsity
from nlsolve.support.arrays import Indices, Vector, expand

_HESSIAN_READER = 5  # ASL_read_pfgh
_NEEDED = (
    *("ASL_alloc", "ASL_free", "set_cur_ASL", "jacpdim_ASL", "jacinc1_", "sphes_setup_ASL"),
    *("objpval_ASL", "objpgrd_ASL", "conpval_ASL", "jacpval_ASL", "sphes_ASL"),
)
_ONE_AT_A_TIME = threading.RLock()  # ASL keeps the current model in a global variable


class _HessianStructure(ctypes.Structure):
    """The start of ASL's SputInfo."""

    _fields_ = (
        ("column_starts", ctypes.POINTER(ctypes.c_int)),
        ("rows", ctypes.POINTER(ctypes.c_int)),
    )


def find_library(path: str = "") -> str:
    library = path or ctypes.util.find_library("amplsolver") or "libamplsolver.so.0"
    advice = "'apt-get install libamplsolver0', or give its path as asl_library=PATH"
    try:
        loaded = ctypes.CDLL(library)
    except OSError as error:
        raise ModelError(
            f"cannot load the AMPL Solver Library ({error}). Install it with {advice}"
        ) from None
    if missing := [name for name in _NEEDED if not hasattr(loaded, name)]:
        raise ModelError(
            f"{library} lacks {missing[0]}. nlsolve needs the first AMPL Solver Library, "
            f"not ASL2: install it with {advice}"
        )
    return library


def load(data: bytes, objective: int | None, library_path: str) -> "AslEvaluator":
    """The evaluator for a model that our own reader has found to be well formed.

    ASL ends the process on a function that it cannot find, and crashes on some operators, so
    another process tries the model first.
    """
    library = find_library(library_path)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        path.write_bytes(data)
        trial = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(path), library],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if trial.returncode:
            said = (
                (trial.stdout + trial.stderr).decode(errors="replace").replace(folder + os.sep, "")
            )
            reason = " ".join(said.split()[-60:]) or "it crashed"
            hint = " (list the function's library in AMPLFUNC)" if "not available" in said else ""
            raise ModelError(f"ASL cannot evaluate this model: {reason}{hint}")
        return AslEvaluator(path, objective, library)


class AslEvaluator:
    """With `objective` None, f is 0. Where ASL reports an error, the whole result is NaN."""

    def __init__(self, path: Path, objective: int | None, library: str) -> None:
        lib = self._lib = ctypes.CDLL(library)
        lib.ASL_alloc.restype, lib.objpval_ASL.restype = ctypes.c_void_p, ctypes.c_double
        self._objective = objective
        with _ONE_AT_A_TIME:
            self._asl = ctypes.c_void_p(lib.ASL_alloc(_HESSIAN_READER))
            weakref.finalize(self, _free, lib, self._asl)
            sizes, name = [ctypes.c_int() for _ in range(6)], os.fsencode(path)
            lib.jacpdim_ASL(self._asl, name, *map(ctypes.byref, sizes), len(name))
            self._m, self._n, self._objectives, nonzeros = (size.value for size in sizes[:4])

            starts, rows = np.zeros(self._n + 1, np.int32), np.zeros(nonzeros + 1, np.int32)
            self.x_start = np.zeros(self._n)
            unused = [np.zeros(self._n + self._m + self._objectives + 1) for _ in range(6)]
            arrays: list[Vector | Indices] = [starts, rows, self.x_start, *unused]
            lib.jacinc1_(*map(ctypes.byref, sizes[:4]), *map(_pointer, arrays))
            # The starts count from 1, and those of empty columns are left unset.
            starts[-1] = 0
            starts = np.minimum.accumulate(np.where(starts, starts, nonzeros + 1)[::-1])[::-1]
            self.jacobian_sparsity = Sparsity(rows[:-1] - 1, expand(starts))

            self._structure = ctypes.POINTER(_HessianStructure)()
            flags = -1, self._objectives > 0, self._m > 0, 1  # all functions; the upper triangle
            size = lib.sphes_setup_ASL(self._asl, ctypes.byref(self._structure), *flags)
            upper = self._structure.contents
            self.hessian_sparsity = Sparsity(
                expand(np.array(upper.column_starts[: self._n + 1])),
                np.array(upper.rows[:size], np.int32),
            )

    def objective(self, x: Vector) -> float:
        if self._objective is None:
            return 0.0
        value, error = self._call(self._lib.objpval_ASL, self._objective, _pointer(x))
        return np.nan if error else value

    def gradient(self, x: Vector) -> Vector:
        if self._objective is None:
            return np.zeros(self._n)
        return self._vector(self._lib.objpgrd_ASL, self._n, self._objective, _pointer(x))

    def constraints(self, x: Vector) -> Vector:
        return self._vector(self._lib.conpval_ASL, self._m, _pointer(x))

    def jacobian(self, x: Vector) -> Vector:
        return self._vector(self._lib.jacpval_ASL, len(self.jacobian_sparsity.rows), _pointer(x))

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        values = np.full(len(self.hessian_sparsity.rows), np.nan)
        weights = np.zeros(self._objectives + 1)
        weights[-1 if self._objective is None else self._objective] = weight
        with _ONE_AT_A_TIME:
            # ASL differentiates where it last evaluated, and has no way to report an error here.
            if np.isfinite(self.gradient(x)).all() and np.isfinite(self.jacobian(x)).all():
                self._lib.set_cur_ASL(self._asl)
                self._lib.sphes_ASL(
                    self._asl,
                    ctypes.byref(self._structure),
                    _pointer(values),
                    -1,
                    _pointer(weights) if self._objectives else None,
                    _pointer(y) if self._m else None,
                )
        return values

    def _call(self, function: Callable[..., float], *arguments: object) -> tuple[float, bool]:
        error = ctypes.c_int()
        with _ONE_AT_A_TIME:
            self._lib.set_cur_ASL(self._asl)
            return function(self._asl, *arguments, ctypes.byref(error)), bool(error)

    def _vector(self, function: Callable[..., float], size: int, *arguments: object) -> Vector:
        values = np.zeros(size)
        if size and self._call(function, *arguments, _pointer(values))[1]:
            values[:] = np.nan
        return values


def _pointer(array: Vector | Indices) -> ctypes.c_void_p:
    return np.ascontiguousarray(array).ctypes.data_as(ctypes.c_void_p)


def _free(lib: ctypes.CDLL, asl: ctypes.c_void_p) -> None:
    with _ONE_AT_A_TIME:
        lib.ASL_free(ctypes.byref(asl))


if __name__ == "__main__":
    try:
        trial = AslEvaluator(Path(sys.argv[1]), None, sys.argv[2])
        trial.constraints(trial.x_start)
    except Exception as error:  # the parent shows this text, which must not be a traceback
        sys.exit(str(error))
