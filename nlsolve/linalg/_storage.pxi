# What a factorisation keeps of each front, and the memory that its threads work in.

from libc.stdlib cimport free, realloc
from libc.string cimport memset

from nlsolve.support._processor cimport advise_large


cdef enum:
    SLACK = 16  # numbers past the end of a store, which a vector may overrun


cdef struct Store:
    void* data
    Size used, capacity  # in items


cdef struct Record:
    Size index, factor, leftover  # where these begin in the stores of its part
    int size, eliminated, delayed
    int inner  # the rows before those that belong to the top of the tree
    int surplus  # negative pivots less constraint rows, among all those eliminated in its subtree


cdef struct Part:
    # Whole subtrees, or the top of the tree. One thread at a time works on it.
    Store indices
    Store factors  # for each front: D⁻¹ as diagonal and coupling, then L below the diagonal
    Store leftovers  # a stack of lower triangles
    int status, negative
    double smallest_pivot


cdef struct Desk:
    # What one thread needs for itself.
    Store dense
    int* place  # of each row in the present front
    int* child_places
    double* gathered
    double* spill  # what a part adds to the rows of the top; zero between uses


cdef inline void* extend(Store* store, Size count, Size item) noexcept nogil:
    """Room for that many more items, or NULL."""
    cdef void* data
    if store.used + count + SLACK > store.capacity:
        data = realloc(store.data, ((store.used + count) * 3 // 2 + 1024) * item)
        if data == NULL:
            return NULL
        store.data, store.capacity = data, (store.used + count) * 3 // 2 + 1024
        advise_large(data, store.capacity * item)
    store.used += count
    return <char*>store.data + (store.used - count) * item


cdef inline bint reset(Front* front, Desk* desk, Size size) noexcept nogil:
    """Make the front a zero matrix of that size, if there is the memory."""
    cdef Size stride = padded(size), column, first
    stride += LANES * (stride % 64 == 0)  # or all columns would compete for the same cache lines
    desk.dense.used = 0
    cdef void* data = extend(&desk.dense, (size + DEPTH + 3) * (stride + TILE_ROWS), sizeof(double))
    if data == NULL:
        return False
    front.size, front.stride = size, stride
    front.entries = <double*>((<size_t>data + 63) & ~<size_t>63)
    front.diagonal = front.entries + size * stride
    front.coupling, front.packed = front.diagonal + stride, front.diagonal + 2 * stride
    if size <= 64:
        memset(front.entries, 0, size * stride * sizeof(double))
    for column in range(size if size > 64 else 0):
        first = max(column - TILE_ROWS - TILE_COLUMNS, 0)
        memset(front.entries + column * stride + first, 0, (stride - first) * sizeof(double))
    return True
