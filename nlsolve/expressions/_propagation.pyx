# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Narrows the bounds on the variables to what the rows allow (HC4; Benhamou and others, 1999).

A forward sweep encloses the value of every node. A backward one cuts the rows' enclosures to
their limits, and passes that on to the arguments. Every result is rounded outwards, so no
feasible point is ever cut off, and an empty interval proves that there is none.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, ceil, fabs, floor, fma, isinf

from nlsolve.expressions._interval cimport Interval, outward, times
from nlsolve.expressions._operators cimport LINEAR, Over, over
from nlsolve.support._span cimport reals

import numpy as np

cdef double ROUNDING = 8 * DBL_EPSILON  # for each term of a sum: in its data, and in adding it
cdef double PROGRESS = 0.01  # the share of a variable's width that earns another round


cdef int fill(Interval* box, Py_ssize_t size, lower, upper) except -1:
    lower, upper = np.ascontiguousarray(lower, float), np.ascontiguousarray(upper, float)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    cdef Py_ssize_t k
    for k in range(size):
        box[k] = Interval(low[k], high[k])
    return 0


@cython.final
cdef class Intervals:
    def __init__(self, tape, int rows):
        self.n, self.rows, self.first_node = tape.variables, rows, tape.first_node
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.coefficients = tape.coefficients
        slots = self.first_node + len(tape.operators)
        self.first_output = slots - tape.outputs
        self.memory = np.empty((slots, 2))
        self.memory[self.n:self.first_node] = tape.constants[:, None]
        cdef double[:, ::1] view = self.memory
        self.box = <Interval*>&view[0, 0]
        self.narrowed = np.zeros(slots, np.uint8)
        self.known = self.traits = np.zeros(slots, np.uint8)

    def narrow(self, x_lower, x_upper, c_lower, c_upper, int rounds):
        """The narrower bounds, or None if no point within them meets the rows' limits."""
        if not len(c_lower) == len(c_upper) == self.rows:
            raise ValueError(f"expected limits for {self.rows} rows")
        self.reset(x_lower, x_upper)
        fill(self.box + self.first_output, self.rows, c_lower, c_upper)
        if not self.tighten(rounds):
            return None
        return self.memory[:self.n, 0].copy(), self.memory[:self.n, 1].copy()

    def ranges(self, x_lower, x_upper):
        """An enclosure of every slot's values on that box, as rows of two ends."""
        self.reset(x_lower, x_upper)
        self.forward()
        return self.memory.copy()

    def reset(self, x_lower, x_upper):
        cdef Py_ssize_t k
        fill(self.box, self.n, x_lower, x_upper)
        for k in range(self.first_node, self.first_node + self.operators.shape[0]):
            self.box[k] = Interval(-INFINITY, INFINITY)

    cpdef bint tighten(self, int rounds) noexcept:
        """Narrow the ranges in `memory` to each other. False if no point is left."""
        self.empty, self.progressed = False, True
        while rounds and self.progressed and not self.empty:
            rounds, self.progressed = rounds - 1, False
            self.forward()
            self.backward()
        return not self.empty

    cdef Over operation(self, int k) noexcept:
        cdef int first = self.starts[k]
        return over(self.operators[k], self.box, &self.arguments[first], self.starts[k + 1] - first)

    cdef void forward(self) noexcept:
        cdef int k, slot
        cdef Over o
        cdef Interval image
        for k in range(self.operators.shape[0]):
            slot = self.first_node + k
            if self.operators[k] == LINEAR:
                image = self.weighted_sum(self.starts[k], self.starts[k + 1])
            else:
                o = self.operation(k)
                image = o.entry.image(&o)
            if self.known[slot] & OPTIONAL:
                self.box[slot] = image
            self.cut(slot, image)
            self.narrowed[slot] = self.known[slot] & NEEDED or (
                self.box[slot].low > image.low or self.box[slot].high < image.high
            )

    cdef void backward(self) noexcept:
        """Only a row narrows a node, and only through what it needs, so the node is defined."""
        cdef int k, i
        cdef Interval result
        cdef Over o
        for k in range(self.operators.shape[0] - 1, -1, -1):
            if self.empty or not self.narrowed[self.first_node + k]:
                continue
            result = self.box[self.first_node + k]
            if self.operators[k] == LINEAR:
                self.share_out(result, self.starts[k], self.starts[k + 1])
                continue
            for i in range(self.starts[k + 1] - self.starts[k]):
                o = self.operation(k)
                self.cut(o.given[i], o.entry.preimage(&o, i, result))

    cdef void cut(self, int slot, Interval allowed) noexcept:
        cdef Interval old = self.box[slot], new = old
        if self.known[slot] & WHOLE:
            allowed = Interval(ceil(allowed.low - 1e-9) + 0.0, floor(allowed.high + 1e-9))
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

    cdef Interval term(self, int edge) noexcept:
        cdef double factor = self.coefficients[edge]
        cdef Interval x = self.box[self.arguments[edge]]
        x = Interval(x.high, x.low) if factor < 0 else x
        return Interval(min(times(factor, x.low), DBL_MAX), max(times(factor, x.high), -DBL_MAX))

    cdef Interval weighted_sum(self, int first, int end) noexcept:
        cdef double low = 0, high = 0, low_size = 0, high_size = 0
        cdef double error = ROUNDING * (end - first)
        cdef Interval term
        cdef int edge
        for edge in range(first, end):
            term = self.term(edge)
            low, low_size = low + term.low, low_size + fabs(term.low)
            high, high_size = high + term.high, high_size + fabs(term.high)
        term = outward(low - error * low_size, high + error * high_size)
        return Interval(
            low if self.is_exact(low, first, end, False) else term.low,
            high if self.is_exact(high, first, end, True) else term.high,
        )

    cdef bint is_exact(self, double total, int first, int end, bint upper) noexcept:
        """Is that end a whole number, with no rounding? Then x − a is not negative where x ≥ a."""
        cdef double factor, x, term, before
        cdef int edge
        if not (fabs(total) < 1e9 and <int>total == total):
            return False
        total = 0
        for edge in range(first, end):
            factor, before = self.coefficients[edge], total
            x = (&self.box[self.arguments[edge]].low)[upper != (factor < 0)]
            term = times(factor, x)
            total += term
            if fma(factor, x, -term) != 0 or total - before != term or total - term != before:
                return False
        return True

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


cdef inline bint has_moved(double old, double new, Interval x) noexcept:
    if isinf(old):
        return not isinf(new)
    return fabs(new - old) > PROGRESS * min(x.high - x.low, max(fabs(old), fabs(new)))
