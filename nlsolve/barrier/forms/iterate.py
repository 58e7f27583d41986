"""Points, iterates and steps. They never change, and compute each quantity at most once."""

from typing import NamedTuple

import numpy as np

from nlsolve.barrier.forms._bounds import positive
from nlsolve.barrier.forms._products import deviations, excesses, near_central, stepped
from nlsolve.barrier.forms.bounds import fraction_to_boundary
from nlsolve.barrier.forms.form import Form
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.table import Options
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, dot, max_norm, one_norm, total

_LARGE_MULTIPLIER = 100.0  # s_max in Wächter and Biegler's equation (5)


class Point:
    """Values of the variables. Asking for a function there may raise EvaluationError."""

    def __init__(self, form: Form, x: Vector, distance: Vector | None = None) -> None:
        """The distances to the bounds, if given, must be positive."""
        self.form, self.x = form, x
        self.distance = positive(form.bounds.distance(x)) if distance is None else distance

    @lazy
    def objective(self) -> float:
        return self.form.objective(self.x)

    @lazy
    def gradient(self) -> Vector:
        return self.form.gradient(self.x)

    @lazy
    def constraints(self) -> Vector:
        return self.form.constraints(self.x)

    @lazy
    def jacobian(self) -> Matrix:
        form = self.form
        return Matrix((form.m, form.n), form.jacobian_sparsity, form.jacobian(self.x))

    @lazy
    def violation(self) -> float:
        """‖c‖₁."""
        return one_norm(self.constraints)

    @lazy
    def barrier_terms(self) -> tuple[float, float]:
        """Σ log(distance), and the sum of the distances that are damped."""
        return self.form.bounds.barrier_terms(self.distance)

    def evaluate(self) -> None:
        """Raise EvaluationError unless the functions and their gradients are all defined."""
        _ = self.objective, self.constraints, self.gradient, self.jacobian

    def moved(self, dx: Vector, alpha: float = 1.0) -> "Point":
        """The point x + α·dx, which must be inside the bounds.

        Within rounding error of a bound, x cannot express its distance, which is then updated
        on its own. So it stays positive, and can become as small as complementarity asks.
        """
        return Point(self.form, *self.form.bounds.moved(self.x, self.distance, dx, alpha))

    def within(self, form: Form) -> "Point":
        """This point for a form with tighter bounds; if close to one, it moves along with it."""
        distance = form.bounds.distance(self.x)
        close = distance < self.distance / 2
        x = self.x + form.bounds.gradient(np.where(close, self.distance - distance, 0.0))
        return Point(form, x, positive(np.where(close, self.distance, form.bounds.distance(x))))


class Step(NamedTuple):
    """A direction for the variables, their distances to the bounds, and the multipliers."""

    x: Vector
    distance: Vector
    y: Vector
    z: Vector
    regularization: float  # the δw behind it


