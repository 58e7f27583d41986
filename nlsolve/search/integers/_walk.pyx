# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Simulated annealing over the whole points of a tape. A move evaluates only what it changes."""

from libc.math cimport INFINITY, exp, fabs, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memchr

from nlsolve.expressions cimport _operators as ops

import numpy as np

from nlsolve.support.arrays import expand

cdef double HOT = 0.4, COLD = 0.02  # temperatures, beside the usual change of the cost
cdef double SLACK = 1e-9
cdef enum:
    REPAIRS = 2  # further moves, each of which mends a row that the last has broken


cdef class Walk:
    """The cost is the outputs times their `weights`. A move changes a variable by 1.

    `limits` has the two ends of each variable, and after them those of each output.
    """

    cdef const int[::1] operators, starts, arguments, user_starts, users, movable
    cdef const double[::1] coefficients, user_weights, weights
    cdef const double[:, ::1] limits
    cdef double[::1] value, pending, old
    cdef int[::1] changed
    cdef unsigned char[::1] is_stale, is_movable
    cdef int n, first_node, first_output, changes, broken
    cdef double cost, violation, usual
    cdef uint64_t state
    cdef readonly long long operations
    cdef readonly double least  # the cost of the last cooling's best point, over that of the start

    def __init__(self, tape, weights, limits, is_movable, values):
        """`values` are those of all slots at the start."""
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.coefficients, self.weights, self.limits = tape.coefficients, weights, limits
        self.n, self.first_node = tape.variables, tape.first_node
        self.first_output = len(values) - tape.outputs
        order = np.argsort(tape.arguments, kind="stable")
        firsts = np.searchsorted(tape.arguments[order], np.arange(len(values) + 1))
        self.user_starts, self.user_weights = firsts.astype(np.int32), tape.coefficients[order]
        self.users = expand(tape.starts)[order].astype(np.int32)
        self.is_movable = is_movable.astype(np.uint8)
        self.movable = np.flatnonzero(is_movable).astype(np.int32)
        self.value, self.pending = values, np.zeros(len(tape.operators))
        self.is_stale = np.zeros(len(tape.operators) + 1, np.uint8)
        self.old = np.zeros((REPAIRS + 1) * len(values))
        self.changed = np.zeros(len(self.old), np.int32)
        self.state = 0x9E3779B97F4A7C15
        self.violation = sum([self.missed(k) for k in range(self.first_output, len(values))])

    def cool(self, long long moves):
        """From hot to cold. Return the best point on the way that meets all limits, or None."""
        cdef double temperature = HOT
        cdef double factor = (COLD / HOT) ** (1.0 / moves)
        cdef double[::1] best = np.zeros(self.n)
        self.least = INFINITY
        for _ in range(moves):
            temperature *= factor
            self.try_move(temperature)
            if self.violation <= SLACK and self.cost < self.least:
                self.least, best[:] = self.cost, self.value[:self.n]
        return np.asarray(best) if self.least < INFINITY else None

    cdef void try_move(self, double temperature) noexcept:
        cdef double cost = self.cost, violation = self.violation
        cdef int i, j = self.movable[self.draw(self.movable.shape[0])]
        cdef double step = 2 * self.draw(2) - 1
        self.changes = 0
        self.move(j, step if self.may_move(j, step) else -step)
        for _ in range(REPAIRS):
            if self.broken >= 0 and self.violation > violation + SLACK:
                self.repair(self.broken, j)
        if isfinite(self.cost) and self.violation <= violation + SLACK:
            self.usual += (fabs(self.cost - cost) - self.usual) / 100
            if self.violation < violation - SLACK or self.cost <= cost or (
                self.draw(1 << 30) < (1 << 30) * exp((cost - self.cost) / temperature / self.usual)
            ):
                return
        self.cost, self.violation = cost, violation
        for i in range(self.changes - 1, -1, -1):
            self.value[self.changed[i]] = self.old[i]

    cdef void repair(self, int slot, int moved) noexcept:
        cdef int first = self.starts[slot - self.first_node], i, j, edge
        cdef int count = self.starts[slot - self.first_node + 1] - first, offset = self.draw(count)
        cdef bint is_low = self.value[slot] < self.limits[self.n + slot - self.first_output, 0]
        cdef double step
        for i in range(count):
            edge = first + (i + offset) % count
            j, step = self.arguments[edge], 1 if is_low == (self.coefficients[edge] > 0) else -1
            if j < self.n and j != moved and self.is_movable[j] and self.may_move(j, step):
                self.move(j, step)
                return

    cdef bint may_move(self, int j, double step) noexcept:
        return self.limits[j, 0] <= self.value[j] + step <= self.limits[j, 1]

    cdef void move(self, int j, double step) noexcept:
        cdef unsigned char* stale = &self.is_stale[0]
        cdef int k = 0, count = self.operators.shape[0], first
        cdef double new
        self.broken, stale[count] = -1, True
        self.assign(j, self.value[j] + step)
        while (k := <unsigned char*>memchr(stale + k, True, count + 1 - k) - stale) < count:
            first = self.starts[k]
            if self.operators[k] == ops.LINEAR:
                new = self.value[self.first_node + k] + self.pending[k]
            else:
                new = ops.evaluate(
                    self.operators[k], &self.value[0], &self.arguments[first],
                    self.starts[k + 1] - first,
                )
            stale[k], self.pending[k] = False, 0
            if new != self.value[self.first_node + k]:
                self.assign(self.first_node + k, new)

    cdef void assign(self, int slot, double new) noexcept:
        cdef double change = new - self.value[slot], before = self.missed(slot)
        cdef int p
        self.changed[self.changes], self.old[self.changes] = slot, self.value[slot]
        self.changes, self.value[slot] = self.changes + 1, new
        self.operations += 1 + self.user_starts[slot + 1] - self.user_starts[slot]
        for p in range(self.user_starts[slot], self.user_starts[slot + 1]):
            self.is_stale[self.users[p]] = True
            self.pending[self.users[p]] += self.user_weights[p] * change
        if slot >= self.first_output:
            self.cost += self.weights[slot - self.first_output] * change
            self.violation += self.missed(slot) - before
            if self.missed(slot) > before:
                self.broken = slot

    cdef double missed(self, int slot) noexcept:
        cdef int i = self.n + slot - self.first_output
        if i < self.n:
            return 0
        return max(0.0, self.limits[i, 0] - self.value[slot], self.value[slot] - self.limits[i, 1])

    cdef int draw(self, int count) noexcept:
        """By Marsaglia's xorshift, so that every run is the same."""
        self.state ^= self.state << 13
        self.state ^= self.state >> 7
        self.state ^= self.state << 17
        return ((self.state >> 32) * count) >> 32
