# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Partial LDLᵀ of one dense front, with 1×1 and 2×2 pivots that pass a threshold test.

A pivot passes if it puts no entry larger than 1/threshold into L (Duff and Reid, 1983). Large
updates are matrix products, which NumPy hands to BLAS.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

import numpy as np


cdef enum:
    PANEL = 12  # columns that are eliminated without blocking
    BLOCK = 96  # columns in one matrix product
    BLAS_WORK = 12000  # multiply-adds from which a product repays its call

cdef double GOOD_GROWTH = 100  # a 1×1 pivot this good is taken without looking for a 2×2 one


cdef double* start_of(double[::1] array):
    return &array[0]


@cython.final
cdef class Front:
    cdef int reset(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t column
        if size > self.capacity:
            self.capacity = size + size // 8 + 16
            self.entry_array = np.empty(self.capacity * self.capacity)
            self.weighted_array = np.empty(BLOCK * self.capacity)
            self.product_array = np.empty(BLOCK * self.capacity)
            self.entries = start_of(self.entry_array)
            self.weighted = start_of(self.weighted_array)
            self.product = start_of(self.product_array)
        self.size = size
        if size <= 32:
            memset(self.entries, 0, size * size * sizeof(double))
        else:
            for column in range(size):
                memset(self.entries + column * (size + 1), 0, (size - column) * sizeof(double))
        return 0

    cdef int eliminate(self, int candidates) except -1:
        """Eliminate as many of the first rows as pass, moving those to the top. Return how many."""
        cdef int done = self._eliminate_range(0, candidates)
        self._update(0, done, candidates, self.size)
        return done

    cdef int _eliminate_range(self, int first, int end) except -1:
        """The same within columns that are up to date, by halves, so most work is in products."""
        cdef int middle, reached, done = first
        if end - first > PANEL:
            middle = first + (end - first) // 4 * 2
            done = self._eliminate_range(first, middle)
            self._update(first, done, middle, end)
            if 4 * (done - first) >= middle - first:
                return self._eliminate_range(done, end)
            # Most have failed, so their partners must lie further on: bring the others forward.
            for reached in range(min(middle - done, end - middle)):
                self._swap(done + reached, end - 1 - reached)
            first, middle = done, done + (end - done) // 2
            done = self._eliminate_range(first, middle)
            self._update(first, done, middle, end)
            if 4 * (done - first) >= middle - first:
                return self._eliminate_range(done, end)
        return self._eliminate_panel(done, end)

    cdef int _eliminate_panel(self, int first, int end) noexcept:
        cdef int candidate = first, failures = 0, partner
        while failures < end - first:
            if candidate < first or candidate >= end:
                candidate = first
            partner = self._choose(first, end, candidate)
            if partner < 0:
                failures, candidate = failures + 1, candidate + 1
                continue
            self._swap(first, min(candidate, partner))
            if partner == candidate:
                self._pivot_1x1(first, end)
                first += 1
            else:
                self._swap(first + 1, max(candidate, partner))
                self._pivot_2x2(first, end)
                first += 2
            failures, candidate = 0, candidate + 1
        return first

    cdef int _choose(self, int first, int end, int candidate) noexcept:
        """The candidate itself for a 1×1 pivot, its partner for a 2×2 one, or −1."""
        cdef Py_ssize_t n = self.size
        cdef double* f = self.entries
        cdef double a = f[candidate * (n + 1)], b = 0, c, entry, determinant
        cdef double single = INFINITY, paired = INFINITY, own, other
        cdef int i, partner = -1
        if a != 0:
            single = self._largest(first, candidate, -1) / fabs(a)
            if single <= GOOD_GROWTH:
                return candidate
        for i in range(first, end):
            entry = f[min(i, candidate) * n + max(i, candidate)]
            if i != candidate and fabs(entry) > fabs(b):
                b, partner = entry, i
        if partner >= 0:
            c = f[partner * (n + 1)]
            determinant = fabs(a * c - b * b)
            if determinant > 0.1 * b * b and determinant > 1e-280:  # else it has cancelled
                own = self._largest(first, candidate, partner)
                other = self._largest(first, partner, candidate)
                paired = max(fabs(c) * own + fabs(b) * other, fabs(b) * own + fabs(a) * other)
                paired /= determinant
        if not min(single, paired) * self.threshold <= 1:
            return -1
        return partner if paired < single else candidate

    cdef double _largest(self, int first, int column, int skipped) noexcept:
        """The largest entry off the diagonal in what is left of a column, but for one row."""
        cdef Py_ssize_t n = self.size, i
        cdef double* f = self.entries
        cdef double largest = 0
        for i in range(first, column):
            if i != skipped:
                largest = max(largest, fabs(f[i * n + column]))
        f += column * n
        if skipped > column:
            largest = max(largest, largest_of(f + column + 1, skipped - column - 1))
            column = skipped
        return max(largest, largest_of(f + column + 1, n - column - 1))

    cdef void _swap(self, int i, int j) noexcept:
        """Exchange rows and columns i ≤ j."""
        cdef Py_ssize_t n = self.size, k
        cdef double* f = self.entries
        if i == j:
            return
        self.index[i], self.index[j] = self.index[j], self.index[i]
        f[i * n + i], f[j * n + j] = f[j * n + j], f[i * n + i]
        for k in range(i):
            f[k * n + i], f[k * n + j] = f[k * n + j], f[k * n + i]
        for k in range(i + 1, j):
            f[i * n + k], f[k * n + j] = f[k * n + j], f[i * n + k]
        for k in range(j + 1, n):
            f[i * n + k], f[j * n + k] = f[j * n + k], f[i * n + k]

    cdef void _pivot_1x1(self, int k, int end) noexcept:
        cdef Py_ssize_t n = self.size, i, j
        cdef double* column = self.entries + k * n
        cdef double* target
        cdef double pivot = column[k], inverse = 1 / pivot, factor
        self.diagonal[k], self.coupling[k] = pivot, 0
        self.negative += pivot < 0
        self.smallest_pivot = min(self.smallest_pivot, fabs(pivot))
        for j in range(k + 1, end):
            if column[j] != 0:
                factor, target = column[j] * inverse, self.entries + j * n
                for i in range(j, n):
                    target[i] -= factor * column[i]
        for i in range(k + 1, n):
            column[i] *= inverse

    cdef void _pivot_2x2(self, int k, int end) noexcept:
        cdef Py_ssize_t n = self.size, i, j
        cdef double* left = self.entries + k * n
        cdef double* right = left + n
        cdef double* target
        cdef double a = left[k], b = left[k + 1], c = right[k + 1], determinant = a * c - b * b
        cdef double first, second, largest = max(fabs(a), fabs(b), fabs(c))
        self.diagonal[k], self.coupling[k] = a, b
        self.diagonal[k + 1], self.coupling[k + 1] = c, 0
        self.negative += 1 if determinant < 0 else 2 if a < 0 else 0
        self.smallest_pivot = min(self.smallest_pivot, fabs(determinant) / largest)
        a, b, c = c / determinant, -b / determinant, a / determinant  # the inverse
        left[k + 1] = 0
        for j in range(k + 2, end):
            if left[j] != 0 or right[j] != 0:
                first, second = a * left[j] + b * right[j], b * left[j] + c * right[j]
                target = self.entries + j * n
                for i in range(j, n):
                    target[i] -= first * left[i] + second * right[i]
        for i in range(k + 2, n):
            left[i], right[i] = a * left[i] + b * right[i], b * left[i] + c * right[i]

    cdef int _update(self, int first, int last, int begin, int end) except -1:
        """Subtract L·D·Lᵀ, for the pivots from `first` to `last`, from some later columns."""
        cdef Py_ssize_t n = self.size, pivots = last - first, column, block_end, height, i, j
        cdef double* target
        cdef double* source
        if pivots < 4 or pivots * (end - begin) * (2 * n - begin - end) < 2 * BLAS_WORK:
            for column in range(begin, end if pivots else 0):
                self._weigh(first, last, column, self.weighted)
                subtract_combination(
                    self.entries + column * (n + 1), self.entries + first * n + column,
                    self.weighted, pivots, n - column, n,
                )
            return 0
        factor = self.entry_array[first * n:last * n].reshape(pivots, n)
        while begin < end:
            block_end, height = min(begin + BLOCK, end), n - begin
            for column in range(begin, block_end):
                self._weigh(first, last, column, self.weighted + (column - begin) * pivots)
            np.matmul(
                self.weighted_array[:(block_end - begin) * pivots].reshape(-1, pivots),
                factor[:, begin:],
                self.product_array[:(block_end - begin) * height].reshape(-1, height),
            )
            for j in range(block_end - begin):
                target, source = self.entries + (begin + j) * n + begin, self.product + j * height
                for i in range(j, height):
                    target[i] -= source[i]
            begin = block_end
        return 0

    cdef void _weigh(self, int first, int last, int column, double* target) noexcept:
        """One row of L·D."""
        cdef Py_ssize_t n = self.size, k = first
        cdef double* row = self.entries + column
        cdef double left, right
        while k < last:
            left = row[k * n]
            if self.coupling[k] == 0:
                target[k - first] = self.diagonal[k] * left
                k += 1
            else:
                right = row[(k + 1) * n]
                target[k - first] = self.diagonal[k] * left + self.coupling[k] * right
                target[k - first + 1] = self.coupling[k] * left + self.diagonal[k + 1] * right
                k += 2


cdef inline double largest_of(const double* values, Py_ssize_t size) noexcept:
    cdef double a = 0, b = 0, c = 0, d = 0  # four chains, which the processor overlaps
    cdef Py_ssize_t i = 0
    while i + 4 <= size:
        a, b = max(a, fabs(values[i])), max(b, fabs(values[i + 1]))
        c, d = max(c, fabs(values[i + 2])), max(d, fabs(values[i + 3]))
        i += 4
    while i < size:
        a, i = max(a, fabs(values[i])), i + 1
    return max(max(a, b), max(c, d))


cdef inline void subtract_combination(
    double* target, const double* columns, const double* weights,
    Py_ssize_t count, Py_ssize_t length, Py_ssize_t stride,
) noexcept:
    cdef Py_ssize_t i, k = 0
    cdef const double* p
    cdef const double* q
    cdef double a, b, c, d
    while k + 4 <= count:
        p, q = columns + k * stride, columns + (k + 2) * stride
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for i in range(length):
            target[i] -= a * p[i] + b * p[i + stride] + (c * q[i] + d * q[i + stride])
        k += 4
    while k < count:
        p, a = columns + k * stride, weights[k]
        if a != 0:
            for i in range(length):
                target[i] -= a * p[i]
        k += 1
