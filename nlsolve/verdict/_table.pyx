# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Sums over the rows and columns of a table of triplets. The caller vouches for the indices."""

from libc.math cimport fabs

from nlsolve.support._span cimport integers, reals

from numpy import empty, int32, zeros


def with_full_row(of_rows, of_columns, int row, int width):
    """The pattern, followed by all the entries of that row."""
    cdef Py_ssize_t k, size = len(of_rows)
    cdef const int* old_rows = integers(of_rows, size)
    cdef const int* old_columns = integers(of_columns, size)
    result = empty(size + width, int32), empty(size + width, int32)
    cdef int* rows = integers(result[0], size + width)
    cdef int* columns = integers(result[1], size + width)
    for k in range(size):
        rows[k], columns[k] = old_rows[k], old_columns[k]
    for k in range(width):
        rows[size + k], columns[size + k] = row, k
    return result


cdef class Table:
    cdef object of_rows, of_columns
    cdef const int* row
    cdef const int* column
    cdef Py_ssize_t size, height, width

    def __init__(self, rows, columns, Py_ssize_t height, Py_ssize_t width):
        self.of_rows, self.of_columns = rows, columns
        self.size, self.height, self.width = len(rows), height, width
        self.row, self.column = integers(rows, self.size), integers(columns, self.size)

    def row_sums(self, entries, column_sizes):
        """Σ |value|·size, in each row."""
        cdef const double* values = reals(entries, self.size)
        cdef const double* sizes = reals(column_sizes, self.width)
        result = zeros(self.height)
        cdef double* total = reals(result, self.height)
        cdef Py_ssize_t k
        for k in range(self.size):
            total[self.row[k]] += fabs(values[k]) * sizes[self.column[k]]
        return result

    def row_maxima(self, entries, column_sizes):
        cdef const double* values = reals(entries, self.size)
        cdef const double* sizes = reals(column_sizes, self.width)
        result = zeros(self.height)
        cdef double* most = reals(result, self.height)
        cdef Py_ssize_t k
        for k in range(self.size):
            most[self.row[k]] = max(most[self.row[k]], fabs(values[k]) * sizes[self.column[k]])
        return result

    def column_sums(self, entries, row_weights):
        """Σ value·weight and Σ |value·weight|, in each column."""
        cdef const double* values = reals(entries, self.size)
        cdef const double* weights = reals(row_weights, self.height)
        sums, magnitudes = zeros(self.width), zeros(self.width)
        cdef double* net = reals(sums, self.width)
        cdef double* gross = reals(magnitudes, self.width)
        cdef double term
        cdef Py_ssize_t k
        for k in range(self.size):
            term = values[k] * weights[self.row[k]]
            net[self.column[k]] += term
            gross[self.column[k]] += fabs(term)
        return sums, magnitudes

    def column_shares(self, entries, row_sizes):
        """The largest |value| over its row's size, in each column. A size may be 0."""
        cdef const double* values = reals(entries, self.size)
        cdef const double* sizes = reals(row_sizes, self.height)
        result = zeros(self.width)
        cdef double* largest = reals(result, self.width)
        cdef double size
        cdef Py_ssize_t k
        for k in range(self.size):
            size = sizes[self.row[k]]
            if fabs(values[k]) > largest[self.column[k]] * size and size > 0:
                largest[self.column[k]] = fabs(values[k]) / size
        return result
