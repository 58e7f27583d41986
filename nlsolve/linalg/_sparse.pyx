# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Products with matrices in triplets. The caller vouches for the indices and the sizes."""


def add_product(
    const int[::1] rows, const int[::1] columns, const double[::1] values,
    const double[::1] vector, double[::1] result,
):
    """result += matrix·vector."""
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        result[rows[k]] += values[k] * vector[columns[k]]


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
