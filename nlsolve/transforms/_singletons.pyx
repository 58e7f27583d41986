# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The loops behind `presolve.py`, over linear rows with a single free variable.

Such rows come as a tuple of their numbers, their variables and their slopes.
"""

from libc.math cimport INFINITY, fabs

from nlsolve.support._span cimport integers, items, larger, reals, smaller

from numpy import empty, int32, zeros


cdef struct Rows:
    Py_ssize_t size
    const int* rows
    const int* columns
    const double* slopes


cdef inline Rows unpacked(singletons) except *:
    rows, columns, slopes = singletons
    cdef Py_ssize_t size = len(rows)
    return Rows(size, integers(rows, size), integers(columns, size), reals(slopes, size))


def count_live(of_rows, of_columns, entries, linear_rows, free_variables):
    """The entries that matter, of free variables, and how many of them each row has."""
    cdef Py_ssize_t k, size = len(of_rows), m = len(linear_rows)
    cdef const int* rows = integers(of_rows, size)
    cdef const int* columns = integers(of_columns, size)
    cdef const double* slopes = reals(entries, size)
    cdef const char* linear = <char*>items(linear_rows, 1, m).data
    cdef const char* free = <char*>items(free_variables, 1, -1).data
    mask, totals = empty(size, bool), zeros(m, int32)
    cdef char* live = <char*>items(mask, 1, size).data
    cdef int* counts = integers(totals, m)
    for k in range(size):
        live[k] = free[columns[k]] & ((slopes[k] != 0) | (not linear[rows[k]]))
        counts[rows[k]] += live[k]
    return mask, totals


def implied_limits(singletons, of_rows_at_zero, c_lower, c_upper):
    """The lower and the upper limit that each row gives its variable."""
    cdef Rows own = unpacked(singletons)
    cdef const double* constants = reals(of_rows_at_zero, -1)
    cdef const double* low = reals(c_lower, -1)
    cdef const double* high = reals(c_upper, -1)
    result = empty(own.size), empty(own.size)
    cdef double* lows = reals(result[0], own.size)
    cdef double* highs = reals(result[1], own.size)
    cdef double one, other
    cdef Py_ssize_t k
    for k in range(own.size):
        one = (low[own.rows[k]] - constants[own.rows[k]]) / own.slopes[k]
        other = (high[own.rows[k]] - constants[own.rows[k]]) / own.slopes[k]
        lows[k], highs[k] = smaller(one, other), larger(one, other)
    return result


def far_from_start(singletons, of_rows_at_zero, c_lower, c_upper, x_start, double factor):
    """The equalities that fix a variable at more than that factor from its start, neither at 0."""
    cdef Rows own = unpacked(singletons)
    cdef const double* constants = reals(of_rows_at_zero, -1)
    cdef const double* low = reals(c_lower, -1)
    cdef const double* high = reals(c_upper, -1)
    cdef const double* start = reals(x_start, -1)
    result = empty(own.size, bool)
    cdef char* is_far = <char*>items(result, 1, own.size).data
    cdef double value, first
    cdef Py_ssize_t i, k
    for k in range(own.size):
        i = own.rows[k]
        value, first = fabs((low[i] - constants[i]) / own.slopes[k]), fabs(start[own.columns[k]])
        is_far[k] = low[i] == high[i] and 0 < factor * smaller(value, first) < larger(value, first)
    return result


def intersected(of_columns, of_lows, of_highs, x_lower, x_upper):
    """The bounds, cut to the rows' limits."""
    cdef Py_ssize_t j, k, size = len(of_columns)
    cdef const int* columns = integers(of_columns, size)
    cdef const double* lows = reals(of_lows, size)
    cdef const double* highs = reals(of_highs, size)
    result = x_lower.copy(), x_upper.copy()
    cdef double* lower = reals(result[0], -1)
    cdef double* upper = reals(result[1], -1)
    for k in range(size):
        j = columns[k]
        lower[j], upper[j] = larger(lower[j], lows[k]), smaller(upper[j], highs[k])
    return result


def settle(of_columns, limits, new, old):
    """Put the old bounds back where the new ones leave no point.

    Returns masks: of the rows whose limits stand, and of the first to give each new bound.
    """
    cdef Py_ssize_t j, k, side, size = len(of_columns), n = len(new[0])
    cdef const int* columns = integers(of_columns, size)
    cdef const double* given[2]
    cdef const double* before[2]
    cdef double* after[2]
    for side in range(2):
        given[side] = reals(limits[side], size)
        before[side], after[side] = reals(old[side], n), reals(new[side], n)
    masks, marks = zeros((3, size), bool), zeros(2 * n, bool)
    cdef char* stands = <char*>items(masks, 1, 3 * size).data
    cdef char* is_given = <char*>items(marks, 1, 2 * n).data
    for k in range(size):
        j = columns[k]
        stands[k] = -INFINITY < after[1][j] >= after[0][j] < INFINITY
        for side in range(2 * stands[k]):
            if given[side][k] != after[side][j] or is_given[side * n + j]:
                continue
            if given[side][k] != before[side][j] or given[0][k] == given[1][k]:
                stands[(1 + side) * size + k] = is_given[side * n + j] = True
    for k in range(size):
        for side in range(2 * (not stands[k])):
            after[side][columns[k]] = before[side][columns[k]]
    return masks


def take_up(singletons, binding, limits, double side, pulls, x, extents, duals):
    """Give each binding row the pull against its limit, which is of that sign, if x is near it."""
    cdef Rows own = unpacked(singletons)
    cdef const char* binds = <char*>items(binding, 1, own.size).data
    cdef const double* limit = reals(limits, own.size)
    cdef const double* pull = reals(pulls, len(x))
    cdef const double* at = reals(x, -1)
    cdef const double* extent = reals(extents, len(x))
    cdef double* out = reals(duals, -1)
    cdef Py_ssize_t j, k
    for k in range(own.size):
        j = own.columns[k]
        if binds[k] and side * pull[j] > 0 and fabs(at[j] - limit[k]) <= extent[j]:
            out[own.rows[k]] += pull[j] / own.slopes[k]
