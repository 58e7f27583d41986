# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Reductions of contiguous vectors in one pass: NumPy's take two, and five times as long to call.

They use no threads, so their results do not depend on how many there are.
"""

from libc.math cimport NAN, fabs, isnan

from nlsolve.support._span cimport Span, span


cdef enum:
    CHAINS = 4  # of operations, which the processor overlaps


def max_norm(vector):
    """‖vector‖∞, which is 0 for an empty vector and NaN if any entry is."""
    cdef Span v = span(vector)
    cdef double[CHAINS] most, total
    cdef double size
    cdef Py_ssize_t i, k, whole = v.size - v.size % CHAINS
    for k in range(CHAINS):
        most[k] = total[k] = fabs(v.data[whole + k]) if whole + k < v.size else 0
    for i in range(whole // CHAINS):
        for k in range(CHAINS):
            size = fabs(v.data[CHAINS * i + k])
            most[k], total[k] = max(most[k], size), total[k] + size
    return NAN if isnan(summed(total)) else max(most[0], most[1], most[2], most[3])


def one_norm(vector):
    cdef Span v = span(vector)
    cdef double[CHAINS] total
    cdef Py_ssize_t i, k, whole = v.size - v.size % CHAINS
    for k in range(CHAINS):
        total[k] = fabs(v.data[whole + k]) if whole + k < v.size else 0
    for i in range(whole // CHAINS):
        for k in range(CHAINS):
            total[k] += fabs(v.data[CHAINS * i + k])
    return summed(total)


def dot(left, right):
    cdef Span u = span(left), v = span(right, u.size)
    cdef double[CHAINS] total
    cdef Py_ssize_t i, k, whole = v.size - v.size % CHAINS
    for k in range(CHAINS):
        total[k] = u.data[whole + k] * v.data[whole + k] if whole + k < v.size else 0
    for i in range(whole // CHAINS):
        for k in range(CHAINS):
            total[k] += u.data[CHAINS * i + k] * v.data[CHAINS * i + k]
    return summed(total)


cdef inline double summed(const double* chains) noexcept:
    return (chains[0] + chains[1]) + (chains[2] + chains[3])


def steepest_fall(positive, change):
    """The largest of 0 and −change/positive."""
    cdef Span u = span(positive), v = span(change, u.size)
    cdef double steepest = 0
    cdef Py_ssize_t i
    for i in range(u.size):
        if -v.data[i] > steepest * u.data[i]:
            steepest = -v.data[i] / u.data[i]
    return steepest
