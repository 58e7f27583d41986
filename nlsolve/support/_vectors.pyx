# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Reductions of contiguous vectors in one pass: NumPy's take two, and five times as long to call.

They use no threads, so their results do not depend on how many there are.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN, fabs, isnan


cdef struct Span:
    const double* data
    Py_ssize_t size


cdef inline Span span(object vector) except *:
    """Cheaper than a memoryview. The caller's reference keeps the data alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(vector, &view, PyBUF_C_CONTIGUOUS)
    cdef Span result = Span(<const double*>view.buf, view.len // sizeof(double))
    cdef bint fits = view.itemsize == sizeof(double)
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("expected an array of float64")
    return result


def max_norm(vector):
    """‖vector‖∞, which is 0 for an empty vector and NaN if any entry is."""
    cdef Span v = span(vector)
    cdef double a = 0, b = 0, total = 0, first, second
    cdef Py_ssize_t i
    for i in range((v.size + 1) // 2):  # from both ends at once: two chains overlap
        first, second = fabs(v.data[i]), fabs(v.data[v.size - 1 - i])
        a, b, total = max(a, first), max(b, second), total + (first + second)
    return NAN if isnan(total) else max(a, b)


def one_norm(vector):
    cdef Span v = span(vector)
    cdef double total = fabs(v.data[v.size - 1]) if v.size % 2 else 0
    cdef Py_ssize_t i
    for i in range(v.size // 2):
        total += fabs(v.data[2 * i]) + fabs(v.data[2 * i + 1])
    return total


def dot(left, right):
    cdef Span u = span(left), v = span(right)
    cdef double total = 0
    cdef Py_ssize_t i
    if u.size != v.size:
        raise ValueError("the vectors differ in length")
    for i in range(u.size):
        total += u.data[i] * v.data[i]
    return total


def steepest_fall(positive, change):
    """The largest of 0 and −change/positive."""
    cdef Span u = span(positive), v = span(change)
    cdef double steepest = 0
    cdef Py_ssize_t i
    if u.size != v.size:
        raise ValueError("the vectors differ in length")
    for i in range(u.size):
        if -v.data[i] > steepest * u.data[i]:
            steepest = -v.data[i] / u.data[i]
    return steepest
