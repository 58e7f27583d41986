# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The loops between the whole KKT system and the smaller one that is factorised."""

cimport cython

from nlsolve.support._span cimport reals

import numpy as np
from numpy import empty, zeros

from nlsolve.linalg._sparse import compress


@cython.final
cdef class Reduction:
    """`place` is each variable's row in the smaller system, or −1 if it is eliminated."""

    cdef readonly object column_starts, rows
    cdef int n, m, kept, nonzeros
    cdef const int[::1] place, hessian_rows, hessian_columns, jacobian_rows, jacobian_columns
    cdef const int[::1] positions  # of the diagonal, the Hessian and the Jacobian, in turn
    cdef const int[::1] lone  # the Jacobian entries of the eliminated variables
    cdef object blocks  # which own the next three
    cdef const double* hessian
    cdef const double* sigma
    cdef const double* jacobian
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

    def assemble(self, of_hessian, of_sigma, of_jacobian, double delta_w, double delta_c):
        cdef const double* hessian = reals(of_hessian, self.hessian_rows.shape[0])
        cdef const double* sigma = reals(of_sigma, self.n)
        cdef const double* jacobian = reals(of_jacobian, self.jacobian_rows.shape[0])
        self.blocks, result = (of_hessian, of_sigma, of_jacobian), zeros(self.nonzeros)
        cdef double* values = reals(result, self.nonzeros)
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
        for k in range(self.hessian_rows.shape[0]):
            values[positions[k]] += hessian[k]
        positions += self.hessian_rows.shape[0]
        for k in range(self.jacobian_rows.shape[0]):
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
        for i in range(self.lone.shape[0]):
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
        for i in range(self.lone.shape[0]):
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
        for k in range(self.hessian_rows.shape[0]):
            i, j = self.hessian_rows[k], self.hessian_columns[k]
            residual[i] -= self.hessian[k] * solution[j]
            if i != j:
                residual[j] -= self.hessian[k] * solution[i]
        for k in range(self.jacobian_rows.shape[0]):
            i, j = self.n + self.jacobian_rows[k], self.jacobian_columns[k]
            residual[i] -= self.jacobian[k] * solution[j]
            residual[j] -= self.jacobian[k] * solution[i]
        return result
