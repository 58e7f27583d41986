# Cheaper than memoryviews, which take longer to make than a short loop takes to run.
# The caller's reference keeps the data alive.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef struct Span:
    double* data
    Py_ssize_t size


cdef inline Span items(object array, Py_ssize_t width, Py_ssize_t size) except *:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef Span result = Span(<double*>view.buf, view.len // width)
    cdef bint fits = view.itemsize == width
    PyBuffer_Release(&view)
    if not fits or 0 <= size != result.size:
        raise ValueError("an array has the wrong type or length")
    return result


cdef inline Span span(object vector, Py_ssize_t size=-1) except *:
    return items(vector, sizeof(double), size)


cdef inline double* reals(object vector, Py_ssize_t size) except? NULL:
    return items(vector, sizeof(double), size).data


cdef inline int* integers(object indices, Py_ssize_t size) except? NULL:
    return <int*>items(indices, sizeof(int), size).data


cdef inline double larger(double a, double b) noexcept nogil:
    """NaN if either is, as in NumPy."""
    return a if a >= b or a != a else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a <= b or a != a else b


cdef inline double clamped(double value, double low, double high) noexcept nogil:
    return smaller(larger(value, low), high)
