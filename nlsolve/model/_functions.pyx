"""The calls of a problem's functions, whose results are checked before a kernel sees them."""

from libc.math cimport INFINITY, NAN

from nlsolve.support._span cimport ArrayHead, plain_vector

import numpy as np

from nlsolve.errors import EvaluationError, ModelError
from nlsolve.support._vectors import max_norm

cdef object REAL = np.dtype(float)


cdef class Functions:
    """`call` takes a method's name and its arguments. What is undefined comes back as NaN.

    A subclass has the `hessian_sparsity`, which is found only if it is needed.
    """

    cdef object call, held, jacobian_columns
    cdef Py_ssize_t m
    cdef public bint has_objective

    def __init__(self, call, Py_ssize_t m, jacobian_columns):
        self.call, self.m, self.jacobian_columns = call, m, jacobian_columns
        self.has_objective = True

    def hold(self, variables):
        """Rows leave these no freedom, so a slope that they lack, as √x does at 0, counts as 0."""
        self.held = variables

    def objective(self, x):
        if not self.has_objective:
            return 0.0
        try:
            return float(self.call("objective", x))
        except EvaluationError:
            return NAN

    def gradient(self, x):
        if not self.has_objective:
            return np.zeros(len(x))
        values = self.vector(len(x), ("gradient", x))
        return values if self.is_usable(values) else silenced(values, self.held)

    def constraints(self, x):
        return self.vector(self.m, ("constraints", x))

    def jacobian(self, x):
        columns = self.jacobian_columns
        values = self.vector(len(columns), ("jacobian", x))
        return values if self.is_usable(values) else silenced(values, self.held[columns])

    def hessian(self, x, weight, y):
        size = len(self.hessian_sparsity.rows)
        return self.vector(size, ("hessian", x, weight * self.has_objective, y))

    cdef bint is_usable(self, slopes) except -1:
        return self.held is None or max_norm(slopes) < INFINITY

    cdef vector(self, Py_ssize_t size, tuple request):
        try:
            values = self.call(*request)
        except EvaluationError:
            return np.full(size, NAN)
        cdef ArrayHead* head = plain_vector(values, sizeof(double))
        if head and head.dimensions[0] == size and values.dtype is REAL:
            return values
        values = np.ascontiguousarray(values, float)
        if values.shape != (size,):
            raise ModelError(f"{request[0]} returned shape {values.shape}; expected {size} values")
        return values


cdef silenced(slopes, held):
    return np.where(held & ~np.isfinite(slopes), 0.0, slopes)
