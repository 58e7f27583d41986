# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The loops between a vector for the variables and one for the bounds, each in one pass."""

from nlsolve.support._span cimport span

import numpy as np


cdef class BoundLoops:
    cdef Py_ssize_t n, count, lowers
    cdef const int[::1] variables
    cdef const double[::1] values

    def __init__(self, n, variables, values, lowers):
        """The first `lowers` of the bounds are lower ones."""
        self.n, self.count, self.lowers = n, len(variables), lowers
        self.variables, self.values = variables, values

    def distance(self, x):
        cdef const double* at = span(x, self.n).data
        cdef Py_ssize_t k
        result = np.empty(self.count)
        cdef double* out = span(result).data
        for k in range(self.lowers):
            out[k] = at[self.variables[k]] - self.values[k]
        for k in range(self.lowers, self.count):
            out[k] = self.values[k] - at[self.variables[k]]
        return result

    def distance_change(self, dx):
        cdef const double* change = span(dx, self.n).data
        cdef Py_ssize_t k
        result = np.empty(self.count)
        cdef double* out = span(result).data
        for k in range(self.lowers):
            out[k] = change[self.variables[k]]
        for k in range(self.lowers, self.count):
            out[k] = -change[self.variables[k]]
        return result

    def gradient(self, weights):
        """The gradient of Σ weights·distance."""
        return self.summed(weights, -1)

    def total(self, values):
        """For each variable, the sum of the values of its bounds."""
        return self.summed(values, 1)

    cdef object summed(self, vector, double upper_sign):
        cdef const double* given = span(vector, self.count).data
        cdef Py_ssize_t k
        result = np.zeros(self.n)
        cdef double* out = span(result).data
        for k in range(self.lowers):
            out[self.variables[k]] = given[k]
        for k in range(self.lowers, self.count):
            out[self.variables[k]] += upper_sign * given[k]
        return result


def near_central(z, double alpha, dz, distance, double mu, double spread):
    """z + α·Δz, within the factor `spread` of μ/distance."""
    cdef Py_ssize_t k, size = len(z)
    cdef const double* old = span(z).data
    cdef const double* change = span(dz, size).data
    cdef const double* room = span(distance, size).data
    cdef double central, shrinking = 1 / spread
    result = np.empty(size)
    cdef double* out = span(result).data
    for k in range(size):
        central = mu / room[k]
        out[k] = min(max(old[k] + alpha * change[k], central * shrinking), central * spread)
    return result
