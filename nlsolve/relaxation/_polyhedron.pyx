# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Linear rows in the slots of a lifted tape, which hold at every point of the model in a box.

First come the `sums`, one for each weighted sum. Up to `base` follow the estimators, two for each
side that a nonlinear node needs. Their number never changes, so that a basis serves any box.
The rest are cuts, which hold in the box that they were made for and in all within it.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from nlsolve.expressions cimport _operators as ops
from nlsolve.expressions._propagation cimport NEEDED, OPTIONAL, WHOLE

import numpy as np

cdef double DEEP = 1e-5  # the violation that earns a cut, beside the widths of its terms
cdef int PARTIAL = ops.NEEDS_LOWER | ops.NEEDS_UPPER


cdef class Polyhedron:
    """It works on the box in `intervals`, and cuts off the `point`."""

    def __init__(self, Intervals intervals, const unsigned char[::1] output_sides):
        cdef int k, edge
        self.intervals, self.slots, self.blocks = intervals, len(intervals.memory), []
        self.z = self.point = np.zeros(self.slots)
        self.exact, self.work = np.zeros(self.slots), np.zeros(self.slots)
        self.sides, self.is_used = np.zeros((2, self.slots), np.uint8)
        self.sides[intervals.first_output:] = output_sides
        find_traits(intervals, self.is_used)
        find_sides(intervals, self.sides)
        self.starts, self.indices = np.zeros(65, np.int32), np.zeros(64, np.int32)
        self.values, self.lower, self.upper = np.zeros((3, 64))
        is_sum = np.asarray(intervals.operators) == ops.LINEAR
        self.nonlinear = np.flatnonzero(~is_sum).astype(np.int32)
        for k in np.flatnonzero(is_sum):
            for edge in range(intervals.starts[k], intervals.starts[k + 1]):
                self.add_entry(intervals.arguments[edge], intervals.coefficients[edge])
            self.add_entry(intervals.first_node + k, -1)
            self.end_row(0, 0)
        self.sums = self.count

    def add_block(self, int slot, bint is_convex, beneath):
        """A node that is convex or concave in the variables, though its operator is not."""
        if self.sides[slot] & (UNDER if is_convex else ABOVE):
            if not self.intervals.known[slot] & OPTIONAL:
                self.blocks.append((slot, 1.0 if is_convex else -1.0, np.array(beneath, np.int32)))

    cdef Matrix matrix(self) noexcept:
        return Matrix(
            self.count, self.slots, &self.starts[0], &self.indices[0], &self.values[0],
            &self.lower[0], &self.upper[0],
        )

    cdef int add_entry(self, int slot, double value) except -1:
        cdef int end = self.starts[self.count + 1]
        if end == self.values.shape[0]:
            self.indices = np.resize(self.indices, 2 * end)
            self.values = np.resize(self.values, 2 * end)
        if end > self.starts[self.count] and self.indices[end - 1] == slot:
            self.values[end - 1] += value
        elif value:
            self.indices[end], self.values[end] = slot, value
            self.starts[self.count + 1] += 1
        return 0

    cdef int end_row(self, double lower, double upper) except -1:
        self.lower[self.count], self.upper[self.count] = lower, upper
        self.count += 1
        if self.count == self.lower.shape[0]:
            self.starts = np.resize(self.starts, 2 * self.count + 1)
            self.lower = np.resize(self.lower, 2 * self.count)
            self.upper = np.resize(self.upper, 2 * self.count)
        self.starts[self.count + 1] = self.starts[self.count]
        return 0

    cdef int add_plane(self, int k, const Over* o, const Plane* plane) except -1:
        self.add_entry(self.intervals.first_node + k, plane.own)
        self.add_entry(o.given[plane.i], plane.a)
        self.add_entry(o.given[plane.j], plane.b)
        return self.end_row(plane.limit, INFINITY)

    cdef bint may_estimate(self, int k, const Over* o) noexcept:
        """Where an optional node is undefined, its column may have any value in its range."""
        if not self.intervals.known[self.intervals.first_node + k] & OPTIONAL:
            return True
        return not may_be_undefined(o)

    def relax(self, tuple cuts):
        """Write the estimators for the present box, and after them those cuts."""
        cdef int i, k, side, found, slot, p
        cdef Plane[2] planes
        cdef Over o
        self.count = self.sums
        self.starts[self.count + 1] = self.starts[self.count]
        for i in range(self.nonlinear.shape[0]):
            k = self.nonlinear[i]
            o, slot = self.intervals.operation(k), self.intervals.first_node + k
            for side in range(UNDER, ABOVE + 1):
                if not self.sides[slot] & side:
                    continue
                found = self.may_estimate(k, &o) and o.entry.estimators(
                    &o, self.intervals.box[slot], 1 if side == UNDER else -1, planes
                )
                for p in range(2):
                    if p < found:
                        self.add_plane(k, &o, planes + p)
                    else:
                        self.end_row(-INFINITY, INFINITY)
        self.base = self.count
        for limit, entries in cuts:
            for slot, value in entries:
                self.add_entry(slot, value)
            self.end_row(limit, INFINITY)

    def cut(self, int i):
        """Row i, as `relax` takes it."""
        return self.lower[i], [
            (self.indices[p], self.values[p]) for p in range(self.starts[i], self.starts[i + 1])
        ]

    cdef double value_of(self, int k, const double* values) noexcept:
        cdef Intervals tape = self.intervals
        cdef int edge, first = tape.starts[k], end = tape.starts[k + 1]
        cdef double total = 0
        if tape.operators[k] != ops.LINEAR:
            return ops.evaluate(tape.operators[k], values, &tape.arguments[first], end - first)
        for edge in range(first, end):
            total += tape.coefficients[edge] * values[tape.arguments[edge]]
        return total

    def separate(self):
        """Add cuts that the point violates, and count them."""
        cdef int i, k, slot, before = self.count
        cdef double side, a, b, missed
        cdef Plane plane
        cdef Over o
        cdef const Interval* box = self.intervals.box
        for i in range(self.nonlinear.shape[0]):
            k = self.nonlinear[i]
            o, slot = self.intervals.operation(k), self.intervals.first_node + k
            side = -1 if self.value_of(k, &self.z[0]) < self.z[slot] else 1
            if o.entry.code == ops.LOG and self.z[o.given[0]] <= 0:
                side = -1
            if not (self.sides[slot] & (UNDER if side > 0 else ABOVE) and self.may_estimate(k, &o)):
                continue
            a, b = self.z[o.given[0]], self.z[o.given[o.arity - 1]]
            if ops.separate(&o, side, a, b, &plane):
                missed = plane.limit - side * self.z[slot] - plane.a * self.z[o.given[plane.i]]
                if missed > DEEP * min(box[slot].high - box[slot].low, fabs(self.z[slot]) + missed):
                    self.add_plane(k, &o, &plane)
        for slot, side, beneath in self.blocks:
            self.cut_block(slot, side, beneath)
        return self.count - before

    cdef int cut_block(self, int slot, double side, const int[::1] beneath) except -1:
        """The tangent in the variables. `beneath` has the slots that the block is made of."""
        cdef Intervals tape = self.intervals
        cdef double* value = &self.exact[0]
        cdef double* adjoint = &self.work[0]
        cdef double[2] partial
        cdef double size = 0, limit, width
        cdef int i, j, k, edge, first
        for i in range(beneath.shape[0]):
            j, adjoint[beneath[i]] = beneath[i], 0
            if j >= tape.first_node:
                value[j] = self.value_of(j - tape.first_node, value)
            elif isfinite(width := tape.box[j].high - tape.box[j].low):  # a little inside the box
                value[j] = self.z[j] + 1e-7 * (tape.box[j].low + width / 2 - self.z[j])
            else:
                return 0
        width = min(tape.box[slot].high - tape.box[slot].low, fabs(value[slot]))
        if not side * (value[slot] - self.z[slot]) > DEEP * width:
            return 0
        adjoint[slot], limit = side, side * value[slot]
        for i in range(beneath.shape[0] - 1, -1, -1):
            j, k = beneath[i], beneath[i] - tape.first_node
            size += fabs(adjoint[j] * value[j])
            if k < 0:
                limit -= adjoint[j] * value[j] if j < tape.n else 0
                continue
            first = tape.starts[k]
            if tape.operators[k] != ops.LINEAR:
                if tape.starts[k + 1] - first > 2:
                    return 0
                partial[1] = 0
                ops.differentiate(
                    tape.operators[k], value, &tape.arguments[first], tape.starts[k + 1] - first,
                    value[j], partial,
                )
            for edge in range(first, tape.starts[k + 1]):
                width = adjoint[j] * (
                    tape.coefficients[edge] if tape.operators[k] == ops.LINEAR
                    else partial[edge - first]
                )
                j = tape.arguments[edge]
                adjoint[j] += width
                size += fabs(width) * (tape.box[j].high - tape.box[j].low) if j < tape.n else 0
                j = beneath[i]
        if not isfinite(size):
            return 0
        self.add_entry(slot, side)
        for i in range(beneath.shape[0]):
            if beneath[i] < tape.n:
                self.add_entry(beneath[i], -adjoint[beneath[i]])
        return self.end_row(limit - 1000 * DBL_EPSILON * size, INFINITY)

    def lifted(self, const double[::1] x):
        """The value of every slot at that point of the variables."""
        cdef int k, first = self.intervals.first_node
        cdef double[::1] values = self.intervals.memory[:, 0].copy()
        values[:self.intervals.n] = x
        for k in range(self.slots - first):
            values[first + k] = self.value_of(k, &values[0])
        return np.asarray(values)

    def blame(self, const double[::1] weights, const double[::1] widths):
        """For each slot that can be branched on, its share in the nodes' errors at the point.

        A node's error counts by its weight. `widths` are those of the slots in the whole search.
        """
        cdef Intervals tape = self.intervals
        cdef const Interval* box = tape.box
        cdef double[::1] share = np.zeros(self.slots)
        cdef int k, op, slot, edge, end
        cdef double error, total
        for k in range(tape.first_output - tape.first_node - 1, -1, -1):
            op, slot = tape.operators[k], tape.first_node + k
            if op != ops.LINEAR and self.sides[slot]:
                error = self.value_of(k, &self.z[0]) - self.z[slot]
                if error != error or op == ops.IF_ELSE:
                    error = min(box[slot].high - box[slot].low, widths[slot])
                    error *= op != ops.IF_ELSE or is_open(box[tape.arguments[tape.starts[k]]])
                elif not self.sides[slot] & (UNDER if error > 0 else ABOVE):
                    error = 0
                error = fabs(error) - 8 * DBL_EPSILON * fabs(self.z[slot])
                share[slot] += max(error, 0) * weights[slot]
            is_choice = ops.OPERATORS[op].traits & ops.STEP and tape.known[slot] & WHOLE
            if not share[slot] or is_choice and is_open(box[slot]):
                continue
            total, end = 0, tape.starts[k] + 1 if op == ops.IF_ELSE else tape.starts[k + 1]
            if op == ops.IF_ELSE and not is_open(box[tape.arguments[tape.starts[k]]]):
                end = tape.starts[k + 1]
            for edge in range(tape.starts[k], end):
                total += part(tape, op, edge, &widths[0])
            for edge in range(tape.starts[k], end if total else 0):
                error = share[slot] * part(tape, op, edge, &widths[0]) / total
                share[tape.arguments[edge]] += error
            share[slot] = 0
        return np.asarray(share)


