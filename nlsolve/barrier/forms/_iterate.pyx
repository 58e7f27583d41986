"""Points and iterates. They never change, and compute each quantity when it is first read.

They are compiled because an iteration reads them hundreds of times.
"""

from nlsolve.barrier.forms._bounds import positive
from nlsolve.barrier.forms._products import deviations, excesses, near_central, stepped
from nlsolve.linalg._sparse import product
from nlsolve.linalg.matrix import Matrix
from nlsolve.support._vectors import dot, fraction_to_boundary, max_norm, one_norm, total

cdef double LARGE_MULTIPLIER = 100  # s_max in Wächter and Biegler's equation (5)


cdef class Point:
    """Values of the variables. Asking for a function there may raise EvaluationError."""

    cdef readonly object form, x, distance
    cdef object bounds, _objective, _gradient, _constraints, _jacobian, _violation, _barrier_terms

    def __init__(self, form, x, distance=None):
        """The distances to the bounds, if given, must be positive."""
        self.form, self.bounds, self.x = form, form.bounds, x
        self.distance = positive(self.bounds.distance(x)) if distance is None else distance

    @property
    def objective(self):
        if self._objective is None:
            self._objective = self.form.objective(self.x)
        return self._objective

    @property
    def gradient(self):
        if self._gradient is None:
            self._gradient = self.form.gradient(self.x)
        return self._gradient

    @property
    def constraints(self):
        if self._constraints is None:
            self._constraints = self.form.constraints(self.x)
        return self._constraints

    @property
    def jacobian(self):
        if self._jacobian is None:
            form = self.form
            self._jacobian = Matrix((form.m, form.n), form.jacobian_sparsity, form.jacobian(self.x))
        return self._jacobian

    @property
    def violation(self):
        """‖c‖₁."""
        if self._violation is None:
            self._violation = one_norm(self.constraints)
        return self._violation

    def evaluate(self):
        """Raise EvaluationError unless the functions and their gradients are all defined."""
        _ = self.objective, self.constraints, self.gradient, self.jacobian

    def moved(self, dx, alpha=1.0):
        """The point x + α·dx, which must be inside the bounds.

        Within rounding error of a bound, x cannot express its distance, which is then updated
        on its own. So it stays positive, and can become as small as complementarity asks.
        """
        x, distance = self.bounds.moved(self.x, self.distance, dx, alpha)
        return Point(self.form, x, distance)


