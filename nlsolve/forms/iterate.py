"""Points, iterates and steps. They never change, and compute each quantity at most once."""

from typing import NamedTuple

import numpy as np

from nlsolve.forms._bounds import near_central
from nlsolve.forms.bounds import fraction_to_boundary
from nlsolve.forms.form import Form
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, dot, max_norm, one_norm
from nlsolve.support.lazy import lazy

_LEAST_DISTANCE = 1e-100  # keeps z/distance finite
_LARGE_MULTIPLIER = 100.0  # s_max in Wächter and Biegler's equation (5)
_WITHOUT_Y = {
    "damping",
    "barrier_objective",
    "complementarity",
    "centrality_residual",
    "centrality",
}


class Point:
    """Values of the variables. Asking for a function there may raise EvaluationError."""

    def __init__(self, form: Form, x: Vector, distance: Vector | None = None) -> None:
        self.form = form
        self.x = x
        exact = form.bounds.distance(x) if distance is None else distance
        self.distance = np.maximum(exact, _LEAST_DISTANCE)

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

    def evaluate(self) -> None:
        """Raise EvaluationError unless the functions and their gradients are all defined."""
        _ = self.objective, self.constraints, self.gradient, self.jacobian

    def moved(self, dx: Vector, distance_change: Vector) -> "Point":
        """The point x + dx, which must be inside the bounds.

        Within rounding error of a bound, x cannot express its distance, which is then updated
        on its own. So it stays positive, and can become as small as complementarity asks.
        """
        bounds = self.form.bounds
        x = self.x + dx
        distance = bounds.distance(x)
        blurred = distance <= bounds.blur
        if blurred.any():
            distance[blurred] = (self.distance + distance_change)[blurred]
            x = np.clip(x, bounds.lower, bounds.upper)
        return Point(self.form, x, distance)

    def within(self, form: Form) -> "Point":
        """This point for a form with tighter bounds; if close to one, it moves along with it."""
        distance = form.bounds.distance(self.x)
        close = distance < self.distance / 2
        x = self.x + form.bounds.gradient(np.where(close, self.distance - distance, 0.0))
        return Point(form, x, np.where(close, self.distance, form.bounds.distance(x)))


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

    def with_mu(self, mu: float, tau: float | None = None) -> "Iterate":
        point, form = self.point, self.point.form.for_barrier(mu)
        if form is not point.form:
            point = Point(form, point.x, point.distance)
        iterate = Iterate(point, self.y, self.z, mu, self.options)
        iterate.tau = tau or iterate.tau
        if point is self.point:
            vars(iterate)["lagrangian_gradient"] = self.lagrangian_gradient
        return iterate

    def with_multipliers(self, y: Vector, z: Vector) -> "Iterate":
        return Iterate(self.point, y, z.copy(), self.mu, self.options)

    def with_y(self, y: Vector) -> "Iterate":
        iterate = Iterate(self.point, y, self.z, self.mu, self.options)
        vars(iterate).update({k: v for k, v in vars(self).items() if k in _WITHOUT_Y})
        return iterate

    def moved(self, step: Step, alpha: float, alpha_z: float) -> "Iterate":
        point = self.point.moved(alpha * step.x, alpha * step.distance)
        # Wächter and Biegler's (16): Σ may not stray too far from the barrier's own Hessian.
        z = near_central(self.z, alpha_z, step.z, point.distance, self.mu, self.options.kappa_sigma)
        return Iterate(point, self.y + alpha * step.y, z, self.mu, self.options)

    def largest_steps(self, step: Step) -> tuple[float, float]:
        """The fraction-to-the-boundary rule, for x and for z."""
        return (
            fraction_to_boundary(self.point.distance, step.distance, self.tau),
            fraction_to_boundary(self.z, step.z, self.tau),
        )

    @lazy
    def damping(self) -> Vector:
        """The weight on each distance that holds back variables with a single bound."""
        return self.options.kappa_d * self.mu * self.point.form.bounds.alone

    @lazy
    def barrier_objective(self) -> float:
        """Φ = f − μ·Σ log(distance) + damping·distance."""
        distance = self.point.distance
        barrier = dot(self.damping, distance) - self.mu * np.log(distance).sum()
        return self.point.objective + float(barrier)

    @lazy
    def barrier_gradient(self) -> Vector:
        point = self.point
        return point.gradient + point.form.bounds.gradient(self.damping - self.mu / point.distance)

    @lazy
    def lagrangian_gradient(self) -> Vector:
        point = self.point
        pull = point.jacobian.transposed_times(self.y) - point.form.bounds.gradient(self.z)
        return point.gradient + pull

    @lazy
    def dual_residual(self) -> Vector:
        """The gradient of the barrier problem's Lagrangian, which includes the damping."""
        return self.lagrangian_gradient + self.point.form.bounds.gradient(self.damping)

    @lazy
    def complementarity(self) -> Vector:
        return self.point.distance * self.z

    @lazy
    def centrality_residual(self) -> Vector:
        """distance·z − μ."""
        return self.complementarity - self.mu

    @property
    def feasibility(self) -> float:
        """‖c‖₁, of the scaled constraints with their slacks."""
        return self.point.violation

    @lazy
    def centrality(self) -> float:
        """‖distance·z − μ‖₁."""
        return one_norm(self.centrality_residual)

    @lazy
    def stationarity(self) -> float:
        """‖∇L‖₁, with the damping."""
        return one_norm(self.dual_residual)

    @lazy
    def dual_infeasibility(self) -> float:
        return max_norm(self.lagrangian_gradient)

    @lazy
    def multiplier_scales(self) -> tuple[float, float]:
        """s_d and s_c, which excuse the errors that come with very large multipliers."""
        y_sum, z_sum = one_norm(self.y), one_norm(self.z)
        mean = (y_sum + z_sum) / max(1, len(self.y) + len(self.z))
        z_mean = z_sum / max(1, len(self.z))
        return max(1.0, mean / _LARGE_MULTIPLIER), max(1.0, z_mean / _LARGE_MULTIPLIER)

    def error(self, mu: float, violation: float | None = None) -> float:
        """E_μ, Wächter and Biegler's (5); `violation` stands in for ‖c‖∞ if given."""
        dual_scale, complementarity_scale = self.multiplier_scales
        return max(
            self.dual_infeasibility / dual_scale,
            max_norm(self.point.constraints) if violation is None else violation,
            max_norm(self.complementarity - mu) / complementarity_scale,
        )
