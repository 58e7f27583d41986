# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Reweighted least squares for the logarithms of sizes, by conjugate gradients.

The unknowns u are those of the n variables, then those of the functions. Logarithms are to base 2,
and one that is not finite stands for no evidence.
"""

cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memset

from nlsolve.support._span cimport Span, integers, items, reals, span

from numpy import empty, zeros


cdef enum:
    MOST_KINDS = 5  # of direct evidence

cdef double OUTLIER = 3  # a misfit from which its weight falls, as in Huber's estimator
cdef double PRIOR = 1e-6  # keeps an unknown without evidence where it is


cdef inline double robust(double misfit, bint trusting) noexcept:
    return 1 if trusting or fabs(misfit) <= OUTLIER else OUTLIER / fabs(misfit)


cdef struct Direct:
    # u[first + k] ≈ logarithms[k] where doubtful[k] is `of_doubt`; another weight if u is less.
    Py_ssize_t first, size
    const double* logarithms
    const char* doubtful
    char of_doubt
    double weight, weight_if_less


@cython.final
cdef class Fit:
    cdef readonly object logarithms  # u
    cdef list arrays, derivatives  # the first owns what the pointers point to
    cdef Py_ssize_t n, size, entries, kinds
    cdef const int* rows
    cdef const int* columns
    cdef double* u
    cdef double* diagonal
    cdef double* residual
    cdef double* direction
    cdef double* image
    cdef double* couplings
    cdef Direct[2 * MOST_KINDS] direct

    def __init__(self, rows, columns, int n, int functions):
        self.n, self.size, self.entries = n, n + functions, len(rows)
        self.rows, self.columns = integers(rows, self.entries), integers(columns, self.entries)
        self.logarithms, work = zeros(self.size), empty(4 * self.size + self.entries)
        self.arrays, self.derivatives = [rows, columns, work], []
        self.u, self.diagonal = reals(self.logarithms, self.size), reals(work, -1)
        self.residual, self.direction = self.diagonal + self.size, self.diagonal + 2 * self.size
        self.image, self.couplings = self.direction + self.size, self.direction + 2 * self.size

    def add_direct(self, int first, logarithms, doubtful, tuple kinds):
        """For each kind in turn, u[first + k] ≈ its logarithms[k], unless that is doubtful.

        A kind is its two weights: where u comes out greater, and where it comes out less.
        """
        cdef Span given = span(logarithms)
        cdef const char* doubts = <char*>items(doubtful, 1, given.size).data
        cdef Py_ssize_t k, size = given.size // len(kinds)
        if self.kinds + len(kinds) > MOST_KINDS or first + size > self.size:
            raise ValueError("there is no place for that evidence")
        self.arrays += logarithms, doubtful
        for k, (weight, if_less) in enumerate(kinds):
            self.direct[self.kinds] = Direct(
                first, size, given.data + k * size, doubts + k * size, False, weight, if_less
            )
            self.kinds += 1

    def admit_doubtful(self, double weight):
        """Once: give that weight to all the doubtful ones of each kind together. Are there any?"""
        cdef Py_ssize_t kind, k, count, firm = self.kinds
        cdef Direct evidence
        for kind in range(firm):
            evidence, count = self.direct[kind], 0
            for k in range(evidence.size):
                count += evidence.doubtful[k] and isfinite(evidence.logarithms[k])
            if count and self.kinds < 2 * MOST_KINDS:
                evidence.weight = evidence.weight_if_less = weight / count
                evidence.of_doubt = True
                self.direct[self.kinds] = evidence
                self.kinds += 1
        return self.kinds > firm

    def set_derivatives(self, int order, logarithms):
        """u[row] ≈ logarithms[k] + order·u[column], with a weight of 1 for each column in all."""
        cdef const double* given = reals(logarithms, self.entries)
        weights = zeros(self.n)
        cdef double* shares = reals(weights, self.n)
        cdef Py_ssize_t k
        for k in range(self.entries):
            shares[self.columns[k]] += isfinite(given[k]) != 0
        for k in range(self.n):
            shares[k] = 1 / max(1.0, shares[k])
        self.derivatives[order - 1:] = [(order, logarithms, weights)]

    def improve(self, int most_steps, bint trusting, double close):
        """One round of least squares. If `trusting`, nothing is taken for an outlier.

        It ends when no unknown would move by more than `close` on its own.
        """
        cdef Py_ssize_t k
        for k in range(self.size):
            self.diagonal[k], self.residual[k] = PRIOR, 0
        memset(self.couplings, 0, self.entries * sizeof(double))
        for k in range(self.kinds):
            self.weigh_direct(self.direct[k], trusting)
        for order, logarithms, shares in self.derivatives:
            self.weigh_derivatives(order, reals(logarithms, -1), reals(shares, -1), trusting)
        self.descend(most_steps, close)

    cdef void weigh_direct(self, Direct evidence, bint trusting) noexcept:
        cdef double misfit, w
        cdef Py_ssize_t k, first = evidence.first
        for k in range(evidence.size):
            if evidence.doubtful[k] == evidence.of_doubt and isfinite(evidence.logarithms[k]):
                misfit = evidence.logarithms[k] - self.u[first + k]
                w = evidence.weight_if_less if trusting or misfit > 0 else evidence.weight
                w *= robust(misfit, trusting)
                self.diagonal[first + k] += w
                self.residual[first + k] += w * misfit

    cdef void weigh_derivatives(
        self, double order, const double* logarithms, const double* shares, bint trusting
    ) noexcept:
        """A row's sums stay in registers over its neighbouring entries."""
        cdef double misfit, w, own, diagonal, residual
        cdef Py_ssize_t i, j, k = 0
        while k < self.entries:
            i = self.n + self.rows[k]
            own, diagonal, residual = self.u[i], self.diagonal[i], self.residual[i]
            while k < self.entries and self.n + self.rows[k] == i:
                if isfinite(logarithms[k]):
                    j = self.columns[k]
                    misfit = logarithms[k] + order * self.u[j] - own
                    w = shares[j] * robust(misfit, trusting)
                    diagonal, residual = diagonal + w, residual + w * misfit
                    self.diagonal[j] += w * order * order
                    self.couplings[k] += w * order
                    self.residual[j] -= w * order * misfit
                k += 1
            self.diagonal[i], self.residual[i] = diagonal, residual

    cdef void subtract_couplings(self, const double* direction, double* image) noexcept:
        """Neighbouring entries of one row are summed apart, as a long row would wait on memory."""
        cdef Py_ssize_t k = 0, i, size = self.entries
        cdef double total, own
        while k < size:
            i, total = self.rows[k], 0
            own = direction[self.n + i]
            while k < size and self.rows[k] == i:
                total += self.couplings[k] * direction[self.columns[k]]
                image[self.columns[k]] -= self.couplings[k] * own
                k += 1
            image[self.n + i] -= total

    cdef void descend(self, int most_steps, double close) noexcept:
        """The first step moves all unknowns alike: from a few anchors, that would take many."""
        cdef Py_ssize_t size = self.size, k
        cdef double* direction = self.direction
        cdef double* image = self.image
        cdef double* r = self.residual
        cdef double slope = 0, curvature, length, previous, largest, scaled
        cdef int step
        for k in range(size):
            slope, direction[k] = slope + r[k], 1
        for step in range(most_steps):
            for k in range(size):
                image[k] = self.diagonal[k] * direction[k]
            self.subtract_couplings(direction, image)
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
