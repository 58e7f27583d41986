# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Narrows the bounds on the variables to what the rows allow (HC4; Benhamou and others, 1999).

A forward sweep encloses the value of every node. A backward one cuts the rows' enclosures to
their limits, and passes that on to the arguments. Every result is rounded outwards, so no
feasible point is ever cut off, and an empty interval proves that there is none.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport (
    INFINITY, M_LN10, asinh, atan, exp, fabs, floor, fmod, isinf, log, pow, sinh, tanh,
)

from nlsolve.expressions cimport _opcodes as ops

import numpy as np

cdef double ROUNDING = 8 * DBL_EPSILON
cdef double LIBRARY_ROUNDING = 1e-12  # of exp, log and pow, whose arguments are rounded too
cdef double PROGRESS = 0.01  # the share of a variable's width that earns another round


cdef struct Interval:
    double low
    double high


cdef Interval WHOLE = Interval(-INFINITY, INFINITY), POSITIVE = Interval(0, INFINITY)


@cython.final
cdef class Intervals:
    cdef int n, rows, first_node, first_output
    cdef const int[::1] operators, starts, arguments
    cdef const double[::1] coefficients
    cdef object memory
    cdef Interval* box  # for each slot
    cdef unsigned char[::1] narrowed  # since the forward sweep
    cdef bint empty, progressed

    def __init__(self, tape, int rows):
        self.n, self.rows, self.first_node = tape.variables, rows, tape.first_node
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.coefficients = tape.coefficients
        slots = self.first_node + len(tape.operators)
        self.first_output = slots - tape.outputs
        self.memory = np.empty((slots + 1, 2))
        self.memory[self.n:self.first_node] = tape.constants[:, None]
        cdef double[:, ::1] view = self.memory
        self.box = <Interval*>&view[0, 0]
        self.narrowed = np.zeros(slots, np.uint8)

    def narrow(
        self, x_lower, x_upper, const double[::1] c_lower, const double[::1] c_upper, int rounds
    ):
        """The narrower bounds, or None if no point within them meets the rows' limits."""
        cdef int i
        if not c_lower.shape[0] == c_upper.shape[0] == self.rows:
            raise ValueError(f"expected limits for {self.rows} rows")
        self.memory[:self.n, 0], self.memory[:self.n, 1] = x_lower, x_upper
        self.empty, self.progressed = False, True
        while rounds and self.progressed and not self.empty:
            rounds, self.progressed = rounds - 1, False
            self.forward()
            for i in range(self.rows):
                self.cut(self.first_output + i, Interval(c_lower[i], c_upper[i]))
            self.backward()
        return None if self.empty else tuple(self.memory[:self.n].T.copy())

    cdef void forward(self) noexcept:
        cdef int k, op, first, last
        for k in range(self.operators.shape[0]):
            op, first, last = self.operators[k], self.starts[k], self.starts[k + 1] - 1
            self.narrowed[self.first_node + k] = False
            self.box[self.first_node + k] = (
                self.weighted_sum(first, last + 1) if op == ops.LINEAR
                else self.extreme(op, first, last + 1) if op == ops.MINIMUM or op == ops.MAXIMUM
                else image(op, self.box[self.arguments[first]], self.box[self.arguments[last]])
            )

    cdef void backward(self) noexcept:
        """Only a row narrows a node, and never through a branch, so the node must be defined."""
        cdef int k, op, a, b, edge
        cdef Interval result
        for k in range(self.operators.shape[0] - 1, -1, -1):
            if self.empty or not self.narrowed[self.first_node + k]:
                continue
            op, result = self.operators[k], self.box[self.first_node + k]
            if op == ops.LINEAR:
                self.share_out(result, self.starts[k], self.starts[k + 1])
                continue
            a, b = self.arguments[self.starts[k]], self.arguments[self.starts[k + 1] - 1]
            if op == ops.MULTIPLY:
                self.cut(a, quotient(result, self.box[b]))
                self.cut(b, quotient(result, self.box[a]))
            elif op == ops.DIVIDE:
                self.cut(a, product(result, self.box[b]))
                self.cut(b, quotient(self.box[a], result))
            elif op == ops.MINIMUM or op == ops.MAXIMUM:
                result = (
                    Interval(result.low, INFINITY) if op == ops.MINIMUM
                    else Interval(-INFINITY, result.high)
                )
                for edge in range(self.starts[k], self.starts[k + 1]):
                    self.cut(self.arguments[edge], result)
            else:
                self.cut(a, preimage(op, result, self.box[a], self.box[b].low))

    cdef inline void cut(self, int slot, Interval allowed) noexcept:
        cdef Interval old = self.box[slot], new = old
        if not (allowed.low > old.low or allowed.high < old.high):
            return
        if allowed.low > old.low:
            new.low = allowed.low
        if allowed.high < old.high:
            new.high = allowed.high
        if new.low > new.high:
            self.empty = True
        elif slot < self.n or slot >= self.first_node:
            self.box[slot], self.narrowed[slot] = new, True
            if slot < self.n and (
                has_moved(old.low, new.low, old) or has_moved(old.high, new.high, old)
            ):
                self.progressed = True

    cdef inline Interval term(self, int edge) noexcept:
        cdef double factor = self.coefficients[edge]
        cdef Interval x = self.box[self.arguments[edge]]
        if factor > 0:
            return Interval(min(factor * x.low, DBL_MAX), max(factor * x.high, -DBL_MAX))
        if factor < 0:
            return Interval(min(factor * x.high, DBL_MAX), max(factor * x.low, -DBL_MAX))
        return Interval(0, 0)

    cdef inline Interval weighted_sum(self, int first, int end) noexcept:
        cdef double low = 0, high = 0, low_size = 0, high_size = 0
        cdef double error = ROUNDING * (end - first)
        cdef Interval term
        cdef int edge
        for edge in range(first, end):
            term = self.term(edge)
            low, low_size = low + term.low, low_size + fabs(term.low)
            high, high_size = high + term.high, high_size + fabs(term.high)
        return outward(low - error * low_size, high + error * high_size, 0)

    cdef void share_out(self, Interval total, int first, int end) noexcept:
        """Each term lies in the total less the others, of which none may be unbounded."""
        cdef double low = 0, high = 0, error = ROUNDING * (end - first + 1), most, least, factor
        cdef double low_size = fabs(total.high), high_size = fabs(total.low)
        cdef int edge, no_lows = 0, no_highs = 0
        cdef Interval term
        for edge in range(first, end):
            term = self.term(edge)
            if isinf(term.low):
                no_lows += 1
            else:
                low, low_size = low + term.low, low_size + fabs(term.low)
            if isinf(term.high):
                no_highs += 1
            else:
                high, high_size = high + term.high, high_size + fabs(term.high)
        most, least = total.high - low + error * low_size, total.low - high - error * high_size
        for edge in range(first, end if min(no_lows, no_highs) <= 1 else 0):
            term, factor = self.term(edge), self.coefficients[edge]
            term = Interval(
                least + term.high if no_highs == 0
                else least if no_highs == 1 and isinf(term.high) else -INFINITY,
                most + term.low if no_lows == 0
                else most if no_lows == 1 and isinf(term.low) else INFINITY,
            )
            if factor < 0:
                term = Interval(term.high, term.low)
            if factor != 0:
                self.cut(self.arguments[edge], outward(term.low / factor, term.high / factor))

    cdef Interval extreme(self, int op, int first, int end) noexcept:
        cdef Interval result = self.box[self.arguments[first]], x
        cdef int edge
        for edge in range(first + 1, end):
            x = self.box[self.arguments[edge]]
            if op == ops.MINIMUM:
                result = Interval(min(result.low, x.low), min(result.high, x.high))
            else:
                result = Interval(max(result.low, x.low), max(result.high, x.high))
        return result


