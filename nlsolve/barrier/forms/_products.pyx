# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Loops over the multipliers of the bounds, and their products with the distances."""

from libc.math cimport NAN, fabs, isnan

from nlsolve.support._span cimport clamped, reals, smaller

from numpy import empty


def stepped(vector, double alpha, change):
    """vector + α·change."""
    cdef Py_ssize_t k, size = len(vector)
    cdef const double* old = reals(vector, size)
    cdef const double* moves = reals(change, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = old[k] + alpha * moves[k]
    return result


def near_central(z, double alpha, dz, distance, double mu, double spread):
    """z + α·Δz, within the factor `spread` of μ/distance."""
    cdef Py_ssize_t k, size = len(z)
    cdef const double* old = reals(z, size)
    cdef const double* change = reals(dz, size)
    cdef const double* room = reals(distance, size)
    cdef double central, shrinking = 1 / spread
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        central = mu / room[k]
        out[k] = min(max(old[k] + alpha * change[k], central * shrinking), central * spread)
    return result


def deviations(distance, z, double mu):
    """distance·z − μ in the 1-norm, and in the ∞-norm."""
    cdef Py_ssize_t k, size = len(z)
    cdef const double* room = reals(distance, size)
    cdef const double* weights = reals(z, size)
    cdef double total = 0, largest = 0, deviation
    for k in range(size):
        deviation = fabs(room[k] * weights[k] - mu)
        total, largest = total + deviation, max(largest, deviation)
    return total, NAN if isnan(total) else largest


def excesses(distance, z, double mu, step=None, double weight=0):
    """distance·z − μ, plus that weight on the second-order term of a step."""
    cdef Py_ssize_t k, size = len(z)
    cdef const double* room = reals(distance, size)
    cdef const double* weights = reals(z, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = room[k] * weights[k] - mu
    if step is not None:
        room, weights = reals(step.distance, size), reals(step.z, size)
        for k in range(size):
            out[k] += weight * room[k] * weights[k]
    return result


def with_outliers(centrality, distance, z, double mu, double spread):
    """Plus how far each distance·z is outside that factor of μ, and at most spread·μ."""
    cdef Py_ssize_t k, size = len(z)
    cdef const double* old = reals(centrality, size)
    cdef const double* room = reals(distance, size)
    cdef const double* weights = reals(z, size)
    cdef double product, least = mu / spread, most = mu * spread
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        product = room[k] * weights[k]
        out[k] = old[k] + smaller(product - clamped(product, least, most), most)
    return result
