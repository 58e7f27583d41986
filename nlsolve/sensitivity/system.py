"""Solves with K when some quantities are *held* at a limit and the others are free.

Solutions are refined against K itself, so the factorisation F need only be near it. The error of
refinement is multiplied by I − F⁻¹K at each step, whose eigenvalues do not depend on units. What
that does not shrink is a direction in which K is singular, or too uncertain to be told from it.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg._sparse import compress
from nlsolve.linalg.choice import choose_factorization
from nlsolve.linalg.factorization import Factorization
from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.model.problem import Sparsity
from nlsolve.sensitivity.linearisation import Conditions, Linearisation, State
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Indices, Mask, Vector, max_norm, sum_by

JITTER = 1e-13  # a matrix that a relative change of this size makes singular is singular
VANISHED = 1e-7  # of a probe whose entries began near 1
_SHIFT = 1e-10  # on the diagonal of a singular K, so that F exists
_SUSPECT_PIVOT = 1e-11  # a larger one does no more harm than that shift
_STEPS = 10
_EXACT, _CONSISTENT = 1e-10, 1e-7  # relative residuals


class Push(NamedTuple):
    """A change of the problem."""

    shift: Vector  # of each quantity's limits
    force: Vector  # added to ∇f


class Factoriser:
    """Keeps one ordering for as long as it can. Only its latest System is usable."""

    ldl: Factorization

    def __init__(self, conditions: Conditions, likely: Mask | None = None) -> None:
        """The ordering has room for the `likely` unknowns, and is made again if others come."""
        self._conditions = conditions
        self._likely = np.ones(conditions.order, bool) if likely is None else likely
        self._indices: Indices | None = None

    def factor(self, entries: Vector, shifts: Vector, unknown: Mask) -> int | None:
        """The negative eigenvalues of K on the unknowns, or None if it is singular."""
        if self._indices is None or (unknown & ~self._likely).any():
            self._likely = self._likely | unknown
            self._indices = self._prepare()
        diagonal = np.where(unknown, shifts, 1.0)[self._indices]
        values = sum_by(self._positions, np.append(entries[self._kept], diagonal), self._size)
        return self.ldl.factor(values)

    def solve(self, right_side: Vector) -> Vector:
        solution = np.zeros(len(right_side))
        solution[self._indices] = self.ldl.solve(right_side[self._indices])
        return solution

    def _prepare(self) -> Indices:
        likely = self._likely
        likely[:1] = True  # a factorisation cannot be empty
        rows, columns = self._conditions.sparsity
        self._kept = np.flatnonzero(likely[rows] & likely[columns])
        place, indices = np.cumsum(likely, dtype=np.int32) - 1, np.flatnonzero(likely)
        entries = Sparsity(place[rows[self._kept]], place[columns[self._kept]])
        pattern = joined(entries, Sparsity(place[indices], place[indices]))
        starts, rows, self._positions = compress(*pattern, len(indices))
        self._size = len(rows)
        self.ldl = choose_factorization(starts, rows, self._conditions.options, Meter())
        while self.ldl.increase_quality():
            pass
        return indices


class System:
    """The unknowns are the free variables and the multipliers of the held rows."""

    def __init__(self, factoriser: Factoriser, at: Linearisation, held: Mask, sizes: State) -> None:
        is_row = self._is_row = at.conditions.is_row
        self.at, self.held, self.sizes, self._factoriser = at, held, sizes, factoriser
        self.unknown = held == is_row
        self.units = np.where(is_row, sizes.multipliers, sizes.values)  # of the unknowns
        self._residual_units = np.where(is_row, sizes.values, sizes.multipliers)
        self._scale = np.sqrt(self.units / self._residual_units) * self.unknown

        rows, columns = at.matrix.sparsity
        entries = at.matrix.values * self._scale[rows] * self._scale[columns]
        negative = factoriser.factor(entries, np.zeros(len(held)), self.unknown)
        self.singular = negative is None
        if negative is not None and factoriser.ldl.smallest_pivot() < _SUSPECT_PIVOT:
            self.singular = max_norm(self.null_part(at)) > VANISHED
        if self.singular:
            negative = factoriser.factor(entries, np.where(is_row, -_SHIFT, _SHIFT), self.unknown)
        self.factored = negative is not None
        self.curves_down = negative is not None and negative > held[is_row].sum()

    def null_part(self, at: Linearisation) -> Vector:
        """What refinement against that K leaves of an irregular vector, in `units`."""
        matrix = at.matrix
        if not self.singular:  # F may have the very rounding errors that hide a zero in K
            errors = 1 + JITTER * at.conditions.irregular[: len(matrix.values)]
            matrix = matrix._replace(values=matrix.values * errors)
        probe = at.conditions.irregular[::-1][: len(self.units)] * self.unknown
        for _ in range(_STEPS):
            change = self.substitute(matrix.symmetric_times(probe * self.units)) / self.units
            probe -= change
            left = max_norm(probe)
            if not min(left, 10 * max_norm(change)) > max(VANISHED, JITTER * left):
                break
        return np.where(np.isfinite(probe), probe, 1.0)

    def solve(self, at: Linearisation, push: Push, negligible: float = 0.0) -> tuple[Vector, bool]:
        """The change of x and −y, and whether it meets the equations.

        It does if it leaves a small share of the push, or a `negligible` relative error. If not,
        it points far along a null direction.
        """
        change = np.where(self.held & ~self._is_row, push.shift, 0.0)
        residual = self._residual(at.matrix, change, push)
        first = error = max_norm(residual / self._residual_units)
        for steps in range(_STEPS):
            if not error > max(_EXACT * first, negligible if steps else 0.0):
                break
            change += self.substitute(residual)
            residual = self._residual(at.matrix, change, push)
            before, error = error, max_norm(residual / self._residual_units)
            if steps > 1 and error > 0.5 * before:
                break
        return change, error <= _CONSISTENT * first + negligible

    def correction(self, at: Linearisation, change: Vector, push: Push) -> Vector:
        """One step of refinement against another K."""
        return self.substitute(self._residual(at.matrix, change, push))

    def effect(self, at: Linearisation, change: Vector, force: Vector | float = 0.0) -> State:
        """What a change of x and −y does to all the values and multipliers."""
        product = at.matrix.symmetric_times(change)
        product[: len(at.x)] += force
        multipliers = np.where(self._is_row, -change, product)
        return State(np.where(self._is_row, product, change), np.where(self.held, multipliers, 0.0))

    def substitute(self, residual: Vector) -> Vector:
        """F⁻¹ times that."""
        change: Vector = self._scale * self._factoriser.solve(self._scale * residual)
        return change

    def _residual(self, matrix: Matrix, change: Vector, push: Push) -> Vector:
        wanted = np.append(-push.force, push.shift[len(push.force) :])
        if change.any():
            wanted -= matrix.symmetric_times(change)
        return np.where(self.unknown, wanted, 0.0)
