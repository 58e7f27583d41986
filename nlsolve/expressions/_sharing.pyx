# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Merges the nodes of a tape that compute the same thing.

Modelling tools write a subexpression out wherever it is used: a power flow has the sine of each
angle four times. Nodes are renumbered in order, so those with equal arguments meet in a hash table.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

import numpy as np


cdef enum:
    EMPTY = 0
    PROBES = 8  # after which a node stays apart, so that no input makes the time quadratic


def share_repeats(tape):
    """The same functions on fewer nodes. The arrays of `tape` are overwritten."""
    return Merger(tape).merge(tape)


@cython.final
cdef class Merger:
    cdef int n, first_node
    cdef int[::1] operators, starts, arguments
    cdef double[::1] coefficients
    cdef const uint64_t[::1] constants  # their bits
    cdef int[::1] table
    cdef unsigned char[::1] tags  # more bits of each entry's hash, which stay in the cache

    def __init__(self, tape):
        self.n, self.first_node = tape.variables, tape.first_node
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.coefficients, self.constants = tape.coefficients, tape.constants.view(np.uint64)
        inner = len(tape.operators) - tape.outputs
        self.table = np.empty(1 << (3 * inner // 2).bit_length(), np.int32)
        self.tags = np.full(len(self.table), EMPTY, np.uint8)

    cdef object merge(self, tape):
        cdef int kept, first_output = self.operators.shape[0] - tape.outputs
        cdef int[::1] renumbered = np.empty(self.operators.shape[0], np.int32)
        with nogil:
            kept = self.renumber(renumbered, first_output)
        return tape._replace(
            operators=tape.operators[:kept],
            starts=tape.starts[:kept + 1],
            arguments=tape.arguments[:self.starts[kept]],
            coefficients=tape.coefficients[:self.starts[kept]],
        )

    cdef int renumber(self, int[::1] renumbered, int first_output) noexcept nogil:
        """Return how many nodes are kept."""
        cdef int k, edge, slot, written, kept = 0, begin = 0, end
        for k in range(self.operators.shape[0]):
            # Write the node as the next one kept. If it has a twin, the next overwrites it.
            written, end = self.starts[kept], self.starts[k + 1]
            for edge in range(begin, end):
                slot = self.arguments[edge]
                if slot >= self.first_node:
                    slot = self.first_node + renumbered[slot - self.first_node]
                self.arguments[written], self.coefficients[written] = slot, self.coefficients[edge]
                written += 1
            self.operators[kept], self.starts[kept + 1], begin = self.operators[k], written, end
            renumbered[k] = self.first_like(kept) if k < first_output else kept
            kept += renumbered[k] == kept
        return kept

    cdef int first_like(self, int node) noexcept nogil:
        cdef uint64_t place = self.hash(node), mask = self.table.shape[0] - 1
        cdef unsigned char tag = 1 + (place >> 40) % 255
        cdef int _
        for _ in range(PROBES):
            place = (place + 1) & mask
            if self.tags[place] == EMPTY:
                self.table[place], self.tags[place] = node, tag
                break
            if self.tags[place] == tag and self.same(node, self.table[place]):
                return self.table[place]
        return node

    cdef inline bint is_constant(self, int slot) noexcept nogil:
        return self.n <= slot < self.first_node

    cdef inline uint64_t identity(self, int slot) noexcept nogil:
        """Each use of a constant has a slot of its own, so it is known by its value."""
        return self.constants[slot - self.n] if self.is_constant(slot) else <uint64_t>slot

    cdef uint64_t hash(self, int node) noexcept nogil:
        cdef uint64_t bits, total = self.operators[node]
        cdef int edge
        for edge in range(self.starts[node], self.starts[node + 1]):
            memcpy(&bits, &self.coefficients[edge], sizeof(double))
            total = mixed(mixed(total) + self.identity(self.arguments[edge])) + bits
        return mixed(total)

    cdef bint same(self, int node, int other) noexcept nogil:
        cdef int mine = self.starts[node], theirs = self.starts[other]
        cdef int i, a, b, arity = self.starts[node + 1] - mine
        if self.operators[node] != self.operators[other]:
            return False
        if self.starts[other + 1] - theirs != arity:
            return False
        for i in range(arity):
            a, b = self.arguments[mine + i], self.arguments[theirs + i]
            if self.is_constant(a) != self.is_constant(b) or self.identity(a) != self.identity(b):
                return False
        return not memcmp(
            &self.coefficients[mine], &self.coefficients[theirs], arity * sizeof(double)
        )


cdef inline uint64_t mixed(uint64_t value) noexcept nogil:
    value *= 0x9E3779B97F4A7C15ULL  # 2⁶⁴ over the golden ratio
    return value ^ (value >> 32)
