# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The loops between a vector for the variables and one for the bounds, each in one pass."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_LN2, NAN, fabs, frexp, isfinite, isnan, log

from nlsolve.support._span cimport integers, larger, reals, smaller

from numpy import empty, int32, zeros

cdef double LEAST = 1e-100  # of a distance, which keeps z/distance finite
cdef double BLUR = 100 * DBL_EPSILON  # times a bound: a distance that x cannot express


cdef class Bounds:
    """Bound k says that the *distance* sign[k]·(x[variable[k]] − value[k]) is positive.

    The lower bounds come first. A bound is `alone` if its variable has no other, so that the
    barrier would push it away without the *damping*, a weight on that distance.
    """

    cdef readonly object lower, upper, bounded, variable, value, sign, alone
    cdef object places
    cdef Py_ssize_t n, count, lowers
    cdef int* variables
    cdef int* below  # for each variable, its lower bound or −1
    cdef int* above
    cdef double* values

    def __init__(self, lower, upper):
        cdef Py_ssize_t j, k, low = 0, high, n = len(lower)
        cdef const double* least = reals(lower, n)
        cdef const double* most = reals(upper, n)
        self.lower, self.upper, self.n, self.count, self.lowers = lower, upper, n, 0, 0
        for j in range(n):
            self.lowers += isfinite(least[j]) != 0
            self.count += (isfinite(least[j]) != 0) + (isfinite(most[j]) != 0)
        self.variable, self.places = empty(self.count, int32), empty(2 * n, int32)
        self.value, self.sign, self.alone = empty(self.count), empty(self.count), empty(self.count)
        self.variables = integers(self.variable, self.count)
        self.below = integers(self.places, 2 * n)
        self.above, self.values, high = self.below + n, reals(self.value, self.count), self.lowers
        for j in range(n):
            self.below[j] = self.above[j] = -1
            if isfinite(least[j]):
                self.below[j], self.variables[low], self.values[low] = low, j, least[j]
                low += 1
            if isfinite(most[j]):
                self.above[j], self.variables[high], self.values[high] = high, j, most[j]
                high += 1
        cdef double* sign = reals(self.sign, self.count)
        cdef double* alone = reals(self.alone, self.count)
        for k in range(self.count):
            sign[k], alone[k] = 1 if k < self.lowers else -1, self.side(self.variables[k]) != 0
        self.bounded = self.places[:n] + self.places[n:] != -2

    def __len__(self):
        return self.count

    cdef inline double side(self, Py_ssize_t j) noexcept:
        """1 for a lower bound alone, and −1 for an upper one."""
        return (self.below[j] >= 0) - (self.above[j] >= 0)

    cdef inline double net(self, const double* weights, Py_ssize_t j) noexcept:
        cdef int low = self.below[j], high = self.above[j]
        return (weights[low] if low >= 0 else 0) - (weights[high] if high >= 0 else 0)

    def distance(self, x):
        cdef const double* at = reals(x, self.n)
        result = empty(self.count)
        cdef double* out = reals(result, self.count)
        cdef Py_ssize_t k
        for k in range(self.lowers):
            out[k] = at[self.variables[k]] - self.values[k]
        for k in range(self.lowers, self.count):
            out[k] = self.values[k] - at[self.variables[k]]
        return result

    def distance_change(self, dx):
        cdef const double* change = reals(dx, self.n)
        result = empty(self.count)
        cdef double* out = reals(result, self.count)
        cdef Py_ssize_t k
        for k in range(self.lowers):
            out[k] = change[self.variables[k]]
        for k in range(self.lowers, self.count):
            out[k] = -change[self.variables[k]]
        return result

    def gradient(self, weights):
        """The gradient of Σ weights·distance."""
        cdef const double* given = reals(weights, self.count)
        result = empty(self.n)
        cdef double* out = reals(result, self.n)
        cdef Py_ssize_t j
        for j in range(self.n):
            out[j] = self.net(given, j)
        return result

    def moved(self, x, distance, dx, double alpha):
        """x + α·Δx, and its distances. One that x cannot express is updated on its own."""
        cdef const double* old = reals(x, self.n)
        cdef const double* change = reals(dx, self.n)
        cdef const double* before = reals(distance, self.count)
        moved, distances = empty(self.n), empty(self.count)
        cdef double* new = reals(moved, self.n)
        cdef double* after = reals(distances, self.count)
        cdef double room, sign
        cdef bint blurred = False
        cdef Py_ssize_t j, k
        for j in range(self.n):
            new[j] = old[j] + alpha * change[j]
        for k in range(self.count):
            j, sign = self.variables[k], 1 if k < self.lowers else -1
            room = sign * (new[j] - self.values[k])
            if room <= BLUR * fabs(self.values[k]):
                room, blurred = before[k] + alpha * (sign * change[j]), True
            after[k] = larger(room, LEAST)
        for k in range(self.count if blurred else 0):
            j = self.variables[k]
            new[j] = (larger if k < self.lowers else smaller)(new[j], self.values[k])
        return moved, distances

    def barrier_terms(self, distance):
        """Σ log(distance), as the logarithm of a product, and the sum of those that are alone."""
        cdef const double* room = reals(distance, self.count)
        cdef const double* alone = reals(self.alone, self.count)
        cdef double product = 1, powers = 0, damped = 0
        cdef int power
        cdef Py_ssize_t k
        for k in range(self.count):
            product *= room[k]
            damped += alone[k] * room[k]
            if not LEAST < product < 1 / LEAST:
                product = frexp(product, &power)
                powers += power
        return log(product) + M_LN2 * powers, damped

    def barrier_slope(self, distance, change, double mu, double damping):
        """That of the barrier's terms, along those changes of the distances."""
        cdef const double* room = reals(distance, self.count)
        cdef const double* moves = reals(change, self.count)
        cdef const double* alone = reals(self.alone, self.count)
        cdef double slope = 0
        cdef Py_ssize_t k
        for k in range(self.count):
            slope += (damping * alone[k] - mu / room[k]) * moves[k]
        return slope

    def lagrangian_gradient(self, gradient, pulls, z):
        """∇f + pulls − ∇distance·z, written over the `pulls`; and its largest magnitude."""
        cdef const double* slopes = reals(gradient, self.n)
        cdef const double* weights = reals(z, self.count)
        cdef double* out = reals(pulls, self.n)
        cdef double largest = 0, total = 0
        cdef Py_ssize_t j
        for j in range(self.n):
            out[j] = slopes[j] + (out[j] - self.net(weights, j))
            largest, total = max(largest, fabs(out[j])), total + fabs(out[j])
        return pulls, NAN if isnan(total) else largest

    def damped(self, gradient, double damping):
        """With the gradient of the damping."""
        cdef const double* slopes = reals(gradient, self.n)
        result = empty(self.n)
        cdef double* out = reals(result, self.n)
        cdef Py_ssize_t j
        for j in range(self.n):
            out[j] = slopes[j] + damping * self.side(j)
        return result

    def sigma(self, z, distance, double factor, extra):
        """For each variable, Σ z/distance over its bounds, plus factor·extra."""
        cdef const double* weights = reals(z, self.count)
        cdef const double* room = reals(distance, self.count)
        cdef const double* more = reals(extra, self.n)
        result = zeros(self.n)
        cdef double* out = reals(result, self.n)
        cdef Py_ssize_t j, k
        for k in range(self.count):
            out[self.variables[k]] += weights[k] / room[k]
        for j in range(self.n):
            out[j] += factor * more[j]
        return result

    def right_side(self, dual_residual, centrality, distance, constraints):
        """Of Newton's equations for Δx and Δy, with Δz eliminated."""
        cdef Py_ssize_t j, k, m = len(constraints)
        cdef const double* dual = reals(dual_residual, self.n)
        cdef const double* excess = reals(centrality, self.count)
        cdef const double* room = reals(distance, self.count)
        cdef const double* rows = reals(constraints, m)
        result = zeros(self.n + m)
        cdef double* out = reals(result, self.n + m)
        for k in range(self.lowers):
            out[self.variables[k]] = excess[k] / room[k]
        for k in range(self.lowers, self.count):
            out[self.variables[k]] -= excess[k] / room[k]
        for j in range(self.n):
            out[j] = -(dual[j] + out[j])
        for k in range(m):
            out[self.n + k] = -rows[k]
        return result

    def completion(self, dx, centrality, z, distance):
        """Δdistance, and the Δz that lowers each distance·z by `centrality`, linearised."""
        change, dz = self.distance_change(dx), empty(self.count)
        cdef const double* moves = reals(change, self.count)
        cdef const double* excess = reals(centrality, self.count)
        cdef const double* weights = reals(z, self.count)
        cdef const double* room = reals(distance, self.count)
        cdef double* out = reals(dz, self.count)
        cdef Py_ssize_t k
        for k in range(self.count):
            out[k] = -(excess[k] + weights[k] * moves[k]) / room[k]
        return change, dz


def positive(distance):
    cdef Py_ssize_t k, size = len(distance)
    cdef const double* room = reals(distance, size)
    result = empty(size)
    cdef double* out = reals(result, size)
    for k in range(size):
        out[k] = larger(room[k], LEAST)
    return result
