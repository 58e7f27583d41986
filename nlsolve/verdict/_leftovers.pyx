# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The loops behind `judge.py` and `optimality.py`, which say what they measure."""

from libc.math cimport INFINITY, fabs, isfinite

from nlsolve.support._span cimport larger, reals, smaller

from numpy import empty


def extents(x, start, sizes):
    cdef Py_ssize_t j, n = len(x)
    cdef const double* at = reals(x, n)
    cdef const double* first = reals(start, n)
    cdef const double* size = reals(sizes, n)
    result = empty(n)
    cdef double* out = reals(result, n)
    for j in range(n):
        out[j] = larger(size[j], fabs(at[j] - first[j]))
    return result


def magnitudes(x, start, sizes, double runaway):
    cdef Py_ssize_t j, n = len(x)
    cdef const double* at = reals(x, n)
    cdef const double* first = reals(start, n)
    cdef const double* size = reals(sizes, n)
    result = empty(n)
    cdef double* out = reals(result, n)
    for j in range(n):
        out[j] = smaller(fabs(at[j]), fabs(first[j]) + runaway * larger(size[j], 1))
    return result


def violations(values, lower, upper, rounding):
    cdef Py_ssize_t i, m = len(values)
    cdef const double* body = reals(values, m)
    cdef const double* low = reals(lower, m)
    cdef const double* high = reals(upper, m)
    cdef const double* noise = reals(rounding, m)
    result = empty(m)
    cdef double* out = reals(result, m)
    for i in range(m):
        out[i] = larger(larger(low[i] - body[i], body[i] - high[i]) - noise[i], 0)
        out[i] = out[i] if isfinite(body[i]) else INFINITY
    return result


def pull_noise(column_terms, extents, jitters, own_jitter, double excusable, double rounding):
    """The rounding of each column's terms, and its jitter: the objective's, and up to a limit more.

    That limit is the share `excusable` of the largest column, each measured over its extent.
    """
    cdef Py_ssize_t j, n = len(extents)
    cdef const double* terms = reals(column_terms, n)
    cdef const double* extent = reals(extents, n)
    cdef const double* jitter = reals(jitters, n)
    cdef const double* own = reals(own_jitter, n)
    result = empty(n)
    cdef double* out = reals(result, n)
    cdef double largest = 0
    for j in range(n):
        largest = larger(largest, terms[j] * extent[j])
    for j in range(n):
        out[j] = smaller(jitter[j], excusable * largest / extent[j] + fabs(own[j]))
        out[j] += rounding * terms[j]
    return result


def beyond(values, noise):
    """What each magnitude exceeds its noise by, or 0."""
    cdef Py_ssize_t k, size = len(values)
    cdef const double* given = reals(values, size)
    cdef const double* blur = reals(noise, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = larger(fabs(given[k]) - blur[k], 0)
    return result


def prices(pulls, rooms, double noise):
    cdef Py_ssize_t k, size = len(pulls)
    cdef const double* pull = reals(pulls, size)
    cdef const double* room = reals(rooms, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = larger((pull[k] * room[k] if pull[k] > 0 else 0) - noise, 0)
    return result


def steepened(slopes, bends, double share):
    """|slope| + share·|bend|."""
    cdef Py_ssize_t k, size = len(slopes)
    cdef const double* slope = reals(slopes, size)
    cdef const double* bend = reals(bends, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = fabs(slope[k]) + share * fabs(bend[k])
    return result


def worst_column(
    gains, column_terms, extents, bends, own_bends, double least, double share, double most_bend
):
    """The largest gain beside its column's size: its terms, `least`, and a share of its bend.

    Beyond the objective's own, a bend counts for up to `most_bend` times the rest.
    """
    cdef Py_ssize_t j, n = len(extents)
    cdef const double* gain = reals(gains, n)
    cdef const double* terms = reals(column_terms, n)
    cdef const double* extent = reals(extents, n)
    cdef const double* bend = reals(bends, n)
    cdef const double* own = reals(own_bends, n)
    cdef double size, worst = 0
    for j in range(n):
        size = terms[j] + least / extent[j]
        size += share * smaller(fabs(bend[j]), fabs(own[j]) + most_bend * size)
        if gain[j] != 0:
            worst = larger(worst, gain[j] / (size * extent[j]))
    return worst
