# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Loops over the entries of sparse matrices. The caller vouches for the indices and sizes."""

from libc.math cimport fabs
from libc.string cimport memcpy

from nlsolve.support._span cimport Span, integers, reals, span

import numpy as np
from numpy import empty, int32, zeros


def product(of_rows, of_columns, entries, factor, Py_ssize_t height, Py_ssize_t width):
    """matrix·vector, for a matrix of that shape in triplets."""
    cdef Span values = span(entries)
    cdef const int* rows = integers(of_rows, values.size)
    cdef const int* columns = integers(of_columns, values.size)
    cdef const double* vector = reals(factor, width)
    result = zeros(height)
    cdef double* out = reals(result, height)
    cdef Py_ssize_t k
    for k in range(values.size):
        out[rows[k]] += values.data[k] * vector[columns[k]]
    return result


def add_symmetric_product(
    const int[::1] rows, const int[::1] columns, const double[::1] values,
    const double[::1] vector, double[::1] result,
):
    """result += matrix·vector, given one triangle of a symmetric matrix."""
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        result[rows[k]] += values[k] * vector[columns[k]]
        if rows[k] != columns[k]:
            result[columns[k]] += values[k] * vector[rows[k]]


def compress(of_rows, of_columns, int order):
    """Triplets of a symmetric matrix as a lower triangle by columns, with ascending rows.

    Returns the column starts, the rows, and the position that each triplet adds to.
    """
    cdef int size = len(of_rows), k, entry, row, column, nonzeros = 0
    cdef const int* rows = integers(of_rows, size)
    cdef const int* columns = integers(of_columns, size)
    column_starts, cursors = zeros(order + 1, int32), zeros(2 * (order + 1), int32)
    places, sorted_entries = empty(size, int32), empty(size, int32)
    cdef int* starts = integers(column_starts, -1)
    cdef int* next_in_row = integers(cursors, -1)
    cdef int* next_in_column = next_in_row + order + 1
    cdef int* positions = integers(places, size)
    cdef int* ordered = integers(sorted_entries, size)

    # Two counting sorts: by rows into `positions`, and from there by columns.
    for k in range(size):
        next_in_row[max(rows[k], columns[k]) + 1] += 1
        next_in_column[min(rows[k], columns[k]) + 1] += 1
    for k in range(order):
        next_in_row[k + 1] += next_in_row[k]
        next_in_column[k + 1] += next_in_column[k]
    for k in range(size):
        row = max(rows[k], columns[k])
        positions[next_in_row[row]] = k
        next_in_row[row] += 1
    for k in range(size):
        column = min(rows[positions[k]], columns[positions[k]])
        ordered[next_in_column[column]] = positions[k]
        next_in_column[column] += 1

    # The distinct rows overwrite the entries that have been read.
    for k in range(size):
        entry = ordered[k]
        row, column = max(rows[entry], columns[entry]), min(rows[entry], columns[entry])
        if starts[column + 1] == 0 or ordered[nonzeros - 1] != row:
            ordered[nonzeros] = row
            nonzeros += 1
            starts[column + 1] += 1
        positions[entry] = nonzeros - 1
    for k in range(order):
        starts[k + 1] += starts[k]
    return column_starts, sorted_entries[:nonzeros].copy(), places


def adjacency(const int[::1] rows, const int[::1] columns, int order):
    """The graph of a symmetric pattern: where each node's neighbours begin, and those."""
    cdef int[::1] starts = np.zeros(order + 2, np.int32), seen = np.full(order, -1, np.int32)
    cdef int k, node, other, begin = 0, written = 0
    for k in range(rows.shape[0]):
        if rows[k] != columns[k]:
            starts[rows[k] + 2] += 1
            starts[columns[k] + 2] += 1
    for node in range(order):
        starts[node + 2] += starts[node + 1]
    cdef int[::1] neighbours = np.empty(starts[order + 1], np.int32)
    for k in range(rows.shape[0]):
        node, other = rows[k], columns[k]
        if node != other:
            neighbours[starts[node + 1]], neighbours[starts[other + 1]] = other, node
            starts[node + 1] += 1
            starts[other + 1] += 1
    for node in range(order):
        for k in range(begin, starts[node + 1]):
            if seen[neighbours[k]] != node:
                seen[neighbours[k]], neighbours[written] = node, neighbours[k]
                written += 1
        begin, starts[node + 1] = starts[node + 1], written
    return np.asarray(starts[:order + 1]), np.asarray(neighbours[:written])


cdef inline double rough_inverse_root(double value) noexcept nogil:
    """A power of 2 near 1/√value, by halving the exponent: it is quick, and rounds nothing."""
    cdef unsigned long long bits
    memcpy(&bits, &value, sizeof(bits))
    bits = (0x5FEC000000000000ULL - (bits >> 1)) & 0x7FF0000000000000ULL
    memcpy(&value, &bits, sizeof(bits))
    return value


def equilibrate(column_starts, of_rows, entries):
    """Factors s that bring the largest entry of each row of diag(s)·A·diag(s) near 1 (Ruiz)."""
    cdef int order = len(column_starts) - 1, column, k
    cdef const int* starts = integers(column_starts, order + 1)
    cdef const int* rows = integers(of_rows, starts[order])
    cdef const double* values = reals(entries, starts[order])
    result, maxima = empty(order), zeros(order)
    cdef double* scale = reals(result, order)
    cdef double* largest = reals(maxima, order)
    cdef double size, in_column
    for column in range(order):
        scale[column] = 1
    for _ in range(3):
        for column in range(order):
            in_column = largest[column]
            for k in range(starts[column], starts[column + 1]):
                size = fabs(values[k]) * scale[rows[k]] * scale[column]
                in_column = max(in_column, size)
                largest[rows[k]] = max(largest[rows[k]], size)
            # No later column has an entry in this row.
            if in_column > 1e-200:
                scale[column] *= rough_inverse_root(in_column)
            largest[column] = 0
    return result


def pair_rows(
    const int[::1] rows, const int[::1] columns, const int[::1] preferred_first, int order
):
    """A greedy matching on the entries, in the given order. Returns each partner, or itself."""
    cdef int[::1] partner = np.arange(order, dtype=np.int32)
    cdef int k, row, column
    for k in range(preferred_first.shape[0]):
        row, column = rows[preferred_first[k]], columns[preferred_first[k]]
        if partner[row] == row and partner[column] == column:
            partner[row], partner[column] = column, row
    return np.asarray(partner)
