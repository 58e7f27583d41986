# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The loops between the whole KKT system and the smaller one that is factorised."""

cimport cython

from nlsolve.support._span cimport integers, items, reals

from numpy import empty, int32, zeros

from nlsolve.linalg._sparse import compress


@cython.final
cdef class Reduction:
    cdef readonly object column_starts, rows
    cdef int n, m, kept, nonzeros, hessian_size, jacobian_size, lone_size
    cdef list arrays  # which own the indices
    cdef int* place  # each variable's row in the smaller system, or −1 if it is eliminated
    cdef int* lone  # the Jacobian entries of the eliminated variables
    cdef const int* positions  # of the diagonal, the Hessian and the Jacobian, in turn
    cdef const int* hessian_rows
    cdef const int* hessian_columns
    cdef const int* jacobian_rows
    cdef const int* jacobian_columns
    cdef object blocks  # which own the next three
    cdef const double* hessian
    cdef const double* sigma
    cdef const double* jacobian
    cdef double delta_w, delta_c

    def __init__(self, int m, hessian, jacobian, bounded):
        self.n, self.m, self.arrays = len(bounded), m, []
        self.hessian_size, self.jacobian_size = len(hessian.rows), len(jacobian.rows)
        self.hessian_rows = self.owned(hessian.rows, self.hessian_size)
        self.hessian_columns = self.owned(hessian.columns, self.hessian_size)
        self.jacobian_rows = self.owned(jacobian.rows, self.jacobian_size)
        self.jacobian_columns = self.owned(jacobian.columns, self.jacobian_size)
        self.place = self.owned(zeros(self.n, int32), self.n)
        self.choose(<char*>items(bounded, 1, self.n).data)
        self.lone = self.owned(empty(self.n - self.kept, int32), self.n - self.kept)
        self.lay_out()

    cdef int* owned(self, indices, Py_ssize_t size) except? NULL:
        self.arrays.append(indices)
        return integers(indices, size)

    cdef void choose(self, const char* bounded) noexcept:
        cdef int* entries = self.place  # of each variable, where those of W count twice
        cdef Py_ssize_t j, k
        for k in range(self.jacobian_size):
            entries[self.jacobian_columns[k]] += 1
        for k in range(self.hessian_size):
            entries[self.hessian_rows[k]] = entries[self.hessian_columns[k]] = 2
        for j in range(self.n):
            self.place[j] = -1 if bounded[j] and entries[j] == 1 else self.kept
            self.kept += self.place[j] >= 0

    cdef int lay_out(self) except -1:
        cdef Py_ssize_t k, order = self.kept + self.m
        cdef Py_ssize_t size = order + self.hessian_size + self.jacobian_size
        triplets = empty(size, int32), empty(size, int32)
        cdef int* rows = integers(triplets[0], size)
        cdef int* columns = integers(triplets[1], size)
        for k in range(order):
            rows[k] = columns[k] = k
        rows, columns = rows + order, columns + order
        for k in range(self.hessian_size):
            rows[k] = self.place[self.hessian_rows[k]]
            columns[k] = self.place[self.hessian_columns[k]]
        rows, columns = rows + self.hessian_size, columns + self.hessian_size
        for k in range(self.jacobian_size):
            rows[k] = self.kept + self.jacobian_rows[k]
            columns[k] = self.place[self.jacobian_columns[k]]
            if columns[k] < 0:  # an eliminated variable's entry ends up on the diagonal of its row
                columns[k], self.lone[self.lone_size] = rows[k], k
                self.lone_size += 1
        self.column_starts, self.rows, positions = compress(*triplets, order)
        self.positions, self.nonzeros = self.owned(positions, size), len(self.rows)
        return 0

    def assemble(self, of_hessian, of_sigma, of_jacobian, double delta_w, double delta_c):
        cdef const double* hessian = reals(of_hessian, self.hessian_size)
        cdef const double* sigma = reals(of_sigma, self.n)
        cdef const double* jacobian = reals(of_jacobian, self.jacobian_size)
        self.blocks, result = (of_hessian, of_sigma, of_jacobian), zeros(self.nonzeros)
        cdef double* values = reals(result, self.nonzeros)
        cdef const int* positions = self.positions
        cdef Py_ssize_t k, j
        self.hessian, self.sigma, self.jacobian = hessian, sigma, jacobian
        self.delta_w, self.delta_c = delta_w, delta_c
        for j in range(self.n):
            if self.place[j] >= 0:
                values[positions[self.place[j]]] = sigma[j] + delta_w
        for k in range(self.m):
            values[positions[self.kept + k]] = -delta_c
        positions += self.kept + self.m
        for k in range(self.hessian_size):
            values[positions[k]] += hessian[k]
        positions += self.hessian_size
        for k in range(self.jacobian_size):
            j = self.jacobian_columns[k]
            if self.place[j] >= 0:
                values[positions[k]] += jacobian[k]
            else:
                values[positions[k]] -= jacobian[k] * jacobian[k] / (sigma[j] + delta_w)
        return result

    def reduce(self, whole):
        if self.kept == self.n:
            return whole
        cdef const double* right_side = reals(whole, self.n + self.m)
        result = empty(self.kept + self.m)
        cdef double* reduced = reals(result, self.kept + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            if self.place[j] >= 0:
                reduced[self.place[j]] = right_side[j]
        for i in range(self.m):
            reduced[self.kept + i] = right_side[self.n + i]
        for i in range(self.lone_size):
            k = self.lone[i]
            j = self.jacobian_columns[k]
            reduced[self.kept + self.jacobian_rows[k]] -= (
                self.jacobian[k] * right_side[j] / (self.sigma[j] + self.delta_w)
            )
        return result

    def expand(self, whole, of_reduced):
        if self.kept == self.n:
            return of_reduced
        cdef const double* right_side = reals(whole, self.n + self.m)
        cdef const double* reduced = reals(of_reduced, self.kept + self.m)
        result = empty(self.n + self.m)
        cdef double* solution = reals(result, self.n + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            if self.place[j] >= 0:
                solution[j] = reduced[self.place[j]]
        for i in range(self.m):
            solution[self.n + i] = reduced[self.kept + i]
        for i in range(self.lone_size):
            k = self.lone[i]
            j = self.jacobian_columns[k]
            solution[j] = (
                right_side[j] - self.jacobian[k] * reduced[self.kept + self.jacobian_rows[k]]
            ) / (self.sigma[j] + self.delta_w)
        return result

    def residual(self, whole, found):
        """Of the whole system."""
        cdef const double* right_side = reals(whole, self.n + self.m)
        cdef const double* solution = reals(found, self.n + self.m)
        result = empty(self.n + self.m)
        cdef double* residual = reals(result, self.n + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            residual[j] = right_side[j] - (self.sigma[j] + self.delta_w) * solution[j]
        for i in range(self.n, self.n + self.m):
            residual[i] = right_side[i] + self.delta_c * solution[i]
        for k in range(self.hessian_size):
            i, j = self.hessian_rows[k], self.hessian_columns[k]
            residual[i] -= self.hessian[k] * solution[j]
            if i != j:
                residual[j] -= self.hessian[k] * solution[i]
        for k in range(self.jacobian_size):
            i, j = self.n + self.jacobian_rows[k], self.jacobian_columns[k]
            residual[i] -= self.jacobian[k] * solution[j]
            residual[j] -= self.jacobian[k] * solution[i]
        return result
