# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The loops behind `residuals.py` and `rounding.py`, which say what they measure."""

from libc.math cimport INFINITY, fabs, frexp, isfinite, isnan, ldexp, rint

from nlsolve.support._span cimport clamped, integers, items, larger, reals, smaller

from numpy import empty, zeros

cdef double LARGEST_RESIDUE = 1e-7
cdef int RESIDUE_BITS = 10


def reduced_gradient(gradient, of_rows, of_columns, jacobian, duals, lower, upper):
    """∇f − Jᵀy, and the largest of 1 and its terms in the variables that are free."""
    cdef Py_ssize_t j, k, n = len(gradient), size = len(jacobian)
    cdef const double* slopes = reals(gradient, n)
    cdef const double* entries = reals(jacobian, size)
    cdef const double* y = reals(duals, -1)
    cdef const double* low = reals(lower, n)
    cdef const double* high = reals(upper, n)
    cdef const int* rows = integers(of_rows, size)
    cdef const int* columns = integers(of_columns, size)
    result = zeros(n)
    cdef double* pull = reals(result, n)
    cdef double largest = 1, term
    for k in range(size):
        j, term = columns[k], y[rows[k]] * entries[k]
        pull[j] += term
        if fabs(term) > largest and low[j] != high[j]:
            largest = fabs(term)
    for j in range(n):
        pull[j] = slopes[j] - pull[j]
        if fabs(slopes[j]) > largest and low[j] != high[j]:
            largest = fabs(slopes[j])
    return result, largest


def worst_residuals(values, lower, upper, pulls, double size, bint of_variables, noise=None):
    """The primal and the dual one. The pulls are over `size`, which has the objective's sense.

    A value within its `noise` of a limit counts as on it.
    """
    cdef Py_ssize_t k, count = len(values)
    cdef const double* given = reals(values, count)
    cdef const double* low = reals(lower, count)
    cdef const double* high = reals(upper, count)
    cdef const double* forces = reals(pulls, count)
    cdef const double* blur = NULL if noise is None else reals(noise, count)
    cdef double primal = 0, dual = 0, value, nearest, pull, limit
    for k in range(count):
        value = given[k]
        if blur and fabs(value - low[k]) <= blur[k]:
            value = low[k]
        if blur and fabs(value - high[k]) <= blur[k]:
            value = high[k]
        nearest = clamped(value, low[k], high[k])
        primal = larger(primal, violation(value, nearest, low[k], high[k]))
        # A fixed variable takes any pull, even an undefined one.
        pull = 0 if of_variables and low[k] == high[k] else forces[k] / size
        limit = low[k] if pull > 0 else high[k]
        limit = fabs(nearest - limit) / (larger(1, fabs(limit)) if isfinite(limit) else 1)
        dual = larger(dual, smaller(fabs(pull), limit))
    return INFINITY if isnan(primal) else primal, INFINITY if isnan(dual) else dual


def violations(values, lower, upper):
    """How far each value is outside its limits, relative to the limit."""
    cdef Py_ssize_t k, count = len(values)
    cdef const double* at = reals(values, count)
    cdef const double* low = reals(lower, count)
    cdef const double* high = reals(upper, count)
    result = empty(count)
    cdef double* out = reals(result, count)
    for k in range(count):
        out[k] = violation(at[k], clamped(at[k], low[k], high[k]), low[k], high[k])
    return result


cdef inline double violation(double value, double nearest, double low, double high) noexcept:
    return larger(fabs(value - nearest), larger(low - high, 0)) / larger(1, fabs(nearest))


def bound_multipliers(pulls, lower, upper, double sense):
    """Each finite pull, at the bound that it presses against."""
    cdef Py_ssize_t j, n = len(pulls)
    cdef const double* pull = reals(pulls, n)
    cdef const double* low = reals(lower, n)
    cdef const double* high = reals(upper, n)
    z_lower, z_upper = zeros(n), zeros(n)
    cdef double* below = reals(z_lower, n)
    cdef double* above = reals(z_upper, n)
    for j in range(n):
        if isfinite(pull[j]) and isfinite(low[j] if sense * pull[j] > 0 else high[j]):
            (below if sense * pull[j] > 0 else above)[j] = pull[j]
    return z_lower, z_upper


def rounding_errors(body, lower, upper, of_terms, of_slopes, constant_rows, double rounding):
    """`of_terms` and `of_slopes` are the sums in each row, and then in the objective."""
    cdef Py_ssize_t k, count = len(body)
    cdef const double* at = reals(body, count)
    cdef const double* low = reals(lower, count)
    cdef const double* high = reals(upper, count)
    cdef const double* terms = reals(of_terms, count + 1)
    cdef const double* slopes = reals(of_slopes, count + 1)
    cdef const char* is_constant = <char*>items(constant_rows, 1, count).data
    result = empty(count)
    cdef double* out = reals(result, count)
    cdef double limit, unit
    for k in range(count):
        limit = fabs(clamped(at[k], low[k], high[k]))
        limit = limit if isfinite(limit) else 0
        unit = 1 if is_constant[k] else smaller(slopes[k], 1)
        out[k] = rounding * (limit + terms[k] + unit) + 2 * residue(limit)
    return result


cdef inline double residue(double size) noexcept:
    """The number, if a cancellation has left it: it is then tiny and has few bits. Else 0."""
    cdef int power
    if not 0 < size < LARGEST_RESIDUE:
        return 0
    cdef double leading = ldexp(frexp(size, &power), RESIDUE_BITS)
    return size if leading == rint(leading) else 0
