"""Proofs that linear inequalities Gx ≤ h have no solution: weights y ≥ 0, Gᵀy = 0 and hᵀy < 0.

The weights of a vertex of that system mark an irreducible conflict (Gleeson and Ryan, 1990). HiGHS
finds one only to its own tolerances, so it merely says where to look. The proof is an enclosure of
exact weights, or else is made in rational arithmetic.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlsolve.relaxation.highs import LinearProgram
from nlsolve.relaxation.rational import Inequalities, Reading, decide
from nlsolve.support.arrays import EPSILON, Indices, Sparsity, Vector, max_norm

# For rational arithmetic: on the rows that HiGHS suspects, and on a system as a whole.
_WORK_ON_SUSPECTS, _WORK_ON_ALL = 2e7, 3e5
_CANCELLED = 32 * EPSILON  # of the terms in a column of Gᵀy, for a conflict that has no proof
_MOST_ENCLOSED = 2000  # rows of a dense matrix
_SETTINGS: tuple[dict[str, float | str], ...] = (
    {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    {"primal_feasibility_tolerance": 1e-10, "presolve": "off"},
)


class Contradiction(NamedTuple):
    members: Indices
    is_proved: bool  # or else the variables cancel only to rounding
    is_irreducible: bool


def contradiction(
    system: Inequalities, stop: Callable[[], bool], *, thorough: bool = False
) -> Contradiction | None:
    """A `thorough` search looks at a small system exactly, even if HiGHS sees no conflict."""
    found, tried = None, np.zeros(0, int)
    for settings in _SETTINGS:
        if (weights := _proposed_weights(system, settings, stop)) is None:
            continue
        if not len(suspects := np.flatnonzero(weights)) or np.array_equal(suspects, tried):
            break
        part, weights, tried = system.part(suspects), weights[suspects], suspects
        if _has_exact_weights_near(part, weights):
            return Contradiction(suspects, True, True)
        near = _conflict(system, suspects, _WORK_ON_SUSPECTS, stop, "rounded")
        if near is None and _cancel_to_rounding(part, weights):
            near = suspects
        if near is not None and (found := _proved(system, near, stop)).is_proved:
            return found
    if found or not (thorough or len(tried)):
        return found
    near = _conflict(system, np.arange(len(system.limits)), _WORK_ON_ALL, stop, "rounded")
    return None if near is None else _proved(system, near, stop)


def _proposed_weights(
    system: Inequalities, settings: dict[str, float | str], stop: Callable[[], bool]
) -> Vector | None:
    """Minimising hᵀy with Σy bounded gives the conflict that is violated most, or else 0."""
    rows, columns, values = (part[system.values != 0] for part in system[:3])
    count, n = len(system.limits), int(columns.max(initial=-1)) + 1
    by_row = _equilibration(rows, values, count)
    values = values * by_row[rows]
    values = values * _equilibration(columns, values, n)[columns]
    sparsity = Sparsity(np.append(columns, np.full(count, n)), np.append(rows, np.arange(count)))
    total, positive = np.append(np.zeros(n), 1000.0), (np.zeros(count), np.full(count, np.inf))
    program = LinearProgram(system.limits * by_row, positive, **settings)
    program.add_rows(sparsity, np.append(values, np.ones(count)), (0 * total, total))
    if (answer := program.solve(stop)).status != "optimal":
        return None
    weights: Vector = np.maximum(answer.x, 0.0) * by_row * (answer.objective < 0)
    return weights


def _equilibration(index: Indices, values: Vector, size: int) -> Vector:
    largest = np.zeros(size)
    np.maximum.at(largest, index, np.abs(values))
    return _reciprocal_power(largest)


def _reciprocal_power(values: Vector) -> Vector:
    """The power of 2 that brings each near 1. To scale by it rounds nothing."""
    return np.ldexp(1.0, -np.frexp(values)[1])


def _has_exact_weights_near(system: Inequalities, weights: Vector) -> bool:
    """For n + 1 inequalities in n variables. With one weight fixed, Gᵀy = 0 is a square Bu = b.

    If ‖I − RB‖ ≤ ½ for any R, then B is regular, and any u is within 2‖R(b − Bu)‖ of the solution.
    So any n of the rows are independent and can hold, and the conflict is irreducible too.
    """
    count = len(weights)
    if not 1 < count <= _MOST_ENCLOSED or system.columns.max(initial=-1) != count - 2:
        return False
    scales, matrix = 1 / _reciprocal_power(weights), np.zeros((count - 1, count))
    matrix[system.columns, system.rows] = system.values * scales[system.rows]
    matrix *= _reciprocal_power(np.abs(matrix).max(axis=1))[:, None]
    free = np.arange(count) != np.abs(matrix).sum(axis=0).argmax()
    square, y, limits = matrix[:, free], np.ones(count), system.limits * scales
    try:
        inverse = np.linalg.inv(square)
    except np.linalg.LinAlgError:
        return False
    y[free] = -inverse @ matrix[:, ~free].ravel()
    rounding, sizes = 2 * (count + 2) * EPSILON, np.abs(inverse)  # of a sum, beside its terms
    defect = np.abs(np.eye(count - 1) - inverse @ square).sum(axis=1)
    defect += rounding * (1 + sizes @ np.abs(square).sum(axis=1))
    residuals = np.abs(matrix @ y) + rounding * (np.abs(matrix) @ np.abs(y))
    error = 2 * (1 + rounding) * (sizes @ residuals).max()
    most = limits @ y + np.abs(limits) @ (error + rounding * (np.abs(y) + error))
    return bool(defect.max() <= 0.5 and y.min() > error and most < 0)


def _cancel_to_rounding(system: Inequalities, weights: Vector) -> bool:
    """After one step of refinement by least squares, in which the largest weight stays."""
    n = int(system.columns.max(initial=-1)) + 1
    if n * len(weights) > _MOST_ENCLOSED**2:
        return False
    terms = np.zeros((n, len(weights)))
    terms[system.columns, system.rows] = system.values * weights[system.rows]
    terms /= np.abs(terms).sum(axis=1)[:, None]
    if not np.isfinite(terms).all():
        return False
    free, shares = np.arange(len(weights)) != weights.argmax(), np.ones(len(weights))
    shares[free] -= np.linalg.lstsq(terms[:, free], terms.sum(axis=1), rcond=None)[0]
    limits = shares * weights * system.limits
    cancels = shares.min() > 0.5 and max_norm(terms @ shares) <= _CANCELLED
    return bool(cancels and -limits.sum() > 100 * _CANCELLED * np.abs(limits).sum())


def _proved(system: Inequalities, near: Indices, stop: Callable[[], bool]) -> Contradiction:
    """Those rows clash but for rounding. Bounds may make up for what that leaves of a variable."""
    for reading in "decimal", "binary":
        if (members := _conflict(system, near, _WORK_ON_SUSPECTS, stop, reading)) is not None:
            return Contradiction(members, True, True)
    rows, columns = (part[system.values != 0] for part in system[:2])
    is_bound = (np.bincount(rows) == 1)[rows] & np.isin(columns, columns[np.isin(rows, near)])
    for wider in np.union1d(near, rows[is_bound]), np.arange(len(system.limits)):
        if (members := _conflict(system, wider, _WORK_ON_ALL, stop, "binary")) is not None:
            return Contradiction(members, True, False)
    return Contradiction(near, False, False)


def _conflict(
    system: Inequalities, chosen: Indices, work: float, stop: Callable[[], bool], reading: Reading
) -> Indices | None:
    decision = decide(system.part(chosen), work, stop, reading)
    return None if isinstance(decision, str) else chosen[decision]
