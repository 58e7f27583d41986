# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Sums over the rows and columns of a table of triplets. The caller vouches for the indices."""

from libc.math cimport fabs

import numpy as np


def row_terms(
    const int[::1] rows, const int[::1] columns, const double[::1] values,
    const double[::1] sizes, int height,
):
    """For each row, the sum and the largest of |value|·size[column]."""
    cdef double[::1] total = np.zeros(height), largest = np.zeros(height)
    cdef double term
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        term = fabs(values[k]) * sizes[columns[k]]
        total[rows[k]] += term
        largest[rows[k]] = max(largest[rows[k]], term)
    return total.base, largest.base


def column_terms(
    const int[::1] rows, const int[::1] columns, const double[::1] values,
    const double[::1] weights, int width,
):
    """For each column, the sum of value·weight[row], and the sum of their magnitudes."""
    cdef double[::1] net = np.zeros(width), gross = np.zeros(width)
    cdef double term
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        term = values[k] * weights[rows[k]]
        net[columns[k]] += term
        gross[columns[k]] += fabs(term)
    return net.base, gross.base


def column_shares(
    const int[::1] rows, const int[::1] columns, const double[::1] values,
    const double[::1] row_sizes, int width,
):
    """For each column, the largest of |value|/size[row], over the rows that have a size."""
    cdef double[::1] largest = np.zeros(width)
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        if fabs(values[k]) > largest[columns[k]] * row_sizes[rows[k]] and row_sizes[rows[k]] > 0:
            largest[columns[k]] = fabs(values[k]) / row_sizes[rows[k]]
    return largest.base
