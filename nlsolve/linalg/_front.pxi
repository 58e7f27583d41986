# Partial LDLᵀ of one dense front, with 1×1 and 2×2 pivots that pass a threshold test.
#
# A pivot passes if it puts no entry larger than 1/threshold into L (Duff and Reid, 1983).

from libc.math cimport INFINITY, fabs

from nlsolve.linalg cimport _lanes as lanes
from nlsolve.linalg._lanes cimport LANES, TILE_COLUMNS, TILE_ROWS, Size
from nlsolve.support._processor cimport run_tasks


cdef enum:
    PANEL = 8  # columns that are eliminated without blocking
    DEPTH = 128  # pivots in one matrix product
    STRIP = 24  # columns that a thread updates at a time
    PACKED_FROM = 6000  # entries of L in a product, from which it is copied to be read in order
    THREADED_FROM = 600000  # multiply-adds in a product

cdef double GOOD_GROWTH = 100  # a 1×1 pivot this good is taken without looking for a 2×2 one


cdef struct Front:
    # A dense symmetric matrix, of which the lower triangle is stored by columns. Eliminating a
    # pivot overwrites its column with that of L.
    double* entries
    int* index  # for each row, that of the whole matrix
    Size size, stride
    # For each pivot: the entry of D, and the one below it, which only a 2×2 block's first has.
    double* diagonal
    double* coupling
    double* packed
    double threshold, smallest_pivot
    int negative, threads


cdef struct Update:
    # Subtract L·D·Lᵀ, for the pivots from `first` to `last`, from the columns `begin` to `end`.
    Front* front
    Size first, last, begin, end
    bint is_packed


cdef inline Size padded(Size size) noexcept nogil:
    return (size + LANES - 1) & -LANES


cdef int eliminate(Front* front, int candidates) noexcept nogil:
    """Eliminate as many of the first rows as pass, moving those to the top. Return how many."""
    cdef int done = eliminate_range(front, 0, candidates)
    update(front, 0, done, candidates, front.size)
    return done


