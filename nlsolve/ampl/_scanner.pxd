cimport cython


cdef enum:
    UNLIKELY = -2147483645  # a result that may signal an error, which takes the GIL to find out


@cython.final
cdef class Scanner:
    cdef bytes data
    cdef const unsigned char* text
    cdef Py_ssize_t at, size
    cdef Py_ssize_t mark  # where the token being read began
    cdef bint binary, swapped
    cdef int integer_width, opcode_width

    cdef int fail(self, str message) except -1
    cdef int refuse(
        self, const char* message, const char* what=*, long long number=*
    ) except -1 with gil
    cdef bint finished(self) noexcept nogil
    cdef int tag(self) except -1 nogil
    cdef int end_line(self) except -1 nogil
    cdef int integer(self, int low, int high, const char* what) except? UNLIKELY nogil
    cdef int count(self, int low, const char* what) except? UNLIKELY nogil
    cdef int opcode(self) except -1 nogil
    cdef double real(self) except? UNLIKELY nogil
    cdef double real_or_nan(self) except? UNLIKELY nogil
    cdef double whole_number(self, int width) except? UNLIKELY nogil
    cdef bytes name(self)
    cdef bytes string(self)

    cdef int _raw(self, void* target, int width) except -1 nogil
    cdef inline long long _integer(self, int width, const char* what) except? UNLIKELY nogil
    cdef inline int _start_field(self, const char* what) except -1 nogil
    cdef int _unexpected(self, const char* expected, const char* what=*) except -1 with gil
    cdef int _out_of_range(
        self, const char* what, long long value, int low, int high
    ) except -1 with gil
    cdef double _any_decimal(self) except? UNLIKELY with gil
    cdef bytes _take(self, Py_ssize_t length)
