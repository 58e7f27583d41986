cimport cython


cdef void* enlarge(void* data, Py_ssize_t* room, Py_ssize_t needed, size_t item) except NULL nogil
cdef void sort(int* items, Py_ssize_t size) noexcept nogil


@cython.final
cdef class IntBuffer:
    cdef int* data
    cdef Py_ssize_t size, capacity

    cdef inline int push(self, int value) except -1 nogil:
        if self.size == self.capacity:
            self.data = <int*>enlarge(self.data, &self.capacity, self.size + 1, sizeof(int))
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef inline int* extend(self, Py_ssize_t count) except NULL nogil:
        """Room for that many more items."""
        if self.size + count >= self.capacity:
            self.data = <int*>enlarge(self.data, &self.capacity, self.size + count, sizeof(int))
        self.size += count
        return self.data + self.size - count

    cdef object take(self)


@cython.final
cdef class RealBuffer:
    cdef double* data
    cdef Py_ssize_t size, capacity

    cdef inline int push(self, double value) except -1 nogil:
        if self.size == self.capacity:
            self.data = <double*>enlarge(self.data, &self.capacity, self.size + 1, sizeof(double))
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef inline double* extend(self, Py_ssize_t count) except NULL nogil:
        """Room for that many more items."""
        if self.size + count >= self.capacity:
            self.data = <double*>enlarge(
                self.data, &self.capacity, self.size + count, sizeof(double)
            )
        self.size += count
        return self.data + self.size - count

    cdef object take(self)