cdef int eliminate_range(Front* front, int first, int end) noexcept nogil:
    """The same within columns that are up to date, by halves, so most work is in products."""
    cdef int middle, reached, done = first
    if end - first > PANEL:
        middle = first + max((end - first) // (2 * PANEL), 1) * PANEL
        done = eliminate_range(front, first, middle)
        update(front, first, done, middle, end)
        if 4 * (done - first) >= middle - first:
            return eliminate_range(front, done, end)
        # Most have failed, so their partners must lie further on: bring the others forward.
        for reached in range(min(middle - done, end - middle)):
            swap(front, done + reached, end - 1 - reached)
        first, middle = done, done + (end - done) // 2
        done = eliminate_range(front, first, middle)
        update(front, first, done, middle, end)
        if done > first and 4 * (done - first) >= middle - first:
            return eliminate_range(front, done, end)
    return eliminate_panel(front, done, end)


cdef int eliminate_panel(Front* front, int first, int end) noexcept nogil:
    cdef int candidate = first, failures = 0, partner
    while failures < end - first:
        if candidate < first or candidate >= end:
            candidate = first
        partner = choose(front, first, end, candidate)
        if partner < 0:
            failures, candidate = failures + 1, candidate + 1
            continue
        swap(front, first, min(candidate, partner))
        if partner == candidate:
            pivot_1x1(front, first, end)
            first += 1
        else:
            swap(front, first + 1, max(candidate, partner))
            pivot_2x2(front, first, end)
            first += 2
        failures, candidate = 0, candidate + 1
    return first


cdef inline int choose(Front* front, int first, int end, int candidate) noexcept nogil:
    """The candidate itself for a 1×1 pivot, its partner for a 2×2 one, or −1."""
    cdef Size n = front.stride
    cdef double* f = front.entries
    cdef double a = f[candidate * (n + 1)], b = 0, c, entry, determinant
    cdef double single = INFINITY, paired = INFINITY, own, other
    cdef int i, partner = -1
    if a != 0:
        own = largest(front, first, candidate, -1)
        if own <= GOOD_GROWTH * fabs(a):
            return candidate
        single = own / fabs(a)
    for i in range(first, end):
        entry = f[min(i, candidate) * n + max(i, candidate)]
        if i != candidate and fabs(entry) > fabs(b):
            b, partner = entry, i
    if partner >= 0:
        c = f[partner * (n + 1)]
        determinant = fabs(a * c - b * b)
        if determinant > 0.1 * b * b and determinant > 1e-280:  # else it has cancelled
            own = largest(front, first, candidate, partner)
            other = largest(front, first, partner, candidate)
            paired = max(fabs(c) * own + fabs(b) * other, fabs(b) * own + fabs(a) * other)
            paired /= determinant
    if not min(single, paired) * front.threshold <= 1:
        return -1
    return partner if paired < single else candidate


cdef inline double largest(Front* front, int first, int column, int skipped) noexcept nogil:
    """The largest entry off the diagonal in what is left of a column, but for one row."""
    cdef Size n = front.stride, i
    cdef double most = lanes.largest_of(front.entries + column * n, column + 1, front.size, skipped)
    for i in range(first, column):
        if i != skipped:
            most = max(most, fabs(front.entries[i * n + column]))
    return most


cdef inline void swap(Front* front, int i, int j) noexcept nogil:
    """Exchange rows and columns i ≤ j."""
    cdef Size n = front.stride, k
    cdef double* f = front.entries
    if i == j:
        return
    front.index[i], front.index[j] = front.index[j], front.index[i]
    f[i * n + i], f[j * n + j] = f[j * n + j], f[i * n + i]
    for k in range(i):
        f[k * n + i], f[k * n + j] = f[k * n + j], f[k * n + i]
    for k in range(i + 1, j):
        f[i * n + k], f[k * n + j] = f[k * n + j], f[i * n + k]
    for k in range(j + 1, front.size):
        f[i * n + k], f[j * n + k] = f[j * n + k], f[i * n + k]


cdef inline void pivot_1x1(Front* front, int k, int end) noexcept nogil:
    cdef Size n = front.stride, size = front.size, j
    cdef double* f = front.entries
    cdef double* column = f + k * n
    cdef double pivot = column[k], inverse = 1 / pivot
    front.diagonal[k], front.coupling[k] = pivot, 0
    front.negative += pivot < 0
    front.smallest_pivot = min(front.smallest_pivot, fabs(pivot))
    for j in range(k + 1, end):
        lanes.subtract_one(f + j * n, column, column[j] * inverse, j, size)
    lanes.scale(column, inverse, k + 1, size)


cdef inline void pivot_2x2(Front* front, int k, int end) noexcept nogil:
    cdef Size n = front.stride, size = front.size, j
    cdef double* f = front.entries
    cdef double* left = f + k * n
    cdef double* right = left + n
    cdef double a = left[k], b = left[k + 1], c = right[k + 1], determinant = a * c - b * b
    cdef double first, second, most = max(fabs(a), fabs(b), fabs(c))
    front.diagonal[k], front.coupling[k] = a, b
    front.diagonal[k + 1], front.coupling[k + 1] = c, 0
    front.negative += 1 if determinant < 0 else 2 if a < 0 else 0
    front.smallest_pivot = min(front.smallest_pivot, fabs(determinant) / most)
    a, b, c = c / determinant, -b / determinant, a / determinant  # the inverse
    for j in range(k + 2, end):
        first, second = a * left[j] + b * right[j], b * left[j] + c * right[j]
        lanes.subtract_two(f + j * n, left, right, first, second, j, size)
    lanes.scale_pair(left, right, a, b, c, k + 2, size)
    left[k + 1] = 0


cdef inline void update(Front* front, Size first, Size last, Size begin, Size end) noexcept nogil:
    cdef Update job = Update(front, first, first, begin, end, False)
    cdef Size count, work
    while job.last < last and begin < end:
        job.first, job.last = job.last, min(job.last + DEPTH, last)
        job.last += front.coupling[job.last - 1] != 0
        count = job.last - job.first
        job.is_packed = count * (front.size - begin) >= PACKED_FROM and end - begin > STRIP
        if job.is_packed:
            lanes.pack(
                front.packed, front.entries + job.first * front.stride, front.stride, count,
                begin & -LANES, front.size,
            )
        work = count * (end - begin) * (2 * front.size - begin - end) // 2
        if front.threads > 1 and work >= THREADED_FROM:
            run_tasks(update_strip, &job, (end - begin + STRIP - 1) // STRIP, front.threads)
        else:
            update_columns(&job, begin, end)


cdef void update_strip(void* context, int strip, int thread) noexcept nogil:
    cdef Update* job = <Update*>context
    cdef Size begin = job.begin + strip * STRIP
    update_columns(job, begin, min(begin + STRIP, job.end))


cdef void update_columns(Update* job, Size column, Size end) noexcept nogil:
    cdef Front* front = job.front
    cdef Size n = front.stride, count = job.last - job.first, row, origin = job.begin & -LANES
    cdef Size step = TILE_ROWS if job.is_packed else n
    cdef Size tile_step = TILE_ROWS * count if job.is_packed else TILE_ROWS
    cdef double[8 * (DEPTH + 1)] weights
    cdef const double* source
    cdef int width = TILE_COLUMNS
    while column < end:
        while width > end - column:
            width //= 2
        weigh(job, column, weights)
        if job.is_packed:
            row = column - (column - origin) % TILE_ROWS
            source = front.packed + (row - origin) * count
        else:
            row = column & -LANES
            source = front.entries + job.first * n + row
        lanes.subtract_product(
            front.entries + column * n + row, n, padded(front.size) - row, width,
            source, step, tile_step, weights, count,
        )
        column += width


cdef inline void weigh(Update* job, Size row, double* target) noexcept nogil:
    """TILE_COLUMNS rows of L·D, of which those past the end of the front mean nothing."""
    cdef Front* front = job.front
    cdef Size n = front.stride, k = job.first
    cdef const double* d = front.diagonal
    while k < job.last:
        lanes.copied(target, front.entries + k * n + row, TILE_COLUMNS)
        if front.coupling[k] == 0:
            lanes.scale(target, d[k], 0, TILE_COLUMNS)
            k, target = k + 1, target + 8
        else:
            lanes.copied(target + 8, front.entries + (k + 1) * n + row, TILE_COLUMNS)
            lanes.scale_pair(target, target + 8, d[k], front.coupling[k], d[k + 1], 0, TILE_COLUMNS)
            k, target = k + 2, target + 16
