cimport cython


@cython.final
cdef class Front:
    # A dense symmetric matrix, of which the lower triangle is stored by columns. Eliminating a
    # pivot overwrites its column with that of L.
    cdef double* entries
    cdef int* index  # for each row, that of the whole matrix
    cdef Py_ssize_t size
    # For each pivot: the entry of D, and the one below it, which only a 2×2 block's first has.
    cdef double* diagonal
    cdef double* coupling
    cdef double threshold, smallest_pivot
    cdef int negative

    cdef double* weighted
    cdef double* product
    cdef object entry_array, weighted_array, product_array
    cdef Py_ssize_t capacity

    cdef int reset(self, Py_ssize_t size) except -1
    cdef int eliminate(self, int candidates) except -1

    cdef int _eliminate_range(self, int first, int end) except -1
    cdef int _eliminate_panel(self, int first, int end) noexcept
    cdef int _choose(self, int first, int end, int candidate) noexcept
    cdef double _largest(self, int first, int column, int skipped) noexcept
    cdef void _swap(self, int i, int j) noexcept
    cdef void _pivot_1x1(self, int k, int end) noexcept
    cdef void _pivot_2x2(self, int k, int end) noexcept
    cdef int _update(self, int first, int last, int begin, int end) except -1
    cdef void _weigh(self, int first, int last, int column, double* target) noexcept
