"""Proofs that linear inequalities Gx ≤ h have no solution: weights y ≥ 0, Gᵀy = 0 and hᵀy < 0.

The weights of a vertex of that system mark an irreducible conflict (Gleeson and Ryan, 1990).
HiGHS finds one to its own tolerances, and so they are refined and checked here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlsolve.relaxation.highs import LinearProgram
from nlsolve.support.arrays import EPSILON, Indices, Sparsity, Vector, max_norm, sum_by

_CANCELLED = 32 * EPSILON  # of the terms in a column of Gᵀy
_NOISE = (0.0, 1e-13, 1e-10)  # beside the largest weight
_REFINEMENTS, _LEFT_OVER = 4, 1e-6
_SETTINGS: tuple[dict[str, float | str], ...] = (
    {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    {"primal_feasibility_tolerance": 1e-10, "presolve": "off"},
)


class Inequalities(NamedTuple):
    rows: Indices
    columns: Indices
    values: Vector
    limits: Vector

    @classmethod
    def stacked(cls, parts: "list[Inequalities]") -> "Inequalities":
        firsts = np.cumsum([0, *(len(part.limits) for part in parts)])
        moved = (p._replace(rows=p.rows + first) for p, first in zip(parts, firsts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))


def contradiction(system: Inequalities, stop: Callable[[], bool]) -> Indices | None:
    """The inequalities of an irreducible conflict, if one is proved."""
    system = _equilibrated(system)
    rows, columns, values, limits = system
    count, n = len(limits), int(columns.max(initial=-1)) + 1
    # Minimising hᵀy with Σy bounded gives the conflict that is violated most.
    sparsity = Sparsity(np.append(columns, np.full(count, n)), np.append(rows, np.arange(count)))
    total = np.append(np.zeros(n), 1000.0)
    for settings in _SETTINGS:
        program = LinearProgram(limits, (np.zeros(count), np.full(count, np.inf)), **settings)
        program.add_rows(sparsity, np.append(values, np.ones(count)), (0 * total, total))
        answer = program.solve(stop)
        if answer.status == "stopped" or answer.objective >= 0:
            return None
        for noise in _NOISE if answer.status == "optimal" else ():
            weights = np.where(answer.x > noise * answer.x.max(), answer.x, 0.0)
            if (proof := _refined(system, weights, stop)) is not None:
                return np.flatnonzero(proof)
    return None


def _equilibrated(system: Inequalities) -> Inequalities:
    """Scaled by powers of 2, which round nothing."""
    rows, columns, values = (part[system.values != 0] for part in system[:3])

    def factors(index: Indices, size: int) -> Vector:
        largest = np.zeros(size)
        np.maximum.at(largest, index, np.abs(values))
        return np.ldexp(1.0, -np.frexp(largest)[1])

    by_row = factors(rows, len(system.limits))
    values = values * by_row[rows]
    values = values * factors(columns, columns.max(initial=0) + 1)[columns]
    return Inequalities(rows, columns, values, system.limits * by_row)


def _refined(system: Inequalities, weights: Vector, stop: Callable[[], bool]) -> Vector | None:
    """Weights near those, under which every variable cancels to rounding and the limits do not."""
    for _ in range(_REFINEMENTS + 1):
        used, entries = np.flatnonzero(weights), weights[system.rows] != 0
        variables, columns = np.unique(system.columns[entries], return_inverse=True)
        terms = (system.values * weights[system.rows])[entries]
        sizes = sum_by(columns, np.abs(terms), len(variables))
        errors = sum_by(columns, terms, len(variables)) / sizes
        if (np.abs(errors) <= _CANCELLED).all():
            gap = -float(weights @ system.limits)
            return weights if gap > 100 * _CANCELLED * (weights @ np.abs(system.limits)) else None
        # The share by which each weight must fall. The largest stays, or all would go to 0.
        free, scale = np.where(used == weights.argmax(), 0.0, np.inf), max_norm(errors)
        program = LinearProgram(np.zeros(len(used)), (-free, free))
        program.add_rows(
            Sparsity(columns, used.searchsorted(system.rows[entries])),
            terms / sizes[columns],
            ((errors - _CANCELLED / 4) / scale, (errors + _CANCELLED / 4) / scale),
        )
        if (answer := program.solve(stop)).status != "optimal":
            return None
        factors, weights = 1 - scale * answer.x, weights.copy()
        weights[used] *= np.where(factors > _LEFT_OVER, factors, 0.0)
    return None
