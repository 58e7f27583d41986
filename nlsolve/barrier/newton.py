"""Newton steps on the primal-dual equations of the barrier problem."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point, Step
from nlsolve.barrier.hessians import hessian_model
from nlsolve.barrier.hessians.exact import exact_hessian, zero_hessian
from nlsolve.barrier.proximity import Proximity
from nlsolve.linalg.inertia import CorrectedSystem, NoDescentError
from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix
from nlsolve.linalg.selective import SelectiveSystem
from nlsolve.linalg.systems import Shape, kkt_system
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter, lazy
from nlsolve.support.arrays import Vector, chain, filled, max_norm
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.tolerances import NEARLY_FEASIBLE

_TRACE_OF_CURVATURE = 1e-14
_DEPENDENT_ROWS = 1e-9
_FAR = 1e6  # from here on the trace fades, faster than the curvature of log x or 1/x


class Newton:
    """Solves ∇L = 0, distance·z = μ, c = 0, linearised, with Δz eliminated.

    Proximal terms (Friedlander and Orban, 2012) keep the step finite where these equations do not
    determine it: one on y, of the order of μ, for dependent rows and bounds with no room between
    them, and a trace of one on x for directions in which nothing curves.
    """

    def __init__(
        self, form: Form, options: Options, meter: Meter, *, restores: bool = False
    ) -> None:
        self._restores = restores
        self._form, self._options, self._meter = form, options, meter
        self.proximity = Proximity(form, options)
        self._factorized_for: Vector | None = None  # the z of that iterate
        self.forget_curvature()

    @lazy
    def system(self) -> KktSystem:
        form = self._form
        sparsities = form.hessian_sparsity, form.jacobian_sparsity
        shape = Shape(form.m, *sparsities, form.bounds.bounded, form.long_sums)
        return kkt_system(shape, self._options, self._meter, form.kept)

    @lazy
    def _corrected(self) -> CorrectedSystem:
        form = self._form
        if self._options.inertia_correction == "uniform":
            return CorrectedSystem(self.system, form.m > 0)
        may_spare = len(form.bounds) and not form.long_sums
        return SelectiveSystem(self.system, form.m > 0, form.bounds.bounded if may_spare else None)

    @lazy
    def _primal_weights(self) -> Vector:
        form, (rows, columns) = self._form, self._form.hessian_sparsity
        weight = _TRACE_OF_CURVATURE if self._options.proximal_weight else 0.0
        weights = filled(form.n + 2 * form.long_sums, weight)
        weights[rows[rows == columns]] = 0.0
        return weights[: form.n]

    @property
    def regularization(self) -> float:
        """δw in the last matrix."""
        return self._corrected.delta_w

    def forget_factors(self) -> None:
        self._factorized_for = None

    def forget_curvature(self) -> None:
        self.forget_factors()
        self._hessian = hessian_model(self._form, self._options)

    def blocks(self, iterate: Iterate) -> Blocks:
        point = iterate.point
        slope = min(1.0, max(max_norm(point.gradient), iterate.mu))  # whose rounding error it damps
        sigma = point.form.bounds.sigma(iterate.z, point.distance, slope, self._trace(point))

        def preview(hessian: Matrix) -> Step | None:
            return self._preview(iterate, Blocks(hessian, sigma, point.jacobian))

        hessian, low_rank = self._hessian.at(iterate, preview)
        return Blocks(hessian, sigma, point.jacobian, low_rank)

    def _preview(self, iterate: Iterate, blocks: Blocks) -> Step | None:
        """The step without δw. Dependent rows are no fault of the Hessian, so they get a δc."""
        least = self.proximity.delta_c(iterate)
        if (inertia := self.system.factor(blocks, 0.0, least)) is Inertia.SINGULAR:
            inertia = self.system.factor(blocks, 0.0, max(least, _DEPENDENT_ROWS))
        if inertia is not Inertia.CORRECT:
            return None
        centrality, point = iterate.centrality_residual, iterate.point
        solution = self.system.estimate(_right_side(iterate, centrality, point.constraints))
        return completed_step(iterate, solution[: point.form.n], solution[point.form.n :], 0.0)

    def _trace(self, point: Point) -> Vector:
        """Far out it would outweigh true curvature, so it fades where the objective leads there.

        It stays while rows are violated: it keeps x from where rounding would hide that.
        """
        if (size := max_norm(point.x)) <= _FAR or self._restores:
            return self._primal_weights
        if (
            max_norm(point.constraints) > NEARLY_FEASIBLE + ROUNDING * size
            or not point.gradient.any()
        ):
            return self._primal_weights
        fading: Vector = np.maximum(1.0, np.abs(point.x) / _FAR) ** 4
        return self._primal_weights / fading

    def step(self, iterate: Iterate) -> Step | None:
        """The search direction, or None if no regularisation gives one."""
        return self.towards(iterate, iterate.centrality_residual)

    def towards(self, iterate: Iterate, centrality: Vector, *, rough: bool = False) -> Step | None:
        """The step that lowers each distance·z by `centrality`; if `rough`, without refinement.

        Iterates that differ only in μ share one factorisation.
        """
        right_side = _right_side(iterate, centrality, iterate.point.constraints)
        try:
            if iterate.z is not self._factorized_for:
                self._factorized_for = None
                multipliers, delta_c = iterate.multiplier_scales[0], self.proximity.delta_c(iterate)
                self._corrected.factor(self.blocks(iterate), iterate.mu, multipliers, delta_c)
                self._factorized_for = iterate.z
            solution = (self.system.estimate if rough else self._corrected.solve)(right_side)
        except NoDescentError:
            self._factorized_for = None
            return None
        n = iterate.point.form.n
        return completed_step(iterate, solution[:n], solution[n:], self.regularization, centrality)

    def eases_proximity(self, iterate: Iterate) -> bool:
        """Weaken the term on y, if it is what keeps a nearly feasible iterate from the rows.

        That happens where the multipliers are large by right, as along unstable dynamics.
        """
        if not self.proximity.may_hinder(iterate) or (step := self.step(iterate)) is None:
            return False
        if is_eased := self.proximity.eases_for(iterate, step):
            self.forget_factors()
        return is_eased

    def remaining(self, iterate: Iterate, *, anew: bool = False) -> Vector | None:
        """The Δx that would remove the dual residual: by the last matrix, unless `anew`."""
        if anew or self._factorized_for is None or self.regularization:
            if self.step(iterate) is None:
                return None
            self._corrected.relax()
        form = iterate.point.form
        return self.system.estimate(chain(-iterate.dual_residual, np.zeros(form.m)))[: form.n]

    def corrected_step(self, iterate: Iterate, constraints: Vector) -> Step:
        """The direction at the iterate last stepped from, with other values in place of c."""
        centrality = iterate.centrality_residual
        solution, _ = self.system.solve(_right_side(iterate, centrality, constraints))
        n = iterate.point.form.n
        return completed_step(iterate, solution[:n], solution[n:], self.regularization)

    def least_squares_multipliers(self, point: Point, z: Vector, limit: float) -> Vector:
        """The y that minimises ‖∇L‖₂; zero if that is not unique or exceeds `limit`."""
        form = point.form
        zero = np.zeros(form.m)
        if form.m == 0 or limit == 0:
            return zero
        if not self.factorized(Blocks(zero_hessian(form), filled(form.n, 1.0), point.jacobian)):
            return zero
        solution, _ = self.system.solve(chain(form.bounds.gradient(z) - point.gradient, zero))
        y = solution[form.n :]
        return y if max_norm(y) <= limit else zero

    def factorized(self, blocks: Blocks, delta_c: float = 0.0) -> KktSystem | None:
        """The system, lent out for another matrix of its pattern; None if the inertia is wrong."""
        self._factorized_for = None
        return self.system if self.system.factor(blocks, 0.0, delta_c) is Inertia.CORRECT else None

    def objective_hessian(self, point: Point) -> Matrix:
        if self._options.hessian_approximation != "exact":
            return zero_hessian(point.form)
        return exact_hessian(point, np.zeros(point.form.m))


def completed_step(
    iterate: Iterate,
    dx: Vector,
    dy: Vector,
    regularization: float,
    centrality: Vector | None = None,
) -> Step:
    """The step with the Δz that makes distance·z = μ, linearised."""
    point = iterate.point
    centrality = iterate.centrality_residual if centrality is None else centrality
    change, dz = point.form.bounds.completion(dx, centrality, iterate.z, point.distance)
    return Step(dx, change, dy, dz, regularization)


def _right_side(iterate: Iterate, centrality: Vector, constraints: Vector) -> Vector:
    point = iterate.point
    bounds = point.form.bounds
    return bounds.right_side(iterate.dual_residual, centrality, point.distance, constraints)
