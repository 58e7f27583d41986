# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Sparse LDLᵀ by the multifrontal method (Duff and Reid, 1983).

Each front gathers its columns of the matrix and what its children left over, and eliminates its
own pivots. One that fails the threshold test is delayed to the parent, so the factorisation is
stable, and its inertia right, however the values have changed since the analysis.

The parts of the schedule run on threads. Nothing is summed in an order that depends on them.
"""

cimport cython
from libc.stdlib cimport calloc
from libc.string cimport memcpy

from nlsolve.support._processor cimport start_threads
from nlsolve.support._span cimport reals

import numpy as np

include "_front.pxi"
include "_storage.pxi"
include "_substitution.pxi"


cdef enum:  # in rising precedence
    DONE
    SINGULAR
    TOO_LARGE
    INDEFINITE
    NO_MEMORY

cdef enum:
    FORESIGHT = 48  # entries of the matrix, which lie scattered, that are fetched ahead

OVERGROWN = -1


@cython.final
cdef class Multifrontal:
    """`constraints` marks the rows that should each bring a negative eigenvalue, if any do."""

    cdef readonly double smallest_pivot
    cdef readonly int planned_front  # the rows of the largest, if no pivot is delayed
    cdef int n, top, threads, wanted_threads
    cdef const int[::1] order, column_starts, rows, sources
    cdef const int[::1] pivot_starts, parents, boundary_starts, boundaries
    cdef const int[::1] part_of, part_starts, scheduled, child_starts, children
    cdef const int[::1] spill_starts, spill_rows
    cdef const unsigned char[::1] is_constraint, in_top
    cdef list memory
    cdef Record* records
    cdef Part* parts
    cdef Desk* desks
    cdef double[::1] scale, x, spilled

    # Of the factorisation under way.
    cdef const double* values
    cdef double threshold
    cdef bint tests_inertia, is_indefinite, is_whole

    def __init__(self, analysis, schedule, constraints, int threads):
        self.order, self.column_starts, self.rows, self.sources = analysis[:4]
        self.pivot_starts, self.parents, self.boundary_starts, self.boundaries = analysis[4:]
        self.part_of, self.part_starts, self.scheduled = schedule[:3]
        self.child_starts, self.children, self.spill_starts, self.spill_rows = schedule[3:7]
        self.in_top = schedule.in_top.view(np.uint8)
        self.n, self.top = len(analysis.order), len(schedule.part_starts) - 2
        self.tests_inertia = constraints is not None
        mask = constraints[analysis.order] if self.tests_inertia else np.zeros(self.n, bool)
        self.is_constraint = mask.view(np.uint8)
        cdef int f, size
        for f in range(self.parents.shape[0]):
            size = self.pivot_starts[f + 1] - self.pivot_starts[f]
            size += self.boundary_starts[f + 1] - self.boundary_starts[f]
            self.planned_front = max(self.planned_front, size)
        self.memory = []
        self.records = <Record*>self.zeros(self.parents.shape[0] * sizeof(Record))
        # Not in `memory`, which the garbage collector may empty before __dealloc__ reads these.
        self.parts = <Part*>calloc(self.top + 1, sizeof(Part))
        self.desks = <Desk*>calloc(threads, sizeof(Desk))
        if self.parts == NULL or self.desks == NULL:
            raise MemoryError
        self.wanted_threads = threads
        cdef Size thread, largest_front = min(self.n, 2 * self.planned_front + 600)
        for thread in range(min(threads, max(self.top, 1))):
            self.desks[thread].place = <int*>self.zeros(self.n * sizeof(int))
            self.desks[thread].child_places = <int*>self.zeros(largest_front * sizeof(int))
            self.desks[thread].gathered = <double*>self.zeros(largest_front * sizeof(double))
            self.desks[thread].spill = <double*>self.zeros(self.n * sizeof(double))
        self.scale, self.x = np.zeros(self.n), np.zeros(self.n)
        self.spilled = np.zeros(len(schedule.spill_rows))

    def __dealloc__(self):
        for i in range(self.top + 1 if self.parts else 0):
            free(self.parts[i].indices.data)
            free(self.parts[i].factors.data)
            free(self.parts[i].leftovers.data)
        for i in range(self.wanted_threads):
            free(self.desks[i].dense.data)
        free(self.parts)
        free(self.desks)

    cdef void* zeros(self, Size size) except NULL:
        self.memory.append(np.zeros(size // 8 + 2))
        return reals(self.memory[len(self.memory) - 1], -1)

    def factor(self, values, factors, double threshold):
        """Factorise diag(scale)·A·diag(scale), and return the number of negative eigenvalues.

        Return None if it is singular, OVERGROWN if delays make a front far larger than planned,
        and the order of the matrix as soon as there must be more of them than constraints.
        """
        cdef int i, status = DONE, negative = 0
        cdef const double* scale = reals(factors, self.n)
        self.values = reals(values, self.sources.shape[0])
        self.threshold, self.is_indefinite = threshold, False
        self.threads = start_threads(self.wanted_threads)
        with nogil:
            for i in range(self.n):
                self.scale[i] = scale[self.order[i]]
            run_tasks(factor_task, <void*>self, self.top, self.threads)
            for i in range(self.top):
                status = max(status, self.parts[i].status)
            if status == DONE:
                status = self.factor_part(self.top, self.desks, self.threads)
        self.is_whole = status == DONE
        if status == NO_MEMORY:
            raise MemoryError
        if status != DONE:
            return None if status == SINGULAR else OVERGROWN if status == TOO_LARGE else self.n
        self.smallest_pivot = INFINITY
        for i in range(self.top + 1):
            negative += self.parts[i].negative
            self.smallest_pivot = min(self.smallest_pivot, self.parts[i].smallest_pivot)
        return negative

    cdef int factor_part(self, int number, Desk* desk, int threads) noexcept nogil:
        cdef Part* part = self.parts + number
        cdef Record* record
        cdef Front front
        cdef bint shares_rows = number != self.top
        cdef int k, f, status, candidates, negative
        front.threshold, front.threads = self.threshold, threads
        front.negative, front.smallest_pivot = 0, INFINITY
        part.indices.used = part.factors.used = part.leftovers.used = 0
        for k in range(self.part_starts[number], self.part_starts[number + 1]):
            f, negative = self.scheduled[k], front.negative
            record = self.records + f
            status = INDEFINITE if self.is_indefinite else self.assemble(f, &front, part, desk)
            if status != DONE:
                return status
            candidates = record.size - (self.boundary_starts[f + 1] - self.boundary_starts[f])
            record.eliminated = eliminate(&front, candidates)
            record.delayed = candidates - record.eliminated
            record.surplus += front.negative - negative
            if self.tests_inertia and self.curves_down(record, &front):
                self.is_indefinite = True
                return INDEFINITE
            if record.delayed and self.parents[f] < 0:
                return SINGULAR
            record.inner = record.size
            while shares_rows and record.inner and self.in_top[front.index[record.inner - 1]]:
                record.inner -= 1
            if not keep(&front, record, part):
                return NO_MEMORY
        part.negative, part.smallest_pivot = front.negative, front.smallest_pivot
        return DONE

    cdef inline bint curves_down(self, Record* record, Front* front) noexcept nogil:
        """Has the subtree more negative pivots than there are constraints on its variables?"""
        cdef int i, waiting = 0
        for i in range(record.eliminated):
            record.surplus -= self.is_constraint[front.index[i]]
        for i in range(record.eliminated, record.size if record.surplus > 0 else 0):
            waiting += self.is_constraint[front.index[i]]
        return record.surplus > waiting

    cdef inline int assemble(self, int f, Front* front, Part* part, Desk* desk) noexcept nogil:
        """Fill the front: delayed rows, its own pivots, then its boundary."""
        cdef int first = self.pivot_starts[f], own = self.pivot_starts[f + 1] - first
        cdef int below = self.boundary_starts[f + 1] - self.boundary_starts[f]
        cdef int size = own + below, i, j, k
        cdef int* place = desk.place
        cdef const int* rows = &self.rows[0]
        cdef const int* sources = &self.sources[0]
        cdef const double* scale = &self.scale[0]
        cdef Record* record = self.records + f
        cdef Record* child
        cdef Part* home
        cdef double* column
        cdef const double* values = self.values
        cdef double own_scale
        cdef int last = self.sources.shape[0] - 1
        record.surplus = 0
        for k in range(self.child_starts[f], self.child_starts[f + 1]):
            size += self.records[self.children[k]].delayed
            record.surplus += self.records[self.children[k]].surplus
        if size > 2 * self.planned_front + 600:
            return TOO_LARGE
        record.index, record.size = part.indices.used, size
        cdef int* index = <int*>extend(&part.indices, size, sizeof(int))
        if index == NULL or not reset(front, desk, size):
            return NO_MEMORY
        front.index = index

        for k in range(self.child_starts[f], self.child_starts[f + 1] if size > own + below else 0):
            child = self.records + self.children[k]
            home = self.parts + self.part_of[self.children[k]]
            memcpy(index, rows_left(child, home), child.delayed * sizeof(int))
            index += child.delayed
        for i in range(own):
            index[i] = first + i
        for i in range(below):
            index[own + i] = self.boundaries[self.boundary_starts[f] + i]
        for i in range(size):
            place[front.index[i]] = i

        for j in range(first, first + own):
            column = front.entries + place[j] * front.stride
            own_scale = scale[j]
            for k in range(self.column_starts[j], self.column_starts[j + 1]):
                lanes.prefetch(values + sources[min(k + FORESIGHT, last)])
                column[place[rows[k]]] = values[sources[k]] * scale[rows[k]] * own_scale
        for k in range(self.child_starts[f], self.child_starts[f + 1]):
            child = self.records + self.children[k]
            home = self.parts + self.part_of[self.children[k]]
            add_leftover(front, child, home, desk)
            if home == part:
                part.leftovers.used = min(part.leftovers.used, child.leftover)
        return DONE

    def solve(self, vector):
        cdef const double* right_side = reals(vector, self.n)
        result = np.empty(self.n)
        cdef double* solution = reals(result, self.n)
        cdef int i
        if not self.is_whole:
            raise ValueError("the last factorisation was not completed")
        self.threads = start_threads(self.wanted_threads)
        with nogil:
            for i in range(self.n):
                self.x[i] = self.scale[i] * right_side[self.order[i]]
            run_tasks(forward_task, <void*>self, self.top, self.threads)
            for i in range(self.spilled.shape[0]):
                self.x[self.spill_rows[i]] += self.spilled[i]
            self.forward(self.top, self.desks)
            self.backward(self.top, self.desks)
            run_tasks(backward_task, <void*>self, self.top, self.threads)
            for i in range(self.n):
                solution[self.order[i]] = self.scale[i] * self.x[i]
        return result

    cdef void forward(self, int number, Desk* desk) noexcept nogil:
        cdef const int* indices = <int*>self.parts[number].indices.data
        cdef const double* factors = <double*>self.parts[number].factors.data
        cdef const Record* record
        cdef int k, row
        for k in range(self.part_starts[number], self.part_starts[number + 1]):
            record = self.records + self.scheduled[k]
            forward_front(record, indices + record.index, factors + record.factor, &self.x[0], desk)
        for k in range(self.spill_starts[number], self.spill_starts[number + 1]):
            row = self.spill_rows[k]
            self.spilled[k], desk.spill[row] = desk.spill[row], 0

    cdef void backward(self, int number, Desk* desk) noexcept nogil:
        cdef const int* indices = <int*>self.parts[number].indices.data
        cdef const double* factors = <double*>self.parts[number].factors.data
        cdef const Record* record
        cdef double* x = &self.x[0]
        cdef int k
        for k in range(self.part_starts[number + 1] - 1, self.part_starts[number] - 1, -1):
            record = self.records + self.scheduled[k]
            backward_front(record, indices + record.index, factors + record.factor, x, desk)


cdef void factor_task(void* owner, int part, int thread) noexcept nogil:
    cdef Desk* desk = (<Multifrontal>owner).desks + thread
    (<Multifrontal>owner).parts[part].status = (<Multifrontal>owner).factor_part(part, desk, 1)


cdef void forward_task(void* owner, int part, int thread) noexcept nogil:
    (<Multifrontal>owner).forward(part, (<Multifrontal>owner).desks + thread)


cdef void backward_task(void* owner, int part, int thread) noexcept nogil:
    (<Multifrontal>owner).backward(part, (<Multifrontal>owner).desks + thread)


cdef inline const int* rows_left(const Record* child, const Part* home) noexcept nogil:
    return <int*>home.indices.data + child.index + child.eliminated


cdef inline void add_leftover(
    Front* front, const Record* child, const Part* home, Desk* desk
) noexcept nogil:
    """The child's rows keep their order in the front, so a lower triangle stays one."""
    cdef Size size = child.size - child.eliminated, i, j
    cdef const int* index = rows_left(child, home)
    cdef const double* source = <double*>home.leftovers.data + child.leftover
    cdef int* places = desk.child_places
    cdef double* column
    for i in range(size):
        places[i] = desk.place[index[i]]
    for j in range(size):
        column, i = front.entries + places[j] * front.stride, j
        source -= j
        while i + 8 <= size:
            if places[i + 7] - places[i] == 7:
                lanes.add_eight(column + places[i], source + i)
                i += 8
            else:
                for _ in range(4):
                    column[places[i]] += source[i]
                    i += 1
        while i < size:
            column[places[i]] += source[i]
            i += 1
        source += size


