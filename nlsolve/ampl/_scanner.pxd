cimport cython


@cython.final
cdef class Scanner:
    cdef bytes data
    cdef const unsigned char* text
    cdef Py_ssize_t at, size
    cdef Py_ssize_t mark  # where the token being read began
    cdef bint binary, swapped
    cdef int integer_width, opcode_width

    cdef int fail(self, str message) except -1
    cdef bint finished(self) noexcept
    cdef int tag(self) except -1
    cdef int end_line(self) except -1
    cdef int integer(self, long long low, long long high, str what) except? -1
    cdef int count(self, int low, str what) except? -1
    cdef int opcode(self) except -1
    cdef double real(self) except? -1
    cdef double real_or_nan(self) except? -1
    cdef double whole_number(self, int width) except? -1
    cdef bytes name(self)
    cdef bytes string(self)

    cdef int _raw(self, void* target, int width) except -1
    cdef long long _integer(self, int width, str what) except? -1
    cdef int _start_field(self, str what) except -1
    cdef int _unexpected(self, str what) except -1
    cdef bytes _take(self, Py_ssize_t length)
