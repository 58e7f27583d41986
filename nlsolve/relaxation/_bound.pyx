# cython: boundscheck=False, wraparound=False, cdivision=True
"""A bound on a linear program from any multipliers (Neumaier and Shcherbina, 2004).

For all x with L ≤ Ax ≤ U and l ≤ x ≤ u, and any y, with r = c − Aᵀy:

    cᵀx = yᵀAx + rᵀx ≥ Σ min(yᵢLᵢ, yᵢUᵢ) + Σ min(rⱼlⱼ, rⱼuⱼ)

So whoever proposes y need not be believed. With c = 0, a positive bound shows that there is no x.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, fma, isfinite, isinf

from nlsolve.expressions._interval cimport product

import numpy as np

cdef double DATA = 4 * DBL_EPSILON  # the rounding that the entries may have had


cdef double bound_by(
    const Matrix* a, const Interval* box, const double* costs, double* y, Interval* reduced,
    double* leaks,
) noexcept nogil:
    """It sets to 0 each y that points at no limit, and encloses r in `reduced`.

    Where r may point at no bound, the result is −∞. But if `leaks` are asked for, such a column
    counts as being at its other bound, or at 0, and its leak is the most lost for each unit beyond.
    """
    cdef int i, j, p
    cdef double total = 0, error = 0, limit, term, before, r
    cdef Interval x
    # While they are summed, `low` is r, and `high` bounds its error.
    for j in range(a.columns):
        reduced[j] = Interval(costs[j] if costs else 0, 0)
    for i in range(a.rows):
        limit = a.lower[i] if y[i] > 0 else a.upper[i]
        if not (y[i] and isfinite(y[i] * limit)):
            y[i] = 0
            continue
        total += y[i] * limit
        error += DATA * fabs(y[i] * limit) + DBL_EPSILON * fabs(total)
        for p in range(a.starts[i], a.starts[i + 1]):
            j, term = a.indices[p], a.values[p] * y[i]
            before = reduced[j].low
            r = reduced[j].low = before - term
            is_open = isinf(box[j].high - box[j].low)  # only then is it worth telling exact ones
            if not (is_open and is_exact(a.values[p], y[i], before, r)):
                reduced[j].high += DATA * fabs(term) + DBL_EPSILON * fabs(r) + DBL_MIN
    for j in range(a.columns):
        r, x = reduced[j].low, box[j]
        reduced[j] = Interval(r - reduced[j].high, r + reduced[j].high)
        if not isfinite(r):
            return -INFINITY
        term = product(reduced[j], x).low
        if leaks:
            leaks[j] = max(-reduced[j].low, reduced[j].high) if isinf(term) else 0
            if isinf(term):
                x.low = x.high = x.low if isfinite(x.low) else x.high if isfinite(x.high) else 0
                term = product(reduced[j], x).low
        total += term
        error += DBL_EPSILON * fabs(total) if term else 0
    return total - error if total - error < INFINITY else -INFINITY


cdef inline bint is_exact(double a, double y, double before, double after) noexcept nogil:
    return fma(a, y, -(a * y)) == 0 and before - after == a * y and after + a * y == before


def safe_bound(rows, bounds, const double[::1] costs, multipliers):
    """For `rows` in triplets. With `costs` None, any result above 0 proves that there is no x."""
    order = np.argsort(rows.rows, kind="stable")
    starts = np.searchsorted(rows.rows[order], np.arange(rows.count + 1))
    cdef const int[::1] firsts = starts.astype(np.int32)
    cdef const int[::1] indices = rows.columns[order].astype(np.int32)
    cdef const double[::1] values = rows.values[order]
    cdef double[:, ::1] limits = np.array([rows.lower, rows.upper], float)
    cdef double[:, ::1] box = np.column_stack(bounds), reduced = np.empty((len(bounds[0]), 2))
    cdef double[::1] y = np.array(multipliers, float)
    if y.shape[0] != rows.count or costs is not None and costs.shape[0] != box.shape[0]:
        raise ValueError("expected a multiplier for each row, and a cost for each column")
    cdef Matrix a = Matrix(
        rows.count, box.shape[0], &firsts[0], &indices[0], &values[0], &limits[0, 0], &limits[1, 0]
    )
    cdef const double* c = NULL
    if costs is not None:
        c = &costs[0]
    return bound_by(&a, <Interval*>&box[0, 0], c, &y[0], <Interval*>&reduced[0, 0], NULL)
