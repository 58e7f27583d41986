from nlsolve.expressions._interval cimport Interval
from nlsolve.expressions._operators cimport Over, Plane
from nlsolve.expressions._propagation cimport Intervals
from nlsolve.relaxation._bound cimport Matrix


cdef enum:
    UNDER = 1, ABOVE = 2  # the sides on which a node needs estimators


cdef class Polyhedron:
    cdef Intervals intervals
    cdef readonly int slots, sums, base, count
    cdef readonly object point
    cdef double[::1] z, exact, work, values, lower, upper
    cdef int[::1] starts, indices, nonlinear
    cdef unsigned char[::1] sides, is_used
    cdef list blocks

    cdef Matrix matrix(self) noexcept
    cdef int add_entry(self, int slot, double value) except -1
    cdef int end_row(self, double lower, double upper) except -1
    cdef int add_plane(self, int k, const Over* o, const Plane* plane) except -1
    cdef bint may_estimate(self, int k, const Over* o) noexcept
    cdef double value_of(self, int k, const double* values) noexcept
    cdef int cut_block(self, int slot, double side, const int[::1] beneath) except -1
