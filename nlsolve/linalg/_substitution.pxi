# Solves with one front's columns of L, four at a time.


cdef enum:
    AHEAD = 512  # entries


cdef inline void forward_front(
    const Record* record, const int* index, const double* d, double* x, Desk* desk
) noexcept nogil:
    """x ← D⁻¹·L⁻¹·x."""
    cdef Size size = record.size, done = record.eliminated, i, j = 0
    cdef const double* e = d + done
    cdef const double* column = e + done
    cdef const double* columns[4]
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef double* part = desk.gathered
    cdef double value
    for i in range(done):
        part[i] = x[index[i]]
    for i in range(done, size):
        part[i] = 0
    while j + 4 <= done:
        for i in range(4):
            columns[i], column = column + 3 - i, column + size - j - i - 1
        a, b, c = columns[0] - 3, columns[1] - 2, columns[2] - 1  # the triangle above them
        part[j + 1] -= part[j] * a[0]
        part[j + 2] -= part[j] * a[1] + part[j + 1] * b[0]
        part[j + 3] -= part[j] * a[2] + part[j + 1] * b[1] + part[j + 2] * c[0]
        lanes.subtract_four(part + j + 4, columns, part + j, size - j - 4)
        j += 4
    while j < done:
        value, j = part[j], j + 1
        for i in range(size - j):
            part[j + i] -= value * column[i]
        column += size - j
    value = 0
    for j in range(done):  # a 2×2 block couples neighbours
        x[index[j]] = d[j] * part[j] + value + (e[j] * part[j + 1] if e[j] != 0 else 0)
        value = e[j] * part[j]
    for i in range(done, record.inner):
        x[index[i]] += part[i]
    for i in range(record.inner, size):
        desk.spill[index[i]] += part[i]


cdef inline void backward_front(
    const Record* record, const int* index, const double* d, double* x, Desk* desk
) noexcept nogil:
    """x ← L⁻ᵀ·x."""
    cdef Size size = record.size, j = record.eliminated, i
    cdef const double* column = d + 2 * j + j * (2 * size - j - 1) // 2
    cdef const double* columns[4]
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef double[4] sums
    cdef double* part = desk.gathered
    for i in range(0, min(column - d, AHEAD), 8):  # the processor does not foresee this order
        lanes.prefetch(d - AHEAD + i)
    for i in range(size):
        part[i] = x[index[i]]
    while j % 4:
        column -= size - j
        lanes.dots(sums, &column, 1, part + j, size - j)
        j -= 1
        part[j] -= sums[0]
    while j:
        j -= 4
        for i in range(3, -1, -1):
            column -= size - j - i - 1
            columns[i] = column + 3 - i
        lanes.dots(sums, columns, 4, part + j + 4, size - j - 4)
        a, b, c = columns[0] - 3, columns[1] - 2, columns[2] - 1
        part[j + 3] -= sums[3]
        part[j + 2] -= sums[2] + c[0] * part[j + 3]
        part[j + 1] -= sums[1] + b[1] * part[j + 3] + b[0] * part[j + 2]
        part[j] -= sums[0] + a[2] * part[j + 3] + a[1] * part[j + 2] + a[0] * part[j + 1]
    for i in range(record.eliminated):
        x[index[i]] = part[i]
