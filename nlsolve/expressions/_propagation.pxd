cimport cython

from nlsolve.expressions._interval cimport Interval
from nlsolve.expressions._operators cimport Over


cpdef enum:  # what may be known of a slot
    WHOLE = 1  # its values are whole numbers
    NEEDED = 2  # it must be defined, though no row may narrow it
    OPTIONAL = 4  # it may be undefined without harm, so its range always follows from its arguments


@cython.final
cdef class Intervals:
    cdef int n, rows, first_node, first_output
    cdef const int[::1] operators, starts, arguments
    cdef const double[::1] coefficients
    cdef readonly object memory, traits  # for each slot: two ends, and the above
    cdef Interval* box
    cdef unsigned char[::1] known, narrowed  # `traits`; and if it is narrower than its image
    cdef bint empty, progressed

    cpdef bint tighten(self, int rounds) noexcept
    cdef Over operation(self, int k) noexcept
    cdef void forward(self) noexcept
    cdef void backward(self) noexcept
    cdef void cut(self, int slot, Interval allowed) noexcept
    cdef Interval term(self, int edge) noexcept
    cdef Interval weighted_sum(self, int first, int end) noexcept
    cdef bint is_exact(self, double total, int first, int end, bint upper) noexcept
    cdef void share_out(self, Interval total, int first, int end) noexcept
