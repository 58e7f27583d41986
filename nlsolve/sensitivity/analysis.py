"""The questions that can be asked about a solution. One factorisation answers them all."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from nlsolve.errors import ModelError, OptionError
from nlsolve.model.problem import Problem, extras_of
from nlsolve.options.integers import NOT_WITH_INTEGERS
from nlsolve.options.table import Options
from nlsolve.result import Result
from nlsolve.sensitivity.active_set import guess_sides
from nlsolve.sensitivity.answers import Covariance, Derivatives, Estimate, ReducedHessian
from nlsolve.sensitivity.causes import Cause, SensitivityError, blame, refusal
from nlsolve.sensitivity.covariance import RIGID, covariance_of, estimated_variance
from nlsolve.sensitivity.estimate import estimate_state
from nlsolve.sensitivity.fit import inverse_block, refine_fit
from nlsolve.sensitivity.fit_system import FitSystem
from nlsolve.sensitivity.linearisation import Linearisation, State, conditions_of
from nlsolve.sensitivity.lookup import Key, find_parameters, find_variables
from nlsolve.sensitivity.optimum import Optimum, refine
from nlsolve.sensitivity.residuals import Residuals
from nlsolve.sensitivity.squares import squares_of, what_is_missing
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector

_DEPENDENT = 1e-11  # an eigenvalue of a block of K⁻¹ whose diagonal is 1
_NOT_SMOOTH = {"kink", "undefined"}


class Sensitivity:
    """Of a Problem and its Result. `interfaces/sensitivity.py` has the public class."""

    _found: Optimum | SensitivityError

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, result: Result, /, **options: object) -> None:
        conditions = conditions_of(problem, Options(**options))
        if (len(result.x), len(result.duals)) != (conditions.n, conditions.order - conditions.n):
            raise ModelError("the result is that of a problem of another size")
        if result.nodes is not None and extras_of(problem).discrete:
            raise SensitivityError(NOT_WITH_INTEGERS)
        if not result.status.solved:
            raise SensitivityError(
                f"there are no sensitivities, as the model is not solved: {result.status.message}"
            )
        if result.natural_sizes is not None:
            conditions.judge.sizes = result.natural_sizes
        self._answer = self._at = Linearisation(
            conditions, result.x.copy(), conditions.sense * result.duals
        )
        try:
            self._found = optimum = refine(self._answer)
            self._at, self._sizes = optimum.at, optimum.sizes
        except SensitivityError as error:
            # An ill-conditioned fit may still have a covariance. The other methods raise this.
            self._found, self._sizes = error, self._answer.sizes()
            if {cause.kind for cause in error.causes} & _NOT_SMOOTH or not self._fit:
                raise
            self._at = self._fit.at

    @property
    def x(self) -> Vector:
        """The solution at which the derivatives are taken: the result's, with more digits."""
        return self._at.x.copy()

    @property
    def variables(self) -> list[str]:
        """Their names, in the order of x in every answer."""
        conditions = self._at.conditions
        return conditions.names(range(conditions.n))

    @property
    def rows(self) -> list[str]:
        conditions = self._at.conditions
        return conditions.names(range(conditions.n, conditions.order))

    @property
    def sizes(self) -> Vector:
        """Of the variables: their magnitudes, or more for those that happen to be near 0."""
        return self._sizes.values[: len(self._at.x)]

    @np.errstate(all="ignore")
    def derivatives(self, parameters: Iterable[Key]) -> Derivatives:
        """The derivatives of the solution and its multipliers with respect to each parameter."""
        optimum = self._optimum
        conditions = optimum.at.conditions
        indices = find_parameters(conditions, parameters)
        names, causes = conditions.names(indices), list[Cause]()
        rates = State(*np.empty((2, len(indices), conditions.order)).transpose(0, 2, 1))
        slopes = optimum.state.multipliers[indices]
        for k, response in enumerate(optimum.shifting(indices)):
            rates.values[:, k], rates.multipliers[:, k] = response.rates
            causes += [cause._replace(parameter=names[k]) for cause in response.causes]
            kinds = {cause.kind for cause in response.causes}
            if optimum.null.multipliers[indices[k]] or kinds & _NOT_SMOOTH:
                slopes[k] = np.nan
        unlimited = np.zeros(conditions.order, bool)
        unlimited[indices] = np.isnan(optimum.limits[indices])
        if unlimited.any():
            causes.append(blame("no_limit", conditions, unlimited))
        return Derivatives(
            parameters=names,
            values=optimum.limits[indices],
            objective=conditions.sense * slopes + 0.0,
            **_fields(optimum, rates),
            causes=(*optimum.causes, *causes),
        )

    @np.errstate(all="ignore")
    def estimate(
        self, values: Mapping[Key, float], *, within_bounds: bool = False, tolerance: float = 0.0
    ) -> Estimate:
        """The solution for new values of parameters, to first order.

        With `within_bounds`, limits are taken up and let go on the way, if otherwise a limit or
        the sign of a multiplier would be violated by more than `tolerance`.
        """
        optimum = self._optimum
        conditions = optimum.at.conditions
        indices, shift = find_parameters(conditions, values), np.zeros(conditions.order)
        if len(indices) != len(values):
            raise ModelError("each member of an indexed component needs a value of its own")
        shift[indices] = np.array(list(values.values()), float) - optimum.limits[indices]
        if len(wrong := np.flatnonzero(~np.isfinite(shift))):
            name = conditions.names(wrong.tolist())[0]
            raise ModelError(f"{name} needs a finite limit, and a finite new value")
        state, there = estimate_state(optimum, shift, tolerance if within_bounds else None)
        return Estimate(**_fields(there, state, state.multipliers), causes=there.causes)

    @np.errstate(all="ignore")
    def reduced_hessian(self, variables: Iterable[Key]) -> ReducedHessian:
        """Its inverse is those variables' block of K⁻¹."""
        conditions, sizes = self._optimum.at.conditions, self._optimum.sizes
        indices = find_variables(conditions, variables)
        inverse, causes = self._inverse_block(indices)
        matrix, eigenvalues = np.full_like(inverse, np.nan), np.full(len(indices), np.nan)
        if len(indices) and np.isfinite(inverse).all():
            tied = np.zeros(conditions.order)
            diagonal = inverse.diagonal()
            tied[indices] = diagonal <= RIGID * (sizes.values / sizes.multipliers)[indices]
            if not tied.any():
                scale = np.outer(diagonal, diagonal) ** -0.5
                roots, vectors = np.linalg.eigh(inverse * scale)
                shares = np.abs(vectors[:, roots <= _DEPENDENT]).sum(axis=1)
                tied[indices] = shares * (shares > 1e-6)
            if tied.any():
                causes += (blame("not_independent", conditions, tied),)
            else:
                matrix = (vectors / roots) @ vectors.T * scale
                eigenvalues = np.linalg.eigvalsh(matrix)
        return ReducedHessian(
            variables=conditions.names(indices),
            matrix=matrix,
            inverse=inverse,
            eigenvalues=eigenvalues,
            causes=causes,
        )

    @np.errstate(all="ignore")
    def covariance(
        self,
        variables: Iterable[Key],
        *,
        observations: int | None = None,
        variance: float | None = None,
        gauss_newton: bool = False,
    ) -> Covariance:
        """2σ² times the inverse reduced Hessian, for an objective that is a sum of squares.

        σ² is the `variance` of one residual, or else is estimated from the number of squares.
        `gauss_newton` leaves out the curvature of residuals and rows, which gives σ²(JᵀJ)⁻¹.
        """
        conditions = self._at.conditions
        indices = find_variables(conditions, variables)
        if (observations is None) == (variance is None) or not (
            variance is None or 0 < variance < math.inf
        ):
            raise OptionError("give either the number of observations or a positive variance.")
        if gauss_newton and not self._residuals:
            raise ModelError(f"the Gauss-Newton covariance needs {what_is_missing(conditions)}")
        fit = self._fit
        at, held = (fit.at, fit.held) if fit else (self._at, self._optimum.system.held)
        if observations is not None:
            if not fit and (causes := self._optimum.causes):
                raise refusal("the variance cannot be estimated, and must be given", *causes)
            variance = estimated_variance(at, held, observations)
        assert variance is not None

        inverse, causes = (inverse_block(fit, indices), ()) if fit else self._inverse_block(indices)
        if gauss_newton and self._residuals:
            # Where the minimum is flat, the point itself is in doubt, and with it the Jacobian.
            flat = np.isnan(inverse.diagonal())
            pinned = fit.pinned if fit else np.zeros_like(held)
            system = FitSystem(self._residuals, at, held, self._sizes, pinned, gauss_newton=True)
            inverse, causes = inverse_block(system, indices), causes if flat.any() else ()
            inverse[flat] = inverse[:, flat] = np.nan
            if system.undetermined[indices].any():
                causes += (blame("rank_deficient", conditions, system.undetermined),)
        found = covariance_of(at, held, self._sizes, indices, inverse, variance, causes)
        return replace(found, gauss_newton=gauss_newton)

    @lazy
    def _residuals(self) -> Residuals | None:
        squares = squares_of(self._at.conditions)
        return Residuals(squares) if squares else None

    @lazy
    def _fit(self) -> FitSystem | None:
        """None unless the problem is a fit whose solution is regular, if ill-conditioned."""
        if not self._residuals:
            return None
        found, at = self._found, self._answer
        if isinstance(found, SensitivityError):
            return refine_fit(self._residuals, at, guess_sides(at, self._sizes), self._sizes)
        return refine_fit(
            self._residuals, at if found.causes else found.at, found.sides, self._sizes
        )

    @property
    def _optimum(self) -> Optimum:
        if isinstance(self._found, SensitivityError):
            raise self._found
        return self._found

    def _inverse_block(self, indices: list[int]) -> tuple[Vector, tuple[Cause, ...]]:
        optimum = self._optimum
        block, causes = np.empty((len(indices), len(indices))), list(optimum.causes)
        for k, response in enumerate(optimum.pulling(indices)):
            block[k] = response.rates.values[indices]
            known = {cause.kind for cause in causes}
            causes += [cause for cause in response.causes if cause.kind not in known]
        return (block + block.T) / 2, tuple(causes) if np.isnan(block).any() else ()


def _fields(optimum: Optimum, state: State, signs: Vector | None = None) -> dict[str, Vector]:
    """Under a Result's names. A fixed variable's multiplier goes to the side of its sign."""
    conditions = optimum.at.conditions
    signs = optimum.state.multipliers if signs is None else signs
    upper = np.where(conditions.equal, signs <= 0, optimum.sides > 0)[: conditions.n]
    x, constraints = np.split(state.values + 0.0, [conditions.n])
    z, duals = np.split(conditions.sense * state.multipliers + 0.0, [conditions.n])
    z_lower, z_upper = (np.where(side, z.T, 0.0 * np.abs(z.T)).T for side in (~upper, upper))
    return {
        "x": x,
        "constraints": constraints,
        "duals": duals,
        "z_lower": z_lower,
        "z_upper": z_upper,
    }


def sensitivity_at(optimum: Optimum) -> Sensitivity:
    """For a point that is not a Result."""
    found = Sensitivity.__new__(Sensitivity)
    vars(found).update(_found=optimum, _sizes=optimum.sizes, _answer=optimum.at, _at=optimum.at)
    return found
