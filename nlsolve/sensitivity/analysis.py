"""The questions that can be asked about a solution. One factorisation answers them all."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from nlsolve.errors import ModelError, OptionError
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Result
from nlsolve.sensitivity.answers import Covariance, Derivatives, Estimate, ReducedHessian
from nlsolve.sensitivity.causes import Cause, SensitivityError, blame, refusal
from nlsolve.sensitivity.estimate import estimate_state
from nlsolve.sensitivity.linearisation import State, conditions_of
from nlsolve.sensitivity.lookup import Key, find_parameters, find_variables
from nlsolve.sensitivity.optimum import Optimum, refine
from nlsolve.support.arrays import Vector

_DEPENDENT = 1e-11  # an eigenvalue of a block of K⁻¹ whose diagonal is 1
_RIGID = 1e-14  # a diagonal entry of K⁻¹, beside its size


class Sensitivity:
    """How the solution of a problem depends on its data. The options are those of the solve.

    A variable or a row is given by its name, or by its index among the variables and then the
    rows. A parameter is a fixed variable, or a row, whose limits then move.
    """

    _optimum: Optimum

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, result: Result, /, **options: object) -> None:
        conditions = conditions_of(problem, Options(**options))
        if (len(result.x), len(result.duals)) != (conditions.n, conditions.order - conditions.n):
            raise ModelError("the result is that of a problem of another size")
        if not result.status.solved:
            raise SensitivityError(
                f"there are no sensitivities, as the model is not solved: {result.status.message}"
            )
        if result._sizes is not None:
            conditions.judge.sizes = result._sizes
        self._optimum = refine(conditions, result.x, conditions.sense * result.duals)

    @classmethod
    def _of(cls, optimum: Optimum) -> "Sensitivity":
        """For a point that is not a Result."""
        found = cls.__new__(cls)
        found._optimum = optimum
        return found

    @property
    def x(self) -> Vector:
        """The solution at which the derivatives are taken: the result's, with more digits."""
        return self._optimum.at.x.copy()

    @property
    def sizes(self) -> Vector:
        """Of the variables: their magnitudes, or more for those that happen to be near 0."""
        return self._optimum.sizes.values[: len(self._optimum.at.x)]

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
            if optimum.null.multipliers[indices[k]] or kinds & {"kink", "undefined"}:
                slopes[k] = np.nan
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
            tied[indices] = diagonal <= _RIGID * (sizes.values / sizes.multipliers)[indices]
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
    ) -> Covariance:
        """2σ² times the inverse reduced Hessian, for an objective that is a sum of squares.

        σ² is the `variance` of one residual, or else is estimated from the number of squares.
        """
        optimum = self._optimum
        conditions = optimum.at.conditions
        indices = find_variables(conditions, variables)
        if observations is not None and variance is None:
            variance = self._estimated_variance(observations)
        elif observations is not None or variance is None or not 0 < variance < math.inf:
            raise OptionError("give either the number of observations or a positive variance.")
        inverse, causes = self._inverse_block(indices)
        at_bound = np.zeros(conditions.order, bool)
        at_bound[indices] = pinned = optimum.system.held[indices]
        if pinned.any():
            inverse[pinned] = inverse[:, pinned] = np.nan
            causes += (blame("at_bound", conditions, at_bound),)
        spread = np.sqrt(np.maximum(inverse.diagonal(), 0.0))
        return Covariance(
            variables=conditions.names(indices),
            values=optimum.at.x[indices],
            matrix=2 * variance * inverse,
            standard_errors=math.sqrt(2 * variance) * spread,
            correlations=np.clip(inverse / np.outer(spread, spread), -1.0, 1.0),
            variance=variance,
            causes=causes,
        )

    def _estimated_variance(self, observations: int) -> float:
        optimum = self._optimum
        conditions = optimum.at.conditions
        if optimum.causes:
            raise refusal("the variance cannot be estimated, and must be given", *optimum.causes)
        fitted = conditions.n - int(optimum.system.held.sum())
        if observations <= fitted:
            raise SensitivityError(
                f"{observations} observation(s) for {fitted} free variable(s) leave nothing "
                "to estimate the variance from"
            )
        squares = conditions.sense * conditions.problem.objective(optimum.at.x)
        if squares < 0:
            raise SensitivityError("the objective is negative, so it is no sum of squares")
        return squares / (observations - fitted)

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
