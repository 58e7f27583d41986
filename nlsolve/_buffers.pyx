# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Growable arrays, for kernels that cannot know the size of their output in advance."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.string cimport memcpy

import numpy as np

from nlsolve.errors import ModelError

# Half the range of the kernels' 32-bit indices, so that a sum of two sizes still fits.
MAX_ENTRIES = 2**30 - 1


cdef void* enlarge(void* data, Py_ssize_t* capacity, size_t item_size) except NULL:
    if capacity[0] >= MAX_ENTRIES:
        raise ModelError(f"the model needs an array of more than {MAX_ENTRIES:,} entries")
    cdef Py_ssize_t wanted = min(max(256, 2 * capacity[0]), MAX_ENTRIES)
    data = PyMem_Realloc(data, wanted * item_size)
    if data == NULL:
        raise MemoryError
    capacity[0] = wanted
    return data


cdef object copied(void* data, Py_ssize_t size, dtype):
    array = np.empty(size, dtype)
    cdef unsigned char[::1] target = array.view(np.uint8)
    if size:
        memcpy(&target[0], data, target.shape[0])
    return array


@cython.final
cdef class IntBuffer:
    def __dealloc__(self):
        PyMem_Free(self.data)

    cdef object take(self):
        """Move the contents to a NumPy array, leaving the buffer empty."""
        array = copied(self.data, self.size, np.int32)
        PyMem_Free(self.data)
        self.data, self.size, self.capacity = NULL, 0, 0
        return array


@cython.final
cdef class RealBuffer:
    def __dealloc__(self):
        PyMem_Free(self.data)

    cdef object take(self):
        """Move the contents to a NumPy array, leaving the buffer empty."""
        array = copied(self.data, self.size, np.float64)
        PyMem_Free(self.data)
        self.data, self.size, self.capacity = NULL, 0, 0
        return array