cdef class Iterate:
    """A point with multipliers y for the constraints and z for the bounds, at a given μ."""

    cdef readonly Point point
    cdef readonly object y, z, options
    cdef readonly double mu
    cdef readonly double tau  # the fraction of the way to a bound
    cdef readonly double damping  # holds back variables with a single bound
    cdef tuple _lagrangian, _deviations, _multiplier_scales
    cdef object _dual_residual, _stationarity, _complementarity, _centrality_residual

    def __init__(self, Point point not None, y, z, double mu, options):
        self.point, self.y, self.z, self.mu, self.options = point, y, z, mu, options
        self.tau = max(<double>options.tau_min, 1 - mu)
        self.damping = <double>options.kappa_d * mu

    def with_mu(self, mu, tau=None):
        cdef Point point = self.point
        form = point.form.for_barrier(mu)
        if form is not point.form:
            point = Point(form, point.x, point.distance)
        cdef Iterate iterate = Iterate(point, self.y, self.z, mu, self.options)
        if tau:
            iterate.tau = tau
        if point is self.point:
            iterate._lagrangian = self.lagrangian()
            iterate._multiplier_scales = self.multiplier_scales
        return iterate

    def with_multipliers(self, y, z):
        return Iterate(self.point, y, z.copy(), self.mu, self.options)

    def with_y(self, dy, alpha):
        """With y + α·dy."""
        y = stepped(self.y, alpha, dy)
        cdef Iterate iterate = Iterate(self.point, y, self.z, self.mu, self.options)
        iterate._deviations = self.own_deviations()
        return iterate

    def moved(self, step, alpha, alpha_z):
        cdef Point point = self.point.moved(step.x, alpha)
        # Wächter and Biegler's (16): Σ may not stray too far from the barrier's own Hessian.
        z = near_central(self.z, alpha_z, step.z, point.distance, self.mu, self.options.kappa_sigma)
        return Iterate(point, stepped(self.y, alpha, step.y), z, self.mu, self.options)

    def largest_steps(self, step):
        """The fraction-to-the-boundary rule, for x and for z."""
        return (
            fraction_to_boundary(self.point.distance, step.distance, self.tau),
            fraction_to_boundary(self.z, step.z, self.tau),
        )

    @property
    def barrier_objective(self):
        """Φ = f − μ·Σ log(distance) + damping·distance."""
        cdef Point point = self.point
        cdef double logarithms, damped
        if point._barrier_terms is None:
            point._barrier_terms = point.bounds.barrier_terms(point.distance)
        logarithms, damped = point._barrier_terms
        return <double>point.objective + (self.damping * damped - self.mu * logarithms)

    def barrier_slope(self, step):
        """∇Φᵀ·Δx."""
        cdef Point point = self.point
        own = point.bounds.barrier_slope(point.distance, step.distance, self.mu, self.damping)
        return dot(point.gradient, step.x) + own

    cdef tuple lagrangian(self):
        """∇L, and ‖∇L‖∞."""
        if self._lagrangian is None:
            (m, n), (rows, columns), values = self.point.jacobian
            pulls, gradient = product(columns, rows, values, self.y, n, m), self.point.gradient
            self._lagrangian = self.point.bounds.lagrangian_gradient(gradient, pulls, self.z)
        return self._lagrangian

    @property
    def lagrangian_gradient(self):
        return self.lagrangian()[0]

    @property
    def dual_infeasibility(self):
        """‖∇L‖∞."""
        return self.lagrangian()[1]

    @property
    def dual_residual(self):
        """The gradient of the barrier problem's Lagrangian, which includes the damping."""
        if self._dual_residual is None:
            self._dual_residual = self.point.bounds.damped(self.lagrangian()[0], self.damping)
        return self._dual_residual

    @property
    def complementarity(self):
        """distance·z."""
        if self._complementarity is None:
            self._complementarity = excesses(self.point.distance, self.z, 0.0)
        return self._complementarity

    @property
    def mean_complementarity(self):
        return <double>total(self.complementarity) / max(1, len(self.z))

    @property
    def centrality_residual(self):
        """distance·z − μ."""
        if self._centrality_residual is None:
            self._centrality_residual = excesses(self.point.distance, self.z, self.mu)
        return self._centrality_residual

    cdef tuple own_deviations(self):
        if self._deviations is None:
            self._deviations = deviations(self.point.distance, self.z, self.mu)
        return self._deviations

    @property
    def feasibility(self):
        """‖c‖₁, of the scaled constraints with their slacks."""
        return self.point.violation

    @property
    def centrality(self):
        """‖distance·z − μ‖₁."""
        return self.own_deviations()[0]

    @property
    def stationarity(self):
        """‖∇L‖₁, with the damping."""
        if self._stationarity is None:
            self._stationarity = one_norm(self.dual_residual)
        return self._stationarity

    @property
    def multiplier_scales(self):
        """s_d and s_c, which excuse the errors that come with very large multipliers."""
        cdef double y_sum, z_sum
        cdef Py_ssize_t count = len(self.z)
        if self._multiplier_scales is None:
            y_sum, z_sum = one_norm(self.y), one_norm(self.z)
            self._multiplier_scales = (
                max(1.0, (y_sum + z_sum) / (len(self.y) + count or 1) / LARGE_MULTIPLIER),
                max(1.0, z_sum / (count or 1) / LARGE_MULTIPLIER),
            )
        return self._multiplier_scales

    def complementarity_error(self, double mu):
        """‖distance·z − μ‖∞."""
        if mu == self.mu:
            return self.own_deviations()[1]
        return deviations(self.point.distance, self.z, mu)[1]

    def error(self, mu):
        """E_μ, Wächter and Biegler's (5)."""
        dual_scale, complementarity_scale = self.multiplier_scales
        return max(
            self.dual_infeasibility / dual_scale,
            max_norm(self.point.constraints),
            self.complementarity_error(mu) / complementarity_scale,
        )
