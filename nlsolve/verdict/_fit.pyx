# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Reweighted least squares for the logarithms of sizes, by conjugate gradients.

The unknowns u are those of the n variables, then those of the functions. Logarithms are to base 2,
and one that is not finite stands for no evidence.
"""

cimport cython
from libc.math cimport fabs, isfinite

import numpy as np

cdef double OUTLIER = 3  # a misfit from which its weight falls, as in Huber's estimator
cdef double PRIOR = 1e-6  # keeps an unknown without evidence where it is


cdef inline double robust(double misfit, bint trusting) noexcept:
    return 1 if trusting or fabs(misfit) <= OUTLIER else OUTLIER / fabs(misfit)


@cython.final
cdef class Fit:
    cdef const int[::1] rows, columns
    cdef int n
    cdef double[::1] u, diagonal, couplings, residual
    cdef list direct, derivatives

    def __init__(self, rows, columns, int n, int functions):
        self.rows, self.columns, self.n = rows, columns, n
        self.u, self.diagonal, self.residual = np.zeros((3, n + functions))
        self.couplings = np.zeros(len(rows))
        self.direct, self.derivatives = [], []

    @property
    def logarithms(self):
        return np.asarray(self.u)

    def add_direct(self, int first, logarithms, double weight, double weight_if_less):
        """u[first + k] ≈ logarithms[k], with another weight where u comes out less."""
        self.direct.append((first, logarithms, weight, weight_if_less))

    def set_derivatives(self, int order, const double[::1] logarithms):
        """u[row] ≈ logarithms[k] + order·u[column], with a weight of 1 for each column in all."""
        cdef double[::1] shares = np.zeros(self.n)
        cdef Py_ssize_t k
        for k in range(logarithms.shape[0]):
            shares[self.columns[k]] += isfinite(logarithms[k])
        for k in range(self.n):
            shares[k] = 1 / max(1.0, shares[k])
        self.derivatives[order - 1:] = [(order, logarithms, shares)]

    def improve(self, int most_steps, bint trusting, double close):
        """One round of least squares. If `trusting`, nothing is taken for an outlier.

        It ends when no unknown would move by more than `close` on its own.
        """
        self.diagonal[:] = PRIOR
        self.residual[:] = 0
        self.couplings[:] = 0
        for first, logarithms, weight, weight_if_less in self.direct:
            self.weigh_direct(first, logarithms, weight, weight_if_less, trusting)
        for order, logarithms, shares in self.derivatives:
            self.weigh_derivatives(order, logarithms, shares, trusting)
        self.descend(most_steps, close)

    cdef void weigh_direct(
        self, int first, const double[::1] logarithms, double weight, double weight_if_less,
        bint trusting,
    ) noexcept:
        cdef double misfit, w
        cdef Py_ssize_t k
        for k in range(logarithms.shape[0]):
            if isfinite(logarithms[k]):
                misfit = logarithms[k] - self.u[first + k]
                w = weight_if_less if trusting or misfit > 0 else weight
                w *= robust(misfit, trusting)
                self.diagonal[first + k] += w
                self.residual[first + k] += w * misfit

    cdef void weigh_derivatives(
        self, double order, const double[::1] logarithms, const double[::1] shares, bint trusting
    ) noexcept:
        cdef double misfit, w
        cdef Py_ssize_t i, j, k
        for k in range(logarithms.shape[0]):
            if isfinite(logarithms[k]):
                i, j = self.n + self.rows[k], self.columns[k]
                misfit = logarithms[k] + order * self.u[j] - self.u[i]
                w = shares[j] * robust(misfit, trusting)
                self.diagonal[i] += w
                self.diagonal[j] += w * order * order
                self.couplings[k] += w * order
                self.residual[i] += w * misfit
                self.residual[j] -= w * order * misfit

    cdef void subtract_couplings(self, const double* direction, double* image) noexcept:
        """Neighbouring entries of one row are summed apart, as a long row would wait on memory."""
        cdef Py_ssize_t k = 0, i, size = self.couplings.shape[0]
        cdef double total, own
        while k < size:
            i, total = self.rows[k], 0
            own = direction[self.n + i]
            while k < size and self.rows[k] == i:
                total += self.couplings[k] * direction[self.columns[k]]
                image[self.columns[k]] -= self.couplings[k] * own
                k += 1
            image[self.n + i] -= total

    cdef void descend(self, int most_steps, double close) except *:
        """The first step moves all unknowns alike: from a few anchors, that would take many."""
        cdef Py_ssize_t size = self.u.shape[0], k
        cdef double[::1] direction = np.ones(size), image = np.empty(size), r = self.residual
        cdef double slope = 0, curvature, length, previous, largest, scaled
        cdef int step
        for k in range(size):
            slope += r[k]
        for step in range(most_steps):
            for k in range(size):
                image[k] = self.diagonal[k] * direction[k]
            self.subtract_couplings(&direction[0], &image[0])
            curvature = 0
            for k in range(size):
                curvature += direction[k] * image[k]
            length = slope / curvature if curvature > 0 else 0
            previous, slope, largest = slope, 0, 0
            for k in range(size):
                self.u[k] += length * direction[k]
                r[k] -= length * image[k]
                image[k] = scaled = r[k] / self.diagonal[k]
                slope += r[k] * scaled
                largest = max(largest, fabs(scaled))
            if largest < close:
                return
            length = slope / previous if step else 0
            for k in range(size):
                direction[k] = image[k] + length * direction[k]
