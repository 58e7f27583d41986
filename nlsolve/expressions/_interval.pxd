# cython: cdivision=True
# Interval arithmetic. Ends are rounded outwards, but never across 0, and exact ones stay.
# An interval whose ends cross is empty.

from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, copysign, fma


cdef struct Interval:
    double low
    double high


cdef inline Interval whole() noexcept nogil:
    return Interval(-INFINITY, INFINITY)


cdef inline Interval negated(Interval x) noexcept nogil:
    return Interval(0 - x.high, 0 - x.low)


cdef inline Interval meet(Interval a, Interval b) noexcept nogil:
    cdef Interval both = Interval(max(a.low, b.low), min(a.high, b.high))
    return both if both.low <= both.high else Interval(INFINITY, -INFINITY)


cdef inline Interval hull(Interval a, Interval b) noexcept nogil:
    return Interval(min(a.low, b.low), max(a.high, b.high))


cdef inline Interval clamped(Interval x, double low, double high) noexcept nogil:
    """Never empty: an interval that lies outside those limits becomes the nearer one."""
    return Interval(min(max(x.low, low), high) + 0.0, min(max(x.high, low), high) + 0.0)


cdef inline Interval magnitude(Interval x) noexcept nogil:
    return Interval(max(x.low, -x.high, 0) + 0.0, max(x.high, -x.low))


cdef inline double below(double x) noexcept nogil:
    """Below all of which x may be the value to a few units in the last place, as libm gives it."""
    if x > 0:
        return min(x, DBL_MAX) * (1 - 8 * DBL_EPSILON) if x > 4 * DBL_MIN else 0
    return x * (1 + 8 * DBL_EPSILON) - (DBL_MIN if x else 0) if x == x else -INFINITY


cdef inline Interval outward(double low, double high) noexcept nogil:
    return Interval(below(low), 0 - below(-high))


cdef inline Interval between(double one, double other) noexcept nogil:
    return hull(outward(one, one), outward(other, other))


cdef inline Interval plus(Interval a, Interval b) noexcept nogil:
    return outward(a.low + b.low, a.high + b.high)


cdef inline double times(double a, double b) noexcept nogil:
    """0·∞ is 0, and no other product is."""
    return 0 if a == 0 or b == 0 else a * b if a * b != 0 else copysign(DBL_MIN, a * b)


cdef inline bint is_short(Interval x) noexcept nogil:
    """Have its ends so few digits that their products are exact?"""
    return <float>x.low == x.low and <float>x.high == x.high


cdef inline Interval product(Interval a, Interval b) noexcept nogil:
    cdef double p = times(a.low, b.low), q = times(a.low, b.high)
    cdef double r = times(a.high, b.low), s = times(a.high, b.high)
    cdef Interval ends = Interval(min(p, q, r, s), max(p, q, r, s))
    return ends if is_short(a) and is_short(b) else outward(ends.low, ends.high)


cdef inline double ratio_below(double a, Interval b) noexcept nogil:
    """For a b that is not negative."""
    cdef double divisor = b.high if a >= 0 else b.low + 0.0, q = a / divisor
    if <float>q == q and fma(q, divisor, -a) == 0:
        return q
    return below(-DBL_MIN if q == 0 and a < 0 else q)


cdef inline Interval ratio(Interval a, Interval b) noexcept nogil:
    """a/b, wherever b is not 0."""
    if b.low < 0 < b.high:
        return product(a, whole())
    if b.low < 0:
        a, b = negated(a), negated(b)
    return Interval(ratio_below(a.low, b), 0 - ratio_below(-a.high, b))


cdef inline Interval factor(Interval x, Interval other, Interval result) noexcept nogil:
    """The points of x whose product with one of `other` is in `result`."""
    cdef Interval found = Interval(INFINITY, -INFINITY)
    if other.low <= 0 <= other.high and result.low <= 0 <= result.high:
        return x
    if other.high > 0:
        found = meet(x, ratio(result, clamped(other, 0, INFINITY)))
    if other.low < 0:
        found = hull(found, meet(x, ratio(result, clamped(other, -INFINITY, 0))))
    return found
