cimport cython


cdef void* enlarge(void* data, Py_ssize_t* capacity, size_t item_size) except NULL


@cython.final
cdef class IntBuffer:
    cdef int* data
    cdef Py_ssize_t size, capacity

    cdef inline int push(self, int value) except -1:
        if self.size == self.capacity:
            self.data = <int*>enlarge(self.data, &self.capacity, sizeof(int))
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef object take(self)


@cython.final
cdef class RealBuffer:
    cdef double* data
    cdef Py_ssize_t size, capacity

    cdef inline int push(self, double value) except -1:
        if self.size == self.capacity:
            self.data = <double*>enlarge(self.data, &self.capacity, sizeof(double))
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef object take(self)
