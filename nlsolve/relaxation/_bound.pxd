from nlsolve.expressions._interval cimport Interval


cdef struct Matrix:  # lower ≤ A·x ≤ upper, with A by rows
    int rows, columns
    const int* starts
    const int* indices
    const double* values
    const double* lower
    const double* upper


cdef double bound_by(
    const Matrix* a, const Interval* box, const double* costs, double* y, Interval* reduced,
    double* leaks,
) noexcept nogil
