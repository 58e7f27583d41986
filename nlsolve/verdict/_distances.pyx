# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""What limits and slopes say of the natural sizes; see `sizes.py`.

Distances come kind after kind in one vector, with a mask of the doubtful ones.
"""

from libc.math cimport fabs, isfinite

from nlsolve.support._span cimport clamped, integers, items, larger, reals, smaller

from numpy import empty

TRACE = 1e-6  # in the model's own units, or beside the largest term; its inverse is huge


def of_bounds(near, lower, upper):
    """x, put on any bound from which it is only a trace away; the widths, then the rooms."""
    cdef Py_ssize_t j, n = len(near)
    cdef const double* given = reals(near, n)
    cdef const double* low = reals(lower, n)
    cdef const double* high = reals(upper, n)
    point, distances, doubtful = empty(n), empty(2 * n), empty(2 * n, bool)
    cdef double* x = reals(point, n)
    cdef double* out = reals(distances, 2 * n)
    cdef char* doubt = <char*>items(doubtful, 1, 2 * n).data
    cdef double trace = TRACE, room, width, huge
    cdef bint is_on_bound
    for j in range(n):
        x[j] = clamped(given[j] if isfinite(given[j]) else 0, low[j], larger(low[j], high[j]))
        room, width = smaller(x[j] - low[j], high[j] - x[j]), high[j] - low[j]
        is_on_bound, huge = room <= trace * smaller(1, width), (1 + fabs(x[j])) / trace
        out[j], doubt[j] = width, width > huge
        out[n + j], doubt[n + j] = room, is_on_bound or room > huge
        if is_on_bound:
            x[j] = low[j] if x[j] - low[j] <= high[j] - x[j] else high[j]
    return point, distances, doubtful


def of_rows(values, lower, upper, rounding, steepest_slopes, largest_terms):
    """The widths, the violations, then the slacks."""
    cdef Py_ssize_t i, m = len(values)
    cdef const double* body = reals(values, m)
    cdef const double* low = reals(lower, m)
    cdef const double* high = reals(upper, m)
    cdef const double* noise = reals(rounding, m)
    cdef const double* steepest = reals(steepest_slopes, m + 1)
    cdef const double* largest = reals(largest_terms, m + 1)
    distances, doubtful = empty(3 * m), empty(3 * m, bool)
    cdef double* out = reals(distances, 3 * m)
    cdef char* doubt = <char*>items(doubtful, 1, 3 * m).data
    cdef double trace = TRACE, distance, own, huge
    cdef bint is_trace, is_violated
    for i in range(m):
        distance = smaller(fabs(body[i] - low[i]), fabs(body[i] - high[i]))
        distance = 0 if distance <= noise[i] else distance
        own = smaller(steepest[i], 1) if steepest[i] > 0 else 1
        is_trace = distance <= trace * larger(own, largest[i])
        is_violated = body[i] - clamped(body[i], low[i], high[i]) != 0
        huge = (1 + steepest[i] + largest[i]) / trace
        out[i], doubt[i] = high[i] - low[i], high[i] - low[i] > huge
        out[m + i], doubt[m + i] = distance if is_violated else 0, is_trace
        out[2 * m + i] = 0 if is_violated else distance
        doubt[2 * m + i] = is_trace or distance > huge
    return distances, doubtful


def magnitudes_of(entries):
    """0 for those that are undefined. And is any so small that it may vanish within a trace?"""
    cdef Py_ssize_t k, size = len(entries)
    cdef const double* values = reals(entries, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    cdef double small = 100 * TRACE
    cdef bint has_small = False
    for k in range(size):
        out[k] = fabs(values[k]) if isfinite(values[k]) else 0
        has_small |= 0 < out[k] < small
    return result, has_small


def drop_negligible(magnitudes, of_rows, of_columns, row_maxima, column_shares):
    """Set to 0, and mark, those whose variable counts for far more in another row."""
    cdef Py_ssize_t k, size = len(magnitudes)
    cdef double* values = reals(magnitudes, size)
    cdef const int* rows = integers(of_rows, size)
    cdef const int* columns = integers(of_columns, size)
    cdef const double* largest = reals(row_maxima, -1)
    cdef const double* shares = reals(column_shares, -1)
    result = empty(size, bool)
    cdef char* negligible = <char*>items(result, 1, size).data
    cdef double least = TRACE / 10
    for k in range(size):
        negligible[k] = 0 < values[k] < least * (largest[rows[k]] * shares[columns[k]])
        values[k] = 0 if negligible[k] else values[k]
    return result


def curvatures(changes, entries, ignored, step, of_columns, double noise):
    """|change| over its variable's |step|, written over the changes. Does any count?

    A change within `noise` times its entry is rounding, and counts as 0.
    """
    cdef Py_ssize_t k, size = len(changes)
    cdef double* out = reals(changes, size)
    cdef const double* values = reals(entries, size)
    cdef const char* is_ignored = <char*>items(ignored, 1, size).data
    cdef const int* columns = integers(of_columns, size)
    cdef const double* lengths = reals(step, -1)
    cdef bint counts, found = False
    for k in range(size):
        counts = fabs(out[k]) > (noise * fabs(values[k]) if isfinite(values[k]) else 0)
        counts &= not is_ignored[k]
        out[k] = (fabs(out[k]) if counts else 0) / fabs(lengths[columns[k]])
        found |= counts
    return found