class Iterate:
    """A point with multipliers y for the constraints and z for the bounds, at a given μ."""

    def __init__(self, point: Point, y: Vector, z: Vector, mu: float, options: Options) -> None:
        self.point, self.y, self.z, self.mu = point, y, z, mu
        self.options = options
        self.tau = max(options.tau_min, 1 - mu)  # the fraction of the way to a bound
        self.damping = options.kappa_d * mu  # holds back variables with a single bound

    def with_mu(self, mu: float, tau: float | None = None) -> "Iterate":
        point, form = self.point, self.point.form.for_barrier(mu)
        if form is not point.form:
            point = Point(form, point.x, point.distance)
        iterate = Iterate(point, self.y, self.z, mu, self.options)
        iterate.tau = tau or iterate.tau
        if point is self.point:
            vars(iterate).update(
                _lagrangian=self._lagrangian, multiplier_scales=self.multiplier_scales
            )
        return iterate

    def with_multipliers(self, y: Vector, z: Vector) -> "Iterate":
        return Iterate(self.point, y, z.copy(), self.mu, self.options)

    def with_y(self, dy: Vector, alpha: float) -> "Iterate":
        """With y + α·dy."""
        iterate = Iterate(self.point, stepped(self.y, alpha, dy), self.z, self.mu, self.options)
        vars(iterate)["_deviations"] = self._deviations
        return iterate

    def moved(self, step: Step, alpha: float, alpha_z: float) -> "Iterate":
        point = self.point.moved(step.x, alpha)
        # Wächter and Biegler's (16): Σ may not stray too far from the barrier's own Hessian.
        z = near_central(self.z, alpha_z, step.z, point.distance, self.mu, self.options.kappa_sigma)
        return Iterate(point, stepped(self.y, alpha, step.y), z, self.mu, self.options)

    def largest_steps(self, step: Step) -> tuple[float, float]:
        """The fraction-to-the-boundary rule, for x and for z."""
        return (
            fraction_to_boundary(self.point.distance, step.distance, self.tau),
            fraction_to_boundary(self.z, step.z, self.tau),
        )

    @lazy
    def barrier_objective(self) -> float:
        """Φ = f − μ·Σ log(distance) + damping·distance."""
        logarithms, damped = self.point.barrier_terms
        return self.point.objective + (self.damping * damped - self.mu * logarithms)

    def barrier_slope(self, step: Step) -> float:
        """∇Φᵀ·Δx."""
        point, bounds = self.point, self.point.form.bounds
        of_barrier = bounds.barrier_slope(point.distance, step.distance, self.mu, self.damping)
        return dot(point.gradient, step.x) + of_barrier

    @lazy
    def _lagrangian(self) -> tuple[Vector, float]:
        point = self.point
        pulls = point.jacobian.transposed_times(self.y)
        return point.form.bounds.lagrangian_gradient(point.gradient, pulls, self.z)

    @property
    def lagrangian_gradient(self) -> Vector:
        return self._lagrangian[0]

    @property
    def dual_infeasibility(self) -> float:
        """‖∇L‖∞."""
        return self._lagrangian[1]

    @lazy
    def dual_residual(self) -> Vector:
        """The gradient of the barrier problem's Lagrangian, which includes the damping."""
        return self.point.form.bounds.damped(self._lagrangian[0], self.damping)

    @lazy
    def complementarity(self) -> Vector:
        return self.point.distance * self.z

    @lazy
    def mean_complementarity(self) -> float:
        return total(self.complementarity) / max(1, len(self.z))

    @lazy
    def centrality_residual(self) -> Vector:
        """distance·z − μ."""
        return excesses(self.point.distance, self.z, self.mu)

    @lazy
    def _deviations(self) -> tuple[float, float]:
        return deviations(self.point.distance, self.z, self.mu)

    @property
    def feasibility(self) -> float:
        """‖c‖₁, of the scaled constraints with their slacks."""
        return self.point.violation

    @property
    def centrality(self) -> float:
        """‖distance·z − μ‖₁."""
        return self._deviations[0]

    @lazy
    def stationarity(self) -> float:
        """‖∇L‖₁, with the damping."""
        return one_norm(self.dual_residual)

    @lazy
    def multiplier_scales(self) -> tuple[float, float]:
        """s_d and s_c, which excuse the errors that come with very large multipliers."""
        y_sum, z_sum, count = one_norm(self.y), one_norm(self.z), len(self.z)
        mean, z_mean = (y_sum + z_sum) / (len(self.y) + count or 1), z_sum / (count or 1)
        return max(1.0, mean / _LARGE_MULTIPLIER), max(1.0, z_mean / _LARGE_MULTIPLIER)

    def complementarity_error(self, mu: float) -> float:
        """‖distance·z − μ‖∞."""
        own = mu == self.mu
        return (self._deviations if own else deviations(self.point.distance, self.z, mu))[1]

    def error(self, mu: float) -> float:
        """E_μ, Wächter and Biegler's (5)."""
        dual_scale, complementarity_scale = self.multiplier_scales
        return max(
            self.dual_infeasibility / dual_scale,
            max_norm(self.point.constraints),
            self.complementarity_error(mu) / complementarity_scale,
        )