cdef inline bint keep(Front* front, Record* record, Part* part) noexcept nogil:
    """Store the front's part of the factors, and what it leaves over, if there is the memory."""
    cdef Size size = front.size, done = record.eliminated, left = size - done, j = 0
    cdef const double* d = front.diagonal
    cdef const double* e = front.coupling
    cdef double determinant
    record.factor, record.leftover = part.factors.used, part.leftovers.used
    cdef double* target = <double*>extend(&part.factors, done * (2 * size - done + 3) // 2, 8)
    cdef double* leftover = <double*>extend(&part.leftovers, left * (left + 1) // 2, 8)
    if target == NULL or leftover == NULL:
        return False
    while j < done:
        if e[j] == 0:
            target[j], target[done + j] = 1 / d[j], 0
            j += 1
        else:
            determinant = d[j] * d[j + 1] - e[j] * e[j]
            target[j], target[j + 1] = d[j + 1] / determinant, d[j] / determinant
            target[done + j], target[done + j + 1] = -e[j] / determinant, 0
            j += 2
    target += 2 * done
    for j in range(done):
        target = lanes.copied(target, front.entries + j * (front.stride + 1) + 1, size - j - 1)
    for j in range(done, size):
        leftover = lanes.copied(leftover, front.entries + j * (front.stride + 1), size - j)
    return True
