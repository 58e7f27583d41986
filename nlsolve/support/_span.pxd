from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef struct Span:
    double* data
    Py_ssize_t size


cdef inline Span span(object vector, Py_ssize_t size=-1) except *:
    """Cheaper than a memoryview. The caller's reference keeps the data alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(vector, &view, PyBUF_C_CONTIGUOUS)
    cdef Span result = Span(<double*>view.buf, view.len // sizeof(double))
    cdef bint fits = view.itemsize == sizeof(double)
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("expected an array of float64")
    if 0 <= size != result.size:
        raise ValueError("the vectors differ in length")
    return result