cdef inline bint has_moved(double old, double new, Interval x) noexcept:
    if isinf(old):
        return not isinf(new)
    return fabs(new - old) > PROGRESS * min(x.high - x.low, max(fabs(old), fabs(new)))


cdef inline Interval outward(double low, double high, double rounding=ROUNDING) noexcept:
    """An end that is NaN says nothing, and one that has overflowed is still beyond all numbers."""
    low, high = min(low, DBL_MAX) if low == low else -INFINITY, high if high == high else INFINITY
    high = max(high, -DBL_MAX)
    return Interval(
        low * (1 - rounding if low > 0 else 1 + rounding) - (DBL_MIN if low != 0 else 0),
        high * (1 + rounding if high > 0 else 1 - rounding) + (DBL_MIN if high != 0 else 0),
    )


cdef inline double times(double a, double b) noexcept:
    """0·∞ is 0, and no other product is."""
    cdef double result = a * b
    if a == 0 or b == 0:
        return 0
    return result if result != 0 else DBL_MIN if (a > 0) == (b > 0) else -DBL_MIN


cdef inline Interval product(Interval a, Interval b) noexcept:
    cdef double p = times(a.low, b.low), q = times(a.low, b.high)
    cdef double r = times(a.high, b.low), s = times(a.high, b.high)
    return outward(min(p, q, r, s), max(p, q, r, s))


