"""Sensitivities at a point that comes from elsewhere, with or without its multipliers."""

import numpy as np

from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.model.problem import Sparsity
from nlsolve.sensitivity.active_set import guess_sides, kkt_error
from nlsolve.sensitivity.linearisation import Conditions, Linearisation, State
from nlsolve.sensitivity.optimum import Optimum, refine
from nlsolve.sensitivity.system import Factoriser, Push, System
from nlsolve.support.arrays import Indices, Vector

_TOLERANCE = 1e-4  # relative: another solver's answer may be rough


@np.errstate(all="ignore")
def optimum_at(conditions: Conditions, x: Vector, duals: Vector) -> tuple[Optimum, bool]:
    """The conditions at x, and whether x is a solution. Duals that do not fit it are replaced."""
    at = Linearisation(conditions, x, conditions.sense * duals)
    sizes = at.sizes()
    sides = guess_sides(at, sizes)
    if kkt_error(at, sides, sizes) > _TOLERANCE:
        gaps = np.array([at.values - conditions.lower, conditions.upper - at.values]) / sizes.values
        touching = np.where(gaps[0] <= gaps[1], -1, 1) * (gaps.min(axis=0) <= _TOLERANCE)
        at = Linearisation(conditions, x, _fitted_duals(at, touching, sizes))
        sizes = at.sizes()
        sides = guess_sides(at, sizes)
        if kkt_error(at, touching, sizes) > _TOLERANCE:
            system = System(Factoriser(conditions), at, sides != 0, sizes)
            return Optimum(at, sides, system), False
    return refine(at), True


def _fitted_duals(at: Linearisation, sides: Indices, sizes: State) -> Vector:
    """Those of the held rows that come nearest to ∇f = Jᵀy in the free variables.

    They solve the system with a positive diagonal in place of W.
    """
    conditions, n = at.conditions, len(at.x)
    jacobian, diagonal = at.matrix.sparsity.rows >= n, np.arange(n)
    slopes = Sparsity(*(part[jacobian] for part in at.matrix.sparsity))
    sparsity = joined(Sparsity(diagonal, diagonal), slopes)
    values = np.append((sizes.multipliers / sizes.values)[:n], at.matrix.values[jacobian])
    plain = at.with_matrix(Matrix(at.matrix.shape, sparsity, values))
    system = System(Factoriser(plain.conditions), plain, sides != 0, sizes)
    if not system.factored:
        return np.zeros(len(at.y))
    return -system.solve(plain, Push(np.zeros(conditions.order), at.gradient))[0][n:]
