# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Growable arrays, for kernels that cannot know the size of their output in advance."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from nlsolve.support._processor cimport advise_large

import numpy as np

from nlsolve.errors import ModelError

# Half the range of the kernels' 32-bit indices, so that a sum of two sizes still fits.
cdef Py_ssize_t most_entries = 2**30 - 1
MAX_ENTRIES = most_entries


cdef void* enlarge(void* data, Py_ssize_t* room, Py_ssize_t needed, size_t item) except NULL nogil:
    cdef Py_ssize_t wanted = min(max(256, 2 * needed), most_entries)
    data = PyMem_RawRealloc(data, wanted * item) if needed <= wanted else NULL
    if data == NULL:
        refuse(needed)
    advise_large(data, wanted * item)
    room[0] = wanted
    return data


cdef int refuse(Py_ssize_t needed) except -1 with gil:
    if needed > most_entries:
        raise ModelError(f"the model needs an array of more than {most_entries:,} entries")
    raise MemoryError


cdef int compare(const void* left, const void* right) noexcept nogil:
    return (<const int*>left)[0] - (<const int*>right)[0]


cdef void sort(int* items, Py_ssize_t size) noexcept nogil:
    """Insertion sort, as most lists are short or nearly sorted, until it proves too slow."""
    cdef Py_ssize_t i, j, budget = 256 + 4 * size
    cdef int item
    for i in range(1, size):
        item, j = items[i], i
        while j and items[j - 1] > item:
            items[j] = items[j - 1]
            j -= 1
        items[j] = item
        budget -= i - j
        if budget < 0:
            qsort(items, size, sizeof(int), compare)
            return


cdef object copied(void* data, Py_ssize_t size, dtype):
    array = np.empty(size, dtype)
    cdef unsigned char[::1] target = array.view(np.uint8)
    if size:
        memcpy(&target[0], data, target.shape[0])
    return array


@cython.final
cdef class IntBuffer:
    def __dealloc__(self):
        PyMem_RawFree(self.data)

    cdef object take(self):
        """Move the contents to a NumPy array, leaving the buffer empty."""
        array = copied(self.data, self.size, np.int32)
        PyMem_RawFree(self.data)
        self.data, self.size, self.capacity = NULL, 0, 0
        return array


@cython.final
cdef class RealBuffer:
    def __dealloc__(self):
        PyMem_RawFree(self.data)

    cdef object take(self):
        """Move the contents to a NumPy array, leaving the buffer empty."""
        array = copied(self.data, self.size, np.float64)
        PyMem_RawFree(self.data)
        self.data, self.size, self.capacity = NULL, 0, 0
        return array
