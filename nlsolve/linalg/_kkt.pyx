# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The loops between the whole KKT system and the smaller one that is factorised."""

cimport cython

import numpy as np

from nlsolve.linalg._sparse import compress


@cython.final
cdef class Reduction:
    """`place` is each variable's row in the smaller system, or −1 if it is eliminated."""

    cdef readonly object column_starts, rows
    cdef int n, m, kept, nonzeros
    cdef const int[::1] place, hessian_rows, hessian_columns, jacobian_rows, jacobian_columns
    cdef const int[::1] positions  # of the diagonal, the Hessian and the Jacobian, in turn
    cdef const int[::1] lone  # the Jacobian entries of the eliminated variables
    cdef const double[::1] hessian, sigma, jacobian
    cdef double delta_w, delta_c

    def __init__(self, int m, hessian, jacobian, place):
        self.n, self.m, self.kept = len(place), m, np.count_nonzero(place >= 0)
        self.place = place
        self.hessian_rows, self.hessian_columns = hessian
        self.jacobian_rows, self.jacobian_columns = jacobian
        diagonal = np.arange(self.kept + m, dtype=np.int32)
        below, across = self.kept + jacobian.rows, place[jacobian.columns]
        self.lone = np.flatnonzero(across < 0).astype(np.int32)
        # An eliminated variable's entry ends up on the diagonal of its row.
        rows = np.concatenate([diagonal, place[hessian.rows], below])
        across = np.where(across < 0, below, across)
        columns = np.concatenate([diagonal, place[hessian.columns], across])
        self.column_starts, self.rows, self.positions = compress(rows, columns, self.kept + m)
        self.nonzeros = len(self.rows)

    def assemble(
        self, const double[::1] hessian, const double[::1] sigma, const double[::1] jacobian,
        double delta_w, double delta_c,
    ):
        cdef double[::1] values = np.zeros(self.nonzeros)
        cdef const int* positions = &self.positions[0]
        cdef Py_ssize_t k, j
        self.hessian, self.sigma, self.jacobian = hessian, sigma, jacobian
        self.delta_w, self.delta_c = delta_w, delta_c
        for j in range(self.n):
            if self.place[j] >= 0:
                values[positions[self.place[j]]] = sigma[j] + delta_w
        for k in range(self.m):
            values[positions[self.kept + k]] = -delta_c
        positions += self.kept + self.m
        for k in range(hessian.shape[0]):
            values[positions[k]] += hessian[k]
        positions += hessian.shape[0]
        for k in range(jacobian.shape[0]):
            j = self.jacobian_columns[k]
            if self.place[j] >= 0:
                values[positions[k]] += jacobian[k]
            else:
                values[positions[k]] -= jacobian[k] * jacobian[k] / (sigma[j] + delta_w)
        return values.base

    def reduce(self, const double[::1] right_side):
        cdef double[::1] reduced = np.empty(self.kept + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            if self.place[j] >= 0:
                reduced[self.place[j]] = right_side[j]
        for i in range(self.m):
            reduced[self.kept + i] = right_side[self.n + i]
        for i in range(self.lone.shape[0]):
            k = self.lone[i]
            j = self.jacobian_columns[k]
            reduced[self.kept + self.jacobian_rows[k]] -= (
                self.jacobian[k] * right_side[j] / (self.sigma[j] + self.delta_w)
            )
        return reduced.base

    def expand(self, const double[::1] right_side, const double[::1] reduced):
        cdef double[::1] solution = np.empty(self.n + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            if self.place[j] >= 0:
                solution[j] = reduced[self.place[j]]
        for i in range(self.m):
            solution[self.n + i] = reduced[self.kept + i]
        for i in range(self.lone.shape[0]):
            k = self.lone[i]
            j = self.jacobian_columns[k]
            solution[j] = (
                right_side[j] - self.jacobian[k] * reduced[self.kept + self.jacobian_rows[k]]
            ) / (self.sigma[j] + self.delta_w)
        return solution.base

    def residual(self, const double[::1] right_side, const double[::1] solution):
        """Of the whole system."""
        cdef double[::1] residual = np.empty(self.n + self.m)
        cdef Py_ssize_t i, j, k
        for j in range(self.n):
            residual[j] = right_side[j] - (self.sigma[j] + self.delta_w) * solution[j]
        for i in range(self.n, self.n + self.m):
            residual[i] = right_side[i] + self.delta_c * solution[i]
        for k in range(self.hessian.shape[0]):
            i, j = self.hessian_rows[k], self.hessian_columns[k]
            residual[i] -= self.hessian[k] * solution[j]
            if i != j:
                residual[j] -= self.hessian[k] * solution[i]
        for k in range(self.jacobian.shape[0]):
            i, j = self.n + self.jacobian_rows[k], self.jacobian_columns[k]
            residual[i] -= self.jacobian[k] * solution[j]
            residual[j] -= self.jacobian[k] * solution[i]
        return residual.base
