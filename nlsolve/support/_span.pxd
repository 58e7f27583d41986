# Cheaper than memoryviews or buffers, which take longer to make than a short loop takes to run.
# The caller's reference keeps the data alive.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer

cdef extern from *:
    """
    /* The fields with which an ndarray has begun in every version of NumPy's binary interface. */
    typedef struct {
        PyObject_HEAD
        char* data;
        int nd;
        Py_ssize_t *dimensions, *strides;
        PyObject *base, *descr;
        int flags; /* of which the first says that it is contiguous */
    } ArrayHead;

    /* The array, if it is a plain vector of several adjacent items of that width. */
    static inline ArrayHead* plain_vector(PyObject* object, Py_ssize_t width) {
        static PyTypeObject* ndarray;
        ArrayHead* array = (ArrayHead*)object;
        if (!ndarray && !strcmp(Py_TYPE(object)->tp_name, "numpy.ndarray"))
            ndarray = Py_TYPE(object);
        if (Py_TYPE(object) != ndarray || array->nd != 1 || !(array->flags & 1)) return NULL;
        return array->dimensions[0] > 1 && array->strides[0] == width ? array : NULL;
    }
    """
    ctypedef struct ArrayHead:
        char* data
        Py_ssize_t* dimensions
    ArrayHead* plain_vector(object, Py_ssize_t)


cdef struct Span:
    double* data
    Py_ssize_t size


cdef inline Span items(object array, Py_ssize_t width, Py_ssize_t size) except *:
    cdef ArrayHead* head = plain_vector(array, width)
    if head and (size < 0 or size == head.dimensions[0]):
        return Span(<double*>head.data, head.dimensions[0])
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
