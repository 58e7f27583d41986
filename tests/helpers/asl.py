"""The AMPL Solver Library through ctypes: the reference for values and derivatives."""

import ctypes
import os

import numpy as np

from nlsolve.ampl.asl import find_library
from nlsolve.errors import ModelError

try:
    LIBRARY = find_library()
except ModelError:  # it is missing or, under emulation, made for another processor
    LIBRARY = None


class HessianStructure(ctypes.Structure):
    _fields_ = (
        ("column_starts", ctypes.POINTER(ctypes.c_int)),
        ("rows", ctypes.POINTER(ctypes.c_int)),
    )


def pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)


class Asl:
    """One model. Each method returns None where ASL reports an evaluation error."""

    def __init__(self, path):
        lib = self.lib = ctypes.CDLL(LIBRARY)
        lib.get_cur_ASL.restype = ctypes.c_void_p
        lib.objpval_ASL.restype = ctypes.c_double
        sizes = [ctypes.c_int() for _ in range(6)]
        name = os.fsencode(path)
        lib.set_cur_ASL(None)  # or it ends the process, if another model is open
        lib.jac2dim_(name, *map(ctypes.byref, sizes), len(name))
        self.asl = ctypes.c_void_p(lib.get_cur_ASL())
        self.m, self.n, self.objectives, nonzeros = (size.value for size in sizes[:4])

        starts, rows = np.zeros(self.n + 1, np.int32), np.zeros(nonzeros + 1, np.int32)
        self.x_start, self.x_lower, self.x_upper = np.zeros((3, self.n))
        self.c_lower, self.c_upper = np.zeros((2, self.m))
        arrays = (self.x_start, self.x_lower, self.x_upper, self.c_lower, self.c_upper)
        infinity, senses = ctypes.c_double(), np.zeros(self.objectives + 1, np.int32)
        lib.jacinc1_(
            *map(ctypes.byref, sizes[:4]),
            *map(pointer, (starts, rows, *arrays)),
            ctypes.byref(infinity),
            pointer(senses),
        )
        # The starts count from 1, and those of empty columns are left unset.
        starts[-1] = nonzeros + 1
        starts = np.minimum.accumulate(np.where(starts, starts, nonzeros + 1)[::-1])[::-1]
        self.jacobian_sparsity = rows[:-1] - 1, np.repeat(np.arange(self.n), np.diff(starts))

        self.structure = ctypes.POINTER(HessianStructure)()
        size = lib.sphes_setup_ASL(
            self.asl, ctypes.byref(self.structure), -1, self.objectives > 0, self.m > 0, 1
        )
        starts = self.structure.contents.column_starts[: self.n + 1]
        self.hessian_sparsity = (
            np.repeat(np.arange(self.n), np.diff(starts)),
            np.array(self.structure.contents.rows[:size], int),
        )

    def close(self):
        self.lib.ASL_free(ctypes.byref(self.asl))

    def objective(self, x, index=0):
        error = ctypes.c_int()
        value = self.lib.objpval_ASL(self.asl, index, pointer(x), ctypes.byref(error))
        return None if error else value

    def gradient(self, x, index=0):
        return self._vector(self.lib.objpgrd_ASL, self.n, index, pointer(x))

    def constraints(self, x):
        return self._vector(self.lib.conpval_ASL, self.m, pointer(x))

    def jacobian(self, x):
        return self._vector(self.lib.jacpval_ASL, len(self.jacobian_sparsity[0]), pointer(x))

    def hessian(self, weight, y, index=0):
        """At the point where everything else was last evaluated."""
        weights = np.zeros(self.objectives + 1)
        weights[index] = weight
        values = np.zeros(len(self.hessian_sparsity[0]))
        self.lib.sphes_ASL(
            self.asl,
            ctypes.byref(self.structure),
            pointer(values),
            -1,
            pointer(weights) if self.objectives else None,
            pointer(y) if self.m else None,
        )
        return values

    def _vector(self, function, size, *arguments):
        error, values = ctypes.c_int(), np.zeros(size)
        if size:
            function(self.asl, *arguments, pointer(values), ctypes.byref(error))
        return None if error else values


class PlainAsl:
    """A model read by ASL's `fg_read`, which has no second derivatives but knows every operator."""

    def __init__(self, path):
        lib = self.lib = ctypes.CDLL(LIBRARY)
        lib.ASL_alloc.restype = ctypes.c_void_p
        lib.obj1val_ASL.restype = lib.con1ival_ASL.restype = ctypes.c_double
        self.asl = ctypes.c_void_p(lib.ASL_alloc(2))
        sizes, name = [ctypes.c_int() for _ in range(6)], os.fsencode(path)
        lib.jac1dim_ASL(self.asl, name, *map(ctypes.byref, sizes), len(name))
        self.m, self.n = sizes[0].value, sizes[1].value

    def close(self):
        self.lib.ASL_free(ctypes.byref(self.asl))

    def functions(self, x):
        """The values and dense gradients of the constraints, then of the objective."""
        lib, error = self.lib, ctypes.c_int()
        values, gradients = np.zeros(self.m + 1), np.zeros((self.m + 1, self.n))
        calls = [(lib.con1ival_ASL, lib.con1grd_ASL, i) for i in range(self.m)]
        for row, (value, gradient, i) in enumerate([*calls, (lib.obj1val_ASL, lib.obj1grd_ASL, 0)]):
            values[row] = value(self.asl, i, pointer(x), ctypes.byref(error))
            assert not error
            gradient(self.asl, i, pointer(x), pointer(gradients[row]), ctypes.byref(error))
            assert not error
        return values, gradients


def difference(ours, theirs):
    """The largest difference, relative to the reference's largest entry if that exceeds 1."""
    ours, theirs = np.atleast_1d(ours), np.atleast_1d(theirs)
    return np.abs(ours - theirs).max(initial=0) / np.abs(theirs).max(initial=1)


def matrix_difference(our_sparsity, ours, their_sparsity, theirs):
    rows, columns = map(np.concatenate, zip(our_sparsity, their_sparsity, strict=True))
    places, where = np.unique(rows.astype(np.int64) << 32 | columns, return_inverse=True)
    return difference(
        np.bincount(where[: len(ours)], ours, len(places)),
        np.bincount(where[len(ours) :], theirs, len(places)),
    )


def compare(problem, asl, x, weight, y):
    """The relative difference of each quantity that ASL can evaluate at x.

    Where it cannot, the difference is 0 if ours is undefined too, and otherwise infinite.
    """
    found = {}
    for name in ("objective", "constraints", "gradient", "jacobian"):
        if not asl.objectives and name in ("objective", "gradient"):
            continue
        ours, theirs = getattr(problem, name)(x), getattr(asl, name)(x)
        if theirs is None or not np.isfinite(theirs).all():
            return found | {f"undefined {name}": np.inf if np.isfinite(ours).all() else 0.0}
        if name == "jacobian":
            sparsities = problem.jacobian_sparsity, asl.jacobian_sparsity
            found[name] = matrix_difference(sparsities[0], ours, sparsities[1], theirs)
        else:
            found[name] = difference(ours, theirs)
    ours, theirs = problem.hessian(x, weight, y), asl.hessian(weight, y)
    found["hessian"] = matrix_difference(
        problem.hessian_sparsity, ours, asl.hessian_sparsity, theirs
    )
    return found
