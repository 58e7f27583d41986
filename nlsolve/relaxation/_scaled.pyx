# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""A Polyhedron as HiGHS sees it, and what HiGHS's answers prove of the Polyhedron itself.

HiGHS's tolerances are absolute. So each column is measured from the point of its range that is
nearest to 0, in a unit no larger than its width, and each row's largest entry is 1. Any error in
that only weakens the bound, which is computed from the multipliers on the exact rows.
"""

from libc.math cimport INFINITY, fabs, isfinite, isinf

from nlsolve.expressions._interval cimport Interval, below, product
from nlsolve.expressions._propagation cimport OPTIONAL, Intervals
from nlsolve.relaxation._bound cimport Matrix, bound_by
from nlsolve.relaxation._polyhedron cimport Polyhedron

import numpy as np

cdef double LARGEST_COST = 100, NEGLIGIBLE = 1e-11
cdef double FAR = 1e13  # units, beyond which a bound counts as none
# Taken off the cost of a column with one bound. It is under HiGHS's tolerance, but makes the sign
# of a basic column's reduced cost sure, without which nothing would be proved.
cdef double TILT = 1e-9, TRACE = 1e-7


cdef class Scaled:
    """`sizes` has the unit of each slot where its range is wide. `costs` are to be minimised."""

    cdef Polyhedron rows
    cdef Intervals intervals
    cdef int[::1] column_of, slot_of
    cdef double[::1] size, cost, origin, unit, factor, y, leak
    cdef Interval* reduced
    cdef readonly double cost_factor
    cdef readonly object costs, leaks, reduced_costs

    def __init__(self, Polyhedron rows, sizes):
        self.rows, self.intervals, self.size = rows, rows.intervals, sizes
        slots = np.r_[:self.intervals.n, self.intervals.first_node:self.intervals.first_output]
        column_of = np.full(rows.slots, -1, np.int32)
        column_of[slots] = np.arange(len(slots))
        self.column_of, self.slot_of = column_of, slots.astype(np.int32)
        self.origin, self.unit, self.costs, self.leaks = np.zeros((4, rows.slots))
        self.cost, self.leak, self.factor = self.costs, self.leaks, np.zeros(0)
        self.reduced_costs = np.zeros((rows.slots, 2))
        cdef double[:, ::1] view = self.reduced_costs
        self.reduced = <Interval*>&view[0, 0]

    def columns(self, double reach=INFINITY):
        """The costs and the bounds. With a `reach`, no column goes further than so many units."""
        cdef int i, slot, count = self.slot_of.shape[0]
        cdef double[:, ::1] found = np.zeros((3, count))
        cdef double largest = 0
        cdef Interval x
        for i in range(count):
            slot = self.slot_of[i]
            x = self.intervals.box[slot]
            self.origin[slot] = min(max(0, x.low), x.high)
            self.unit[slot] = min(x.high - x.low, max(self.size[slot], fabs(self.origin[slot])))
            if self.unit[slot]:
                found[1, i] = limited((x.low - self.origin[slot]) / self.unit[slot], -reach)
                found[2, i] = limited((x.high - self.origin[slot]) / self.unit[slot], reach)
            largest = max(largest, fabs(self.cost[slot]) * self.unit[slot])
        self.cost_factor = LARGEST_COST / largest if largest else 1
        for i in range(count):
            slot = self.slot_of[i]
            found[0, i] = self.cost_factor * self.cost[slot] * self.unit[slot]
            found[0, i] += TILT * ((found[1, i] == -INFINITY) - (found[2, i] == INFINITY))
        return np.asarray(found)

    def limits_and_entries(self, int first, bint with_cutoff):
        """Of the rows from that one on: two limits, and starts, columns and values."""
        cdef Matrix a = self.rows.matrix()
        cdef int i, p, slot, end = 0, count = a.rows - first
        cdef int most = a.starts[a.rows] - a.starts[first]
        cdef double[:, ::1] limits = np.empty((2, count))
        cdef int[::1] starts = np.empty(count, np.int32), columns = np.empty(most, np.int32)
        cdef double[::1] values = np.empty(most)
        cdef double largest, value, low, high
        cdef Interval moved
        if self.factor.shape[0] < a.rows:
            self.factor, self.y = np.resize(self.factor, 2 * a.rows), np.zeros(2 * a.rows)
        for i in range(first, a.rows):
            largest, low, high, starts[i - first] = 0, a.lower[i], a.upper[i], end
            for p in range(a.starts[i], a.starts[i + 1]):
                slot, value = a.indices[p], a.values[p]
                moved = Interval(value * self.origin[slot], value * self.origin[slot])
                if self.column_of[slot] < 0:  # a constant, or an output with its limits
                    moved = product(Interval(value, value), self.intervals.box[slot])
                low, high = low - moved.high, high - moved.low
                largest = max(largest, fabs(value) * self.unit[slot])
            if not 0 < largest < INFINITY or i == self.rows.sums - 1 and not with_cutoff:
                self.factor[i], limits[0, i - first], limits[1, i - first] = 0, -INFINITY, INFINITY
                continue
            self.factor[i] = 1 / largest
            limits[0, i - first] = limited(min(low / largest, FAR), -INFINITY)
            limits[1, i - first] = limited(max(high / largest, -FAR), INFINITY)
            for p in range(a.starts[i], a.starts[i + 1]):
                slot = a.indices[p]
                value = a.values[p] * self.unit[slot] / largest
                if self.column_of[slot] >= 0 and not self.unit[slot]:
                    # Any entry will do for a fixed column, and one keeps the basis regular.
                    value = min(max(a.values[p] * self.size[slot] / largest, -1), 1)
                if fabs(value) > NEGLIGIBLE:
                    columns[end], values[end] = self.column_of[slot], value
                    end += 1
        entries = np.asarray(starts), np.asarray(columns[:end]), np.asarray(values[:end])
        return np.asarray(limits), entries

    def position(self, int slot, double value):
        """In the column's own origin and unit."""
        return (value - self.origin[slot]) / self.unit[slot]

    def take_point(self, list x):
        """Make HiGHS's solution the Polyhedron's point, and return its cost."""
        cdef int i, slot
        cdef double total = 0
        cdef const Interval* box = self.intervals.box
        for slot in range(self.intervals.n, self.intervals.first_node):
            self.rows.z[slot] = box[slot].low
        for i in range(self.slot_of.shape[0]):
            slot = self.slot_of[i]
            self.rows.z[slot] = self.origin[slot] + self.unit[slot] * <double>x[i]
            self.rows.z[slot] = min(max(self.rows.z[slot], box[slot].low), box[slot].high)
        for slot in range(self.intervals.first_output):
            total += self.cost[slot] * self.rows.z[slot]
        return total

    def bound(self, list duals, double sign=0, bint with_leaks=False):
        """What HiGHS's duals prove of the cost. With a `sign` they are a ray, and costs are 0."""
        cdef double found = -INFINITY if with_leaks else self.bound_from(duals, sign, 0, False)
        if found == -INFINITY:  # the traces that the tilt leaves may point at no bound
            found = self.bound_from(duals, sign, TRACE, with_leaks)
        return found

    cdef double bound_from(self, list duals, double sign, double least, bint with_leaks):
        cdef Matrix a = self.rows.matrix()
        cdef int i, slot
        for i in range(a.rows):
            self.y[i] = <double>duals[i] if fabs(<double>duals[i]) > least else 0
            self.y[i] *= self.factor[i] * (sign or 1 / self.cost_factor)
        for i in range(self.rows.sums):  # an output's limits are the bounds of its slot
            slot = a.indices[a.starts[i + 1] - 1]
            if slot >= self.intervals.first_output and isinf(
                self.intervals.box[slot].low if self.y[i] > 0 else self.intervals.box[slot].high
            ):
                self.y[i] = 0
        return bound_by(
            &a, self.intervals.box, NULL if sign else &self.cost[0], &self.y[0], self.reduced,
            &self.leak[0] if with_leaks else NULL,
        )

    def reduce(self, double room):
        """After `bound`, keep of each range what costs less than `room` more. Has one shrunk?"""
        cdef int slot
        cdef Interval x, r
        self.intervals.progressed = False
        for slot in range(self.rows.slots):
            x, r = self.intervals.box[slot], self.reduced[slot]
            if self.intervals.known[slot] & OPTIONAL or x.low == x.high:
                continue
            if r.low > 0 and isfinite(x.low):
                self.intervals.cut(slot, Interval(x.low, -below(below(-room / r.low) - x.low)))
            elif r.high < 0 and isfinite(x.high):
                self.intervals.cut(slot, Interval(below(x.high + below(room / r.high)), x.high))
        return self.intervals.progressed

    def prices(self):
        """After `bound`: for each slot, what the bound would gain by a unit less of error."""
        cdef Matrix a = self.rows.matrix()
        cdef double[::1] found = np.abs(self.costs)
        cdef int i, p
        for i in range(self.rows.sums):
            for p in range(a.starts[i], a.starts[i + 1] if self.y[i] else 0):
                found[a.indices[p]] += fabs(self.y[i] * a.values[p])
        for i in range(self.rows.sums, a.rows):
            for p in range(a.starts[i] + 1, a.starts[i + 1] if self.y[i] else 0):
                found[a.indices[p]] += fabs(self.y[i] * a.values[p])
        return np.asarray(found)


cdef inline double limited(double bound, double reach) noexcept:
    return bound if fabs(bound) <= min(FAR, fabs(reach)) else reach
