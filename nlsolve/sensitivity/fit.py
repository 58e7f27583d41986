"""The solution of a fit made exact, however ill-conditioned it is.

Steps are measured by how far they move the residuals, which no affine change of the variables
alters. Beside the residuals themselves, that is a share of the standard errors.
"""

import math

import numpy as np

from nlsolve.sensitivity.fit_system import FitSystem
from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.sensitivity.residuals import Residuals
from nlsolve.sensitivity.system import JITTER
from nlsolve.support.arrays import Indices, Mask, Vector

_NEWTON_STEPS = 16  # with the switches of limits
_NEGLIGIBLE, _SMALL = 1e-8, 1e-3  # a step, beside the residuals
_STEADY = 1e-3  # a relative change of the curvature over a step
_CONTRACTION = 4  # a step that is not so much shorter than the last is rounding error


def refine_fit(
    residuals: Residuals, at: Linearisation, sides: Indices, sizes: State
) -> FitSystem | None:
    """K at the solution next to an answer, or None if that is no regular minimum.

    As in `refine`, a flat minimum shows by a K that changes with each step.
    """
    conditions, n, kept = at.conditions, len(at.x), at.conditions.equal
    pinned, last, last_curvature = np.zeros(conditions.order, bool), math.inf, math.nan
    for _ in range(_NEWTON_STEPS):
        held = sides != 0
        if at.undefined(held == conditions.is_row).any():
            return None
        system = exact = FitSystem(residuals, at, held, sizes, pinned)
        if exact.curves_down:  # as it may beside the floor of a narrow valley
            system = FitSystem(residuals, at, held, sizes, exact.pinned, gauss_newton=True)
        if system.undetermined.any() or system.dependent:
            return None
        targets = np.where(sides < 0, conditions.lower, conditions.upper)
        step = system.newton_step(np.where(held, targets - at.values, 0.0))
        length, size = system.length(step), float(np.linalg.norm(system.residuals))
        rounding = JITTER * system.terms(at.x)
        negligible = _NEGLIGIBLE * size + rounding
        pinned, curvature = exact.pinned, exact.log_determinant

        if (switched := _switched(system, step, sides, kept, negligible)) is not None:
            kept = kept | (held & (switched == 0))
            sides, last, last_curvature = switched, math.inf, math.nan
            continue
        settled = length <= _NEGLIGIBLE * size or length >= last / _CONTRACTION
        steady = abs(curvature - last_curvature) <= _STEADY and not exact.curves_down
        if settled and steady and length <= _SMALL * size + rounding:
            return exact
        at = Linearisation(conditions, np.where(held[:n], targets[:n], at.x + step[:n]), -step[n:])
        last, last_curvature = length, curvature if exact.holds_at(at) else math.nan
    return None


def inverse_block(system: FitSystem, variables: list[int]) -> Vector:
    """Their block of K⁻¹, with NaN for those that are not determined."""
    everything = np.arange(len(system.held))
    block = np.empty((len(variables), len(variables)))
    for k, j in enumerate(variables):
        block[k] = (
            np.nan if system.undetermined[j] else system.solve(1.0 * (everything == j))[variables]
        )
    return (block + block.T) / 2


def _switched(
    system: FitSystem, step: Vector, sides: Indices, kept: Mask, negligible: float
) -> Indices | None:
    """Takes up the first limit that the step crosses, or else lets go of one that pulls.

    In an ill-conditioned fit, rounding hides the multiplier of a limit long before it hides the
    step that crosses it. So one that has been let go once and is held again is `kept`.
    """
    conditions, values, moves = system.at.conditions, system.at.values, system.effect(step)
    room = np.where(moves < 0, values - conditions.lower, conditions.upper - values)
    shares = np.where((sides == 0) & (moves != 0), np.maximum(room, 0.0) / np.abs(moves), np.inf)
    first, sides = shares.argmin(), sides.copy()
    if (1 - shares[first]) * system.length(step) > negligible:
        sides[first] = np.sign(moves[first])
    elif (pulling := (sides * system.multipliers(step) > 0) & ~kept).any():
        sides[pulling.argmax()] = 0
    else:
        return None
    return sides
