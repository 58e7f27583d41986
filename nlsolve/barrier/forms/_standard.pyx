# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""A problem's vectors as the scaled ones of its standard form.

`picks` are 32-bit indices into the problem's vector, or None for all of it.
"""

from libc.math cimport NAN, fabs, isfinite, isnan

from nlsolve.support._span cimport Span, clamped, integers, reals, span

from numpy import empty


cdef class ScaledFunctions:
    """The functions of a standard form, which sets these fields and has `undefined(x)` to raise."""

    cdef public object problem, inequalities, bounds
    cdef public object free_picks, row_picks, jacobian_picks, fixed_values, targets
    cdef public object units, row_scales, gradient_scales, jacobian_scales
    cdef public double objective_factor
    cdef object last_x, last_original, violated_at, last_violations

    def forget(self):
        """What it remembers of the last point, once the units or the bounds have changed."""
        self.last_x = self.violated_at = None

    cpdef original(self, x):
        """The problem's variables at a point of this form."""
        if x is not self.last_x:
            self.last_original = scattered(x, self.free_picks, self.units, self.fixed_values)
            self.last_x = x
        return self.last_original

    def objective(self, x):
        cdef double value = self.objective_factor * <double>self.problem.objective(self.original(x))
        if not isfinite(value):
            raise self.undefined(x)
        return value

    def gradient(self, x):
        values, slacks = self.problem.gradient(self.original(x)), len(self.inequalities)
        return self.defined(gathered(values, self.free_picks, self.gradient_scales, slacks, 0), x)

    def constraints(self, x):
        body, picks = self.problem.constraints(self.original(x)), self.row_picks
        values = residuals(body, picks, self.row_scales, self.targets, self.inequalities, x)
        return self.defined(values, x)

    def jacobian(self, x):
        values, picks = self.problem.jacobian(self.original(x)), self.jacobian_picks
        values = gathered(values, picks, self.jacobian_scales, len(self.inequalities), -1)
        return self.defined(values, x)

    def violations(self, point):
        """By how much each scaled row misses its own bounds, whatever its slack is."""
        if not len(self.inequalities):
            return point.constraints
        if point.x is not self.violated_at:
            lower, upper = self.bounds.lower, self.bounds.upper
            found = violations(point.constraints, self.inequalities, point.x, lower, upper)
            self.violated_at, self.last_violations = point.x, found
        return self.last_violations

    cpdef defined(self, values, x):
        if values is None:
            raise self.undefined(x)
        return values


cpdef gathered(values, picks, factors, Py_ssize_t padding, double fill):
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


cpdef scattered(values, picks, factors, base):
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


cdef residuals(body, picks, factors, targets, inequalities, x):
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


cdef violations(constraints, inequalities, x, lower, upper):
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
