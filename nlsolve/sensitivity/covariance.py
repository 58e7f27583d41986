"""From a block of K⁻¹ to the standard errors and correlations of a fit."""

import math

import numpy as np

from nlsolve.sensitivity.answers import Covariance
from nlsolve.sensitivity.causes import Cause, SensitivityError, blame
from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.support.arrays import Mask, Vector

RIGID = 1e-14  # a diagonal entry of K⁻¹, beside its size


def estimated_variance(at: Linearisation, held: Mask, observations: int) -> float:
    conditions = at.conditions
    fitted = conditions.n - int(held.sum())
    if observations <= fitted:
        raise SensitivityError(
            f"{observations} observation(s) for {fitted} free variable(s) leave nothing "
            "to estimate the variance from"
        )
    squares = conditions.sense * conditions.problem.objective(at.x)
    if squares < 0:
        raise SensitivityError("the objective is negative, so it is no sum of squares")
    return squares / (observations - fitted)


def covariance_of(
    at: Linearisation,
    held: Mask,
    sizes: State,
    indices: list[int],
    inverse: Vector,
    variance: float,
    causes: tuple[Cause, ...],
) -> Covariance:
    """`causes` are those of the NaN that `inverse` has already."""
    conditions, diagonal, on_bound = at.conditions, inverse.diagonal(), held[indices]
    negative = diagonal < -RIGID * (sizes.values / sizes.multipliers)[indices]
    rigid = (diagonal <= 0) & ~negative & ~on_bound
    for kind, chosen in (("at_bound", on_bound), ("indefinite", negative), ("no_spread", rigid)):
        if chosen.any():
            blamed = np.zeros(conditions.order, bool)
            blamed[indices] = chosen
            causes += (blame(kind, conditions, blamed),)
    inverse = np.where(rigid | rigid[:, None], 0.0, inverse)
    inverse[on_bound | negative] = inverse[:, on_bound | negative] = np.nan
    spread = np.sqrt(inverse.diagonal())
    return Covariance(
        variables=conditions.names(indices),
        values=at.x[indices],
        matrix=2 * variance * inverse,
        standard_errors=math.sqrt(2 * variance) * spread,
        correlations=np.clip(inverse / np.outer(spread, spread), -1.0, 1.0),
        variance=variance,
        causes=causes,
    )
