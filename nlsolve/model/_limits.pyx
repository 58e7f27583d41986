# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Loops over values and their lower and upper limits."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from nlsolve.support._span cimport clamped, larger, reals, smaller

from numpy import empty


def without_huge(lower, upper, double least, double most):
    """Limits from those on made infinite, unless they state an equality. Are all of them valid?"""
    cdef Py_ssize_t k, size = len(lower)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    lowers, uppers = empty(size), empty(size)
    cdef double* new_low = reals(lowers, size)
    cdef double* new_high = reals(uppers, size)
    cdef bint valid = True
    for k in range(size):
        new_low[k] = -INFINITY if low[k] != high[k] and low[k] <= least else low[k]
        new_high[k] = INFINITY if low[k] != high[k] and high[k] >= most else high[k]
        valid &= low[k] < INFINITY and high[k] > -INFINITY
    return lowers, uppers, valid


def excess(values, lower, upper):
    """By how much each value is above its upper limit or, if negative, below its lower one."""
    cdef Py_ssize_t k, size = len(values)
    cdef const double* at = reals(values, size)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = at[k] - clamped(at[k], low[k], high[k])
    return result


def room(pulls, values, lower, upper):
    """The distance to the limit that could take up each pull: the lower, if it is positive."""
    cdef Py_ssize_t k, size = len(values)
    cdef const double* pull = reals(pulls, size)
    cdef const double* at = reals(values, size)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = larger(at[k] - low[k] if pull[k] > 0 else high[k] - at[k], 0)
    return result


def step_within(x, lower, upper, directions, lengths, double least):
    """directions·lengths, each turned back if a bound is in its way.

    A length is at least `least`·|x|, and at most a quarter of the gap between the bounds.
    """
    cdef Py_ssize_t k, size = len(x)
    cdef const double* at = reals(x, size)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    cdef const double* direction = reals(directions, size)
    cdef const double* length = reals(lengths, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    cdef double step
    for k in range(size):
        step = direction[k] * clamped(length[k], least * fabs(at[k]), (high[k] - low[k]) / 4)
        out[k] = step if low[k] < at[k] + step < high[k] else -step
    return result


def pushed_inside(x, lower, upper, double push, double fraction, lengths=None):
    """x moved to a safe distance from its bounds (Wächter and Biegler, section 3.6).

    That distance is relative to the `lengths`, or else to the bounds' own magnitudes.
    """
    cdef Py_ssize_t k, size = len(x)
    cdef const double* at = reals(x, size)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    cdef const double* length = NULL if lengths is None else reals(lengths, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    cdef double most, below, above
    for k in range(size):
        most = fraction * (high[k] - low[k])
        below = margin(low[k], push, fabs(low[k]) if length == NULL else length[k], most)
        above = margin(high[k], push, fabs(high[k]) if length == NULL else length[k], most)
        out[k] = clamped(at[k], low[k] + below, high[k] - above)
    return result


cdef inline double margin(double bound, double push, double length, double most) noexcept:
    cdef double wanted = larger(push * larger(1, length), 4 * DBL_EPSILON * fabs(bound))
    return smaller(wanted, most) if isfinite(bound) else 0


def widened(lower, upper, double factor, double most, units):
    """Limits moved outward by at most `most`, and by a thousandth of the gap between them.

    They move by a share of the `units` and by their rounding error, or with none as in Ipopt.
    """
    cdef Py_ssize_t k, size = len(lower)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    cdef const double* unit = NULL if units is None else reals(units, size)
    lowers, uppers = empty(size), empty(size)
    cdef double* new_low = reals(lowers, size)
    cdef double* new_high = reals(uppers, size)
    cdef double limit
    for k in range(size):
        limit = min(most, (high[k] - low[k]) / 1000) if high[k] > low[k] else most
        new_low[k] = low[k] - min(widening(low[k], factor, unit + k if unit else NULL), limit)
        new_high[k] = high[k] + min(widening(high[k], factor, unit + k if unit else NULL), limit)
    return lowers, uppers


cdef inline double widening(double bound, double factor, const double* unit) noexcept:
    cdef double size = min(fabs(bound), 1e300)
    if unit == NULL:
        return factor * max(size, 1.0)
    return factor * unit[0] + min(factor, 4 * DBL_EPSILON) * size
