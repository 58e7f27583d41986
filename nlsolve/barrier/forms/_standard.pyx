# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The loops between a problem's vectors and the scaled ones of its standard form.

`picks` are 32-bit indices into the problem's vector, or None for all of it.
"""

from libc.math cimport NAN, fabs, isfinite, isnan

from nlsolve.support._span cimport Span, clamped, integers, reals, span

from numpy import empty


def gathered(values, picks, factors, Py_ssize_t padding, double fill):
    """factors·values[picks], and then `padding` times `fill`. None unless all is finite."""
    cdef Span scales = span(factors)
    cdef const int* at = NULL if picks is None else integers(picks, scales.size)
    cdef const double* given = reals(values, scales.size if at == NULL else -1)
    result = empty(scales.size + padding)
    cdef double* out = reals(result, -1)
    cdef Py_ssize_t k
    for k in range(scales.size):
        out[k] = scales.data[k] * given[k if at == NULL else at[k]]
    for k in range(padding):
        out[scales.size + k] = fill
    return result if are_finite(out, scales.size) else None


def scattered(values, picks, factors, base):
    """A copy of `base`, with factors·values in the places picked."""
    cdef Span scales = span(factors)
    cdef const int* at = NULL if picks is None else integers(picks, scales.size)
    cdef const double* given = reals(values, -1)
    result = empty(scales.size) if at == NULL else base.copy()
    cdef double* out = reals(result, -1)
    cdef Py_ssize_t k
    for k in range(scales.size):
        out[k if at == NULL else at[k]] = scales.data[k] * given[k]
    return result


def residuals(body, picks, factors, targets, inequalities, x):
    """factors·(body[picks] − targets), less the slacks that end x. None unless all is finite."""
    cdef Span scales = span(factors), point = span(x)
    cdef Py_ssize_t k, count = len(inequalities)
    cdef const int* at = NULL if picks is None else integers(picks, scales.size)
    cdef const int* rows = integers(inequalities, count)
    cdef const double* given = reals(body, scales.size if at == NULL else -1)
    cdef const double* wanted = reals(targets, scales.size)
    result = empty(scales.size)
    cdef double* out = reals(result, scales.size)
    for k in range(scales.size):
        out[k] = scales.data[k] * (given[k if at == NULL else at[k]] - wanted[k])
    for k in range(count):
        out[rows[k]] -= point.data[point.size - count + k]
    return result if are_finite(out, scales.size) else None


def violations(constraints, inequalities, x, lower, upper):
    """By how much each row misses its own limits, which are the bounds of its slack."""
    cdef Span point = span(x)
    cdef Py_ssize_t k, count = len(inequalities), first = point.size - count
    cdef const int* rows = integers(inequalities, count)
    cdef const double* least = reals(lower, point.size) + first
    cdef const double* most = reals(upper, point.size) + first
    cdef double body
    result = constraints.copy()
    cdef double* out = reals(result, -1)
    for k in range(count):
        body = out[rows[k]] + point.data[first + k]
        out[rows[k]] = body - clamped(body, least[k], most[k])
    return result


def largest_ratio(values, divisors):
    """‖values/divisors‖∞."""
    cdef Span u = span(values), v = span(divisors, u.size)
    cdef double largest = 0, total = 0, ratio
    cdef Py_ssize_t k
    for k in range(u.size):
        ratio = fabs(u.data[k] / v.data[k])
        largest, total = max(largest, ratio), total + ratio
    return NAN if isnan(total) else largest


cdef inline bint are_finite(const double* values, Py_ssize_t size) noexcept:
    cdef Py_ssize_t k, count = 0
    for k in range(size):
        count += not isfinite(values[k])
    return count == 0