cdef inline bint is_open(Interval x) noexcept:
    return x.low < x.high


cdef inline double part(Intervals tape, int op, int edge, const double* widths) noexcept:
    """How much an argument has to do with its node's error: by what is left of its width."""
    cdef int slot = tape.arguments[edge]
    cdef double width = min(tape.box[slot].high - tape.box[slot].low, 1e30 * widths[slot])
    if op == ops.LINEAR:
        return fabs(tape.coefficients[edge]) * width
    return width / widths[slot] if width else 0


cdef bint may_be_undefined(const Over* o) noexcept:
    cdef int op = o.entry.code
    if op in (ops.DIVIDE, ops.QUOTIENT, ops.REMAINDER):
        return o.b.low <= 0 <= o.b.high
    if op in (ops.POWER, ops.SIGNED_POWER):
        return o.a.low <= 0 and not (o.b.low == o.b.high > 0 and o.b.low % 1 == 0)
    return o.arity == 1 and o.entry.curvature(o, 0) & PARTIAL != 0


cdef void find_traits(Intervals tape, unsigned char[::1] is_used) noexcept:
    """Which nodes are whole, and which of those that can be undefined may be, or may not."""
    cdef int k, op, slot, edge, argument
    cdef bint is_whole, is_partial
    cdef Over o
    is_used[tape.first_output:] = True
    for k in range(tape.operators.shape[0] - 1, -1, -1):
        op = tape.operators[k]
        is_lazy = op in (ops.IF_ELSE, ops.AND, ops.OR, ops.FOR_ALL, ops.EXISTS)
        for edge in range(tape.starts[k], tape.starts[k] + 1 if is_lazy else tape.starts[k + 1]):
            is_used[tape.arguments[edge]] |= is_used[tape.first_node + k]
    for slot in range(tape.n, tape.first_node):
        tape.known[slot] = WHOLE if tape.box[slot].low % 1 == 0 else 0
    for k in range(tape.operators.shape[0]):
        op, slot, is_partial = tape.operators[k], tape.first_node + k, False
        is_whole = op in (ops.LINEAR, ops.MULTIPLY, ops.SQUARE, ops.ABS, ops.MINIMUM, ops.MAXIMUM)
        for edge in range(tape.starts[k], tape.starts[k + 1]):
            argument = tape.arguments[edge]
            is_whole &= tape.known[argument] & WHOLE != 0 and tape.coefficients[edge] % 1 == 0
            is_partial |= tape.known[argument] & OPTIONAL != 0
        if op != ops.LINEAR:
            o = tape.operation(k)
            is_partial |= may_be_undefined(&o)
        is_whole |= ops.OPERATORS[op].traits & ops.STEP != 0 and not (
            op in (ops.ROUND, ops.TRUNCATE, ops.PRECISION)
        )
        if is_partial and not is_used[slot]:
            tape.known[slot] = OPTIONAL
        else:
            tape.known[slot] = (WHOLE if is_whole else 0) | (NEEDED if is_partial else 0)


cdef void find_sides(Intervals tape, unsigned char[::1] sides) noexcept:
    """A node that the outputs only press down needs only estimators under it."""
    cdef int k, edge, own, trend
    cdef Over o
    for k in range(tape.operators.shape[0] - 1, -1, -1):
        own = sides[tape.first_node + k]
        if tape.known[tape.first_node + k] & NEEDED:  # its domain presses its arguments too
            own = UNDER | ABOVE
        for edge in range(tape.starts[k], tape.starts[k + 1] if own else 0):
            trend = ops.RISING if tape.coefficients[edge] > 0 else ops.FALLING
            if tape.operators[k] != ops.LINEAR:
                o = tape.operation(k)
                trend = o.entry.curvature(&o, edge - tape.starts[k])
            sides[tape.arguments[edge]] |= (
                own if trend & ops.RISING else own * 2 % 3 or own if trend & ops.FALLING
                else UNDER | ABOVE
            )
