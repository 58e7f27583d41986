# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Sparse LDLᵀ by the multifrontal method (Duff and Reid, 1983).

Each front gathers its columns of the matrix and what its children left over, and eliminates its
own pivots. One that fails the threshold test is delayed to the parent, so the factorisation is
stable, and its inertia right, however the values have changed since the analysis.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from nlsolve.support._buffers cimport IntBuffer, RealBuffer
from nlsolve.linalg._front cimport Front

import numpy as np

OVERGROWN = -1


cdef struct Record:
    Py_ssize_t index  # where the front's rows begin in `indices`
    int size
    int eliminated
    int delayed


@cython.final
cdef class Multifrontal:
    cdef readonly double smallest_pivot
    cdef readonly Py_ssize_t delays
    cdef readonly int planned_front  # the rows of the largest, if no pivot is delayed
    cdef int n, fronts
    cdef const int[::1] order, column_starts, rows, sources
    cdef const int[::1] pivot_starts, parents, boundary_starts, boundaries

    cdef Front front
    cdef object record_memory
    cdef Record* records
    cdef IntBuffer indices
    cdef RealBuffer factor_entries  # each front's columns of L, below the diagonal, end to end
    cdef double[::1] diagonal, coupling, scale
    cdef RealBuffer leftovers  # a stack of lower triangles
    cdef IntBuffer waiting  # the fronts that they came from
    cdef int[::1] place, child_places
    cdef double[::1] x, gathered

    def __init__(self, analysis):
        self.order, self.column_starts, self.rows, self.sources = analysis[:4]
        self.pivot_starts, self.parents, self.boundary_starts, self.boundaries = analysis[4:]
        self.n, self.fronts = len(analysis.order), len(analysis.parents)
        sizes = np.diff(analysis.pivot_starts) + np.diff(analysis.boundary_starts)
        self.planned_front = sizes.max()
        self.front = Front()
        cdef unsigned char[::1] memory = np.zeros(self.fronts * sizeof(Record), np.uint8)
        self.record_memory, self.records = memory, <Record*>&memory[0]
        self.indices, self.waiting = IntBuffer(), IntBuffer()
        self.factor_entries, self.leftovers = RealBuffer(), RealBuffer()
        self.diagonal, self.coupling, self.scale, self.x, self.gathered = np.zeros((5, self.n))
        self.place, self.child_places = np.zeros((2, self.n), np.int32)

    def factor(self, const double[::1] values, const double[::1] scale, double threshold):
        """Factorise diag(scale)·A·diag(scale), and return the number of negative eigenvalues.

        Return None if it is singular, and OVERGROWN if delays make a front far larger than planned.
        """
        cdef Front front = self.front
        cdef int f, i, candidates, done = 0
        for i in range(self.n):
            self.scale[i] = scale[self.order[i]]
        front.threshold, front.negative, front.smallest_pivot = threshold, 0, INFINITY
        self.indices.size = self.waiting.size = self.factor_entries.size = self.leftovers.size = 0
        self.delays = 0
        for f in range(self.fronts):
            candidates = self.assemble(f, &values[0])
            if candidates == 0:
                return OVERGROWN
            front.diagonal, front.coupling = &self.diagonal[done], &self.coupling[done]
            self.records[f].eliminated = front.eliminate(candidates)
            self.records[f].delayed = candidates - self.records[f].eliminated
            if self.records[f].delayed and self.parents[f] < 0:
                return None
            done += self.records[f].eliminated
            self.delays += self.records[f].delayed
            self.store(f)
        self.smallest_pivot = front.smallest_pivot
        return front.negative

    cdef int assemble(self, int f, const double* values) except -1:
        """Fill the front: delayed rows, its own pivots, its boundary. Return how many may go."""
        cdef Front front = self.front
        cdef int first = self.pivot_starts[f], own = self.pivot_starts[f + 1] - first
        cdef int below = self.boundary_starts[f + 1] - self.boundary_starts[f]
        cdef int children = 0, delayed = 0, i, j, k
        cdef int* place = &self.place[0]
        cdef int* top = self.waiting.data + self.waiting.size
        cdef Record* child
        cdef double* column
        while children < self.waiting.size and self.parents[top[-1 - children]] == f:
            delayed += self.records[top[-1 - children]].delayed
            children += 1
        cdef int size = delayed + own + below
        if size > 2 * self.planned_front + 600:
            return 0
        self.records[f].index, self.records[f].size = self.indices.size, size
        cdef int* index = self.indices.extend(size)
        front.index = index
        front.reset(size)

        for k in range(children if delayed else 0):
            child = &self.records[top[-1 - k]]
            j = child.index + child.eliminated
            memcpy(index, self.indices.data + j, child.delayed * sizeof(int))
            index += child.delayed
        for i in range(own):
            index[i] = first + i
        for i in range(below):
            index[own + i] = self.boundaries[self.boundary_starts[f] + i]
        for i in range(size):
            place[front.index[i]] = i

        for j in range(first, first + own):
            column = front.entries + <Py_ssize_t>place[j] * size
            for k in range(self.column_starts[j], self.column_starts[j + 1]):
                i = self.rows[k]
                column[place[i]] = values[self.sources[k]] * self.scale[i] * self.scale[j]
        for k in range(children):
            self.add_leftover(&self.records[top[-1 - k]])
        self.waiting.size -= children
        return delayed + own

    cdef inline void add_leftover(self, const Record* child) noexcept:
        """The child's rows keep their order in the front, so a lower triangle stays one."""
        cdef Py_ssize_t size = child.size - child.eliminated, i, j
        cdef const int* index = self.indices.data + child.index + child.eliminated
        cdef int* places = &self.child_places[0]
        cdef double* column
        self.leftovers.size -= size * (size + 1) // 2
        cdef const double* source = self.leftovers.data + self.leftovers.size
        for i in range(size):
            places[i] = self.place[index[i]]
        for j in range(size):
            column = self.front.entries + places[j] * self.front.size
            for i in range(j, size):
                column[places[i]] += source[i - j]
            source += size - j

    cdef int store(self, int f) except -1:
        cdef Py_ssize_t size = self.front.size, done = self.records[f].eliminated, j
        cdef const double* diagonal = self.front.entries
        cdef double* target = self.factor_entries.extend(done * (2 * size - done - 1) // 2)
        for j in range(done):
            target = copied(target, diagonal + j * (size + 1) + 1, size - j - 1)
        target = self.leftovers.extend((size - done) * (size - done + 1) // 2)
        for j in range(done, size):
            target = copied(target, diagonal + j * (size + 1), size - j)
        return self.waiting.push(f)

    def solve(self, const double[::1] right_side):
        cdef double[::1] solution = np.empty(self.n)
        cdef int i
        for i in range(self.n):
            self.x[i] = self.scale[i] * right_side[self.order[i]]
        self.forward()
        self.backward()
        for i in range(self.n):
            solution[self.order[i]] = self.scale[i] * self.x[i]
        return solution.base

    cdef void forward(self) noexcept:
        """x ← D⁻¹·L⁻¹·x."""
        cdef double* x = &self.x[0]
        cdef double* part = &self.gathered[0]
        cdef const double* column = self.factor_entries.data
        cdef const double* d = &self.diagonal[0]
        cdef const double* e = &self.coupling[0]
        cdef const int* index
        cdef Py_ssize_t f, i, j, size, done
        cdef double value, determinant
        for f in range(self.fronts):
            index = self.indices.data + self.records[f].index
            size, done = self.records[f].size, self.records[f].eliminated
            for i in range(size):
                part[i] = x[index[i]]
            for j in range(done):
                value = part[j]
                for i in range(size - j - 1):
                    part[j + 1 + i] -= value * column[i]
                column += size - j - 1
            j = 0
            while j < done:
                if e[j] == 0:
                    part[j] /= d[j]
                    j += 1
                else:
                    determinant = d[j] * d[j + 1] - e[j] * e[j]
                    value = (d[j + 1] * part[j] - e[j] * part[j + 1]) / determinant
                    part[j + 1] = (d[j] * part[j + 1] - e[j] * part[j]) / determinant
                    part[j] = value
                    j += 2
            for i in range(size):
                x[index[i]] = part[i]
            d, e = d + done, e + done

    cdef void backward(self) noexcept:
        """x ← L⁻ᵀ·x."""
        cdef double* x = &self.x[0]
        cdef double* part = &self.gathered[0]
        cdef const double* column = self.factor_entries.data + self.factor_entries.size
        cdef const int* index
        cdef Py_ssize_t f, i, j, size, done
        for f in range(self.fronts - 1, -1, -1):
            index = self.indices.data + self.records[f].index
            size, done = self.records[f].size, self.records[f].eliminated
            for i in range(size):
                part[i] = x[index[i]]
            for j in range(done - 1, -1, -1):
                column -= size - j - 1
                part[j] -= dot(column, part + j + 1, size - j - 1)
                x[index[j]] = part[j]


cdef inline double* copied(double* target, const double* source, Py_ssize_t size) noexcept:
    memcpy(target, source, size * sizeof(double))
    return target + size


cdef inline double dot(const double* left, const double* right, Py_ssize_t size) noexcept:
    cdef double a = 0, b = 0, c = 0, d = 0  # four chains, which the processor overlaps
    cdef Py_ssize_t i = 0
    while i + 4 <= size:
        a, b = a + left[i] * right[i], b + left[i + 1] * right[i + 1]
        c, d = c + left[i + 2] * right[i + 2], d + left[i + 3] * right[i + 3]
        i += 4
    while i < size:
        a, i = a + left[i] * right[i], i + 1
    return (a + b) + (c + d)