cdef inline Interval quotient(Interval a, Interval b) noexcept:
    """All x with x·b = a."""
    cdef bint reaches_zero = b.low <= 0 <= b.high
    if reaches_zero and (a.low <= 0 <= a.high or (b.low < 0) == (b.high > 0)):
        return WHOLE
    return product(
        a, outward(1 / b.high if b.high != 0 else -INFINITY, 1 / b.low if b.low != 0 else INFINITY)
    )


cdef inline Interval magnitude(Interval x) noexcept:
    return Interval(max(x.low, -x.high, 0), max(x.high, -x.low))


cdef inline Interval raised(Interval x, double power) noexcept:
    """The power of the part that is not negative."""
    cdef double first = pow(max(x.low, 0) + 0.0, power), second = pow(max(x.high, 0) + 0.0, power)
    return outward(min(first, second), max(first, second) + DBL_MIN, LIBRARY_ROUNDING)


cdef inline Interval oddly_raised(Interval x, double power) noexcept:
    """For a positive power."""
    cdef Interval below = raised(Interval(-x.high, -x.low), power), above = raised(x, power)
    return Interval(
        -below.high if x.low < 0 else above.low, above.high if x.high > 0 else -below.low
    )


cdef inline Interval exponential(Interval x, double scale) noexcept:
    return outward(exp(scale * x.low), exp(scale * x.high) + DBL_MIN, LIBRARY_ROUNDING)


cdef inline Interval logarithm(Interval x, double scale) noexcept:
    return outward(log(max(x.low, 0)) / scale, log(max(x.high, DBL_MIN)) / scale, LIBRARY_ROUNDING)


cdef Interval image(int op, Interval a, Interval b) noexcept:
    """An enclosure of the values that the operator takes where it is defined."""
    if op == ops.MULTIPLY:
        return product(a, b)
    if op == ops.SQUARE:
        return product(magnitude(a), magnitude(a))
    if op == ops.DIVIDE:
        return quotient(a, b)
    if op == ops.SIN or op == ops.COS:
        return Interval(-1, 1)
    if op == ops.EXP:
        return exponential(a, 1)
    if op == ops.LOG or op == ops.LOG10:
        return logarithm(a, 1 if op == ops.LOG else M_LN10)
    if op == ops.SQRT:
        return raised(a, 0.5)
    if op == ops.ABS:
        return magnitude(a)
    if op == ops.POWER_CONSTANT:
        if fmod(b.low, 2) == 0:
            return raised(magnitude(a), b.low)
        if a.low >= 0 or b.low != floor(b.low):
            return raised(a, b.low)
        return oddly_raised(a, b.low) if b.low > 0 else WHOLE
    if op == ops.POWER:
        return exponential(product(b, logarithm(a, 1)), 1) if a.low > 0 else WHOLE
    if op == ops.TANH:
        return outward(tanh(a.low), tanh(a.high), LIBRARY_ROUNDING)
    if op == ops.ATAN:
        return outward(atan(a.low), atan(a.high), LIBRARY_ROUNDING)
    if op == ops.SINH:
        return outward(sinh(a.low), sinh(a.high), LIBRARY_ROUNDING)
    if op == ops.COSH:
        return Interval(1, INFINITY)
    if op == ops.LOGISTIC:
        return Interval(0, 1)
    return POSITIVE if op == ops.EXCESS else WHOLE


cdef Interval preimage(int op, Interval result, Interval a, double power) noexcept:
    """Where in `a` the first argument must be for that result."""
    if op == ops.EXP:
        return logarithm(result, 1)
    if op == ops.LOG or op == ops.LOG10:
        return exponential(result, 1 if op == ops.LOG else M_LN10)
    if op == ops.SQRT:
        return raised(result, 2)
    if op == ops.SINH:
        return outward(asinh(result.low), asinh(result.high), LIBRARY_ROUNDING)
    if op == ops.ABS:
        return either_sign(result, a)
    if op == ops.SQUARE:
        return either_sign(raised(result, 0.5), a)
    if op != ops.POWER_CONSTANT or power == 0:
        return WHOLE
    if fmod(power, 2) == 0:
        return either_sign(raised(result, 1 / power), a)
    if a.low >= 0 or power != floor(power):
        return raised(result, 1 / power)
    return oddly_raised(result, 1 / power) if power > 0 else WHOLE


cdef inline Interval either_sign(Interval size, Interval x) noexcept:
    """The hull of the points of x whose magnitude is in `size`."""
    return Interval(
        size.low if x.low > -size.low else -size.high, -size.low if x.high < size.low else size.high
    )
