# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Operations on contiguous vectors in one pass: NumPy's take more, and are far dearer to call.

They use no threads, so their results do not depend on how many there are.
"""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memchr, memcpy

from nlsolve.support._span cimport Span, clamped, items, reals, span

from numpy import empty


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


def fraction_to_boundary(positive, change, double tau):
    """The largest α ≤ 1 with positive + α·change ≥ (1 − τ)·positive."""
    cdef Span u = span(positive), v = span(change, u.size)
    cdef double steepest = 0
    cdef Py_ssize_t i
    for i in range(u.size):
        if -v.data[i] > steepest * u.data[i]:
            steepest = -v.data[i] / u.data[i]
    return tau / steepest if steepest > tau else 1.0


def total(vector):
    cdef Span v = span(vector)
    return pairwise(v.data, v.size)


cdef double pairwise(const double* terms, Py_ssize_t size) noexcept:
    """A sum by halves, whose rounding error grows only with the logarithm of the size."""
    cdef Py_ssize_t i, k, half = size // 16 * 8, whole = size - size % 8
    cdef double[8] lanes
    cdef double result = 0
    if size > 128:
        return pairwise(terms, half) + pairwise(terms + half, size - half)
    if whole:
        memcpy(lanes, terms, sizeof(lanes))
        for i in range(1, whole // 8):
            for k in range(8):
                lanes[k] += terms[8 * i + k]
        result = summed(lanes) + summed(lanes + 4)
    for i in range(whole, size):
        result += terms[i]
    return result


def some(mask):
    cdef Span bytes_ = items(mask, 1, -1)
    return bytes_.size != 0 and memchr(bytes_.data, 1, bytes_.size) != NULL


def every(mask):
    cdef Span bytes_ = items(mask, 1, -1)
    return bytes_.size == 0 or memchr(bytes_.data, 0, bytes_.size) == NULL


def clip(vector, lower, upper):
    cdef Span v = span(vector)
    cdef const double* least = reals(lower, v.size)
    cdef const double* most = reals(upper, v.size)
    result = empty(v.size)
    cdef double* out = reals(result, v.size)
    cdef Py_ssize_t i
    for i in range(v.size):
        out[i] = clamped(v.data[i], least[i], most[i])
    return result


def filled(Py_ssize_t size, double value):
    result = empty(size)
    cdef double* out = reals(result, size)
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = value
    return result


def relative(errors, sizes):
    """errors/sizes, where no error is no error at any size."""
    cdef Span u = span(errors), v = span(sizes, u.size)
    result = empty(u.size)
    cdef double* out = reals(result, u.size)
    cdef Py_ssize_t i
    for i in range(u.size):
        out[i] = 0 if u.data[i] == 0 else u.data[i] / v.data[i]
    return result


def chain(first, second):
    """One vector after the other. The second may be a number."""
    cdef double number = second if isinstance(second, float) else 0
    cdef Span u = span(first), v = Span(&number, 1) if isinstance(second, float) else span(second)
    result = empty(u.size + v.size)
    cdef double* out = reals(result, u.size + v.size)
    memcpy(out, u.data, u.size * sizeof(double))
    memcpy(out + u.size, v.data, v.size * sizeof(double))
    return result
