cimport cython

from nlsolve.support._buffers cimport IntBuffer, RealBuffer
from nlsolve.ampl._scanner cimport UNLIKELY, Scanner


cdef enum:
    UNREAD = -2147483647  # in place of an operand whose segment has not come yet


@cython.final
cdef class ExpressionReader:
    cdef Scanner scanner
    cdef int variables, functions
    cdef int[::1] defined  # the operand of each defined variable
    cdef dict strings
    cdef IntBuffer operators, starts, arguments
    cdef RealBuffer constants
    cdef IntBuffer operands  # read, and not yet an argument of anything
    cdef IntBuffer waiting  # for each open operation: its operator, its arity, where it began

    cdef int expression(self) except? UNLIKELY nogil
    cdef int definition(self) except -1 nogil
    cdef object graph(self)

    cdef int _token(self) except -1 nogil
    cdef int _string(self) except -1 with gil
    cdef int _open(self, int op, int arity) except -1 nogil
    cdef int _operation(self) except -1 nogil
    cdef int _reference(self) except -1 nogil
    cdef int _push_constant(self, double value) except -1 nogil
    cdef int _apply(self, int op, int arity) except -1 nogil
