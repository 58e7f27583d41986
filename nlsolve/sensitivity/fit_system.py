"""Solves with the K of a fit, to the accuracy that the Jacobian R of its residuals r allows.

There W = 2·RᵀR + S, where S has the curvatures of the residuals and the rows, and is 0 for
Gauss-Newton. Forming RᵀR squares the condition number, so K may look singular when R has full rank.
Variables are therefore *pinned* until the rest of K is regular. Let a column of Z move one of them
by 1, with all that is not pinned following optimally. Then

    K⁻¹ = (the rest of K)⁻¹ + Z·C⁻¹·Zᵀ      C = 2·(RZ)ᵀ(RZ) + ZᵀSZ

and C is inverted through the singular values of RZ. All else is refined against Rᵀ(R·v).
"""

import math

import numpy as np

from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.sensitivity.residuals import Residuals
from nlsolve.sensitivity.system import JITTER, VANISHED, Factoriser, System
from nlsolve.support.arrays import EPSILON, Mask, Vector, defined, max_norm

_MOST_PINNED = 200  # each costs a factorisation
_STEPS = 12
_BLURRED = 1e-10  # a relative error of the curvature
_DUST = 1e-6  # no entry of a direction counts as less than this share of the largest


class FitSystem:
    """Vectors have x and then −y, as in a System. `pinned` says where to begin."""

    _rest: System

    def __init__(
        self,
        residuals: Residuals,
        at: Linearisation,
        held: Mask,
        sizes: State,
        pinned: Mask,
        *,
        gauss_newton: bool = False,
    ) -> None:
        self.at, self.held, self.n = at, held, len(at.x)
        self._functions, self._gauss_newton = residuals, gauss_newton
        self.residuals, self._jacobian, curvature = residuals.at(at.x)
        self._others, matrix = _parts(at, curvature, gauss_newton)
        self.pinned = pinned & ~held
        null = self._pin(at.with_matrix(matrix), sizes)
        self.dependent = max_norm(null[self.n :]) > VANISHED

        basis = self._basis()
        stretches, directions = self._decompose(basis)
        regular = stretches > JITTER
        self.undetermined = self._involved(null * self._rest.units, 1.0)
        for direction in directions[~regular]:
            self.undetermined |= self._involved(direction)

        # In these directions 2·(RZ)ᵀ(RZ) is the identity, so C has no cancellation of its own.
        directions = directions[regular] / (math.sqrt(2) * stretches[regular, None])
        schur = np.eye(len(directions))
        if len(directions) and not gauss_newton:
            schur += self._curvature(directions)
        roots, vectors = np.linalg.eigh(schur)
        self.curves_down = self._rest.curves_down or bool((roots <= VANISHED).any())
        self._soft, self._roots = vectors.T @ directions, roots

    def solve(self, right_side: Vector) -> Vector:
        """K⁻¹ times that, for the variables that are not `undetermined`."""
        wanted = np.where(self._rest.unknown | self.pinned, right_side, 0.0)
        soft: Vector = (self._soft @ wanted / self._roots) @ self._soft
        return self._refined(np.zeros(len(wanted)), wanted) + soft

    def newton_step(self, gaps: Vector) -> Vector:
        """The change of x, and the new −y, if each held quantity is to move by its gap."""
        start = np.where(self.at.conditions.is_row, 0.0, gaps)
        wanted = np.append(-2 * self._jacobian.transposed_times(self.residuals), gaps[self.n :])
        change = self._refined(start, wanted)
        return change + self.solve(wanted - self._times(change))

    def multipliers(self, step: Vector) -> Vector:
        """z and y after Newton's step."""
        gradient = 2 * self._jacobian.transposed_times(self.residuals)
        return np.append(gradient + self._times(step)[: self.n], -step[self.n :])

    def effect(self, change: Vector) -> Vector:
        """On the values of all quantities."""
        return np.append(change[: self.n], self._others.symmetric_times(change)[self.n :])

    def length(self, change: Vector) -> float:
        """How far a change of x moves the residuals."""
        return float(np.linalg.norm(self._jacobian.times(change[: self.n])))

    def terms(self, change: Vector) -> float:
        """What that length would be with no cancellation, in the residuals or in the rows."""
        n, units = self.n, self._rest.units[: self.n] * ~self.held[: self.n]
        magnitudes = np.abs(change[:n])
        magnitudes += _DUST * max_norm(magnitudes / self._rest.units[:n]) * units
        jacobian, others = (
            part._replace(values=np.abs(part.values)) for part in (self._jacobian, self._others)
        )
        errors = others.symmetric_times(np.append(magnitudes, 0 * self.at.y))
        errors *= self.at.conditions.irregular[: len(errors)] * self.at.conditions.is_row
        through_rows = self.length(self._refined(0 * errors, errors))
        return float(np.linalg.norm(jacobian.times(magnitudes))) + through_rows

    def holds_at(self, at: Linearisation) -> bool:
        """Is the rest of K much the same at that point?"""
        return max_norm(self._rest.null_part(at)) <= VANISHED

    @property
    def log_determinant(self) -> float:
        """Of C, if it is positive definite."""
        return self._log_stretch + float(np.log(self._roots).sum())

    def _pin(self, whole: Linearisation, sizes: State) -> Vector:
        """Factorises the rest of K, and returns the null direction that it still has."""
        n, weights = self.n, np.sqrt(sizes.values * sizes.multipliers)
        factoriser = Factoriser(whole.conditions, self.held == whole.conditions.is_row)
        while True:
            rest = self._rest = System(factoriser, whole, self.held | self.pinned, sizes)
            null = rest.null_part(whole) if rest.factored else 1.0 * rest.unknown
            null[np.abs(null) <= max(VANISHED, JITTER * max_norm(null))] = 0.0
            doubtful = null if null.any() else self._blurred()
            if not doubtful[:n].any() or self.pinned.sum() >= _MOST_PINNED:
                return null
            self.pinned[np.abs(doubtful * weights)[:n].argmax()] = True

    def _blurred(self) -> Vector:
        """The softest direction of the rest if the rounding of S matters along it, and else 0."""
        rest, conditions, none = self._rest, self.at.conditions, np.zeros(len(self.held))
        if self._gauss_newton or rest.held.sum() >= self.n:
            return none
        force = conditions.irregular[: len(none)] * rest.sizes.multipliers * ~conditions.is_row
        move = self._refined(none, force) * ~conditions.is_row
        error = move @ self._others.symmetric_times(move) - self._curvature(move[None])[0, 0]
        return move / rest.units if abs(error) > _BLURRED * abs(move @ force) else none

    def _curvature(self, directions: Vector) -> Vector:
        """S between each two of them."""
        weights = np.append(-self.at.y, 2 * self.residuals)
        return self._functions.curvature_along(directions[:, : self.n], self.at.x, weights)

    def _basis(self) -> Vector:
        """Zᵀ."""
        everything, none = np.arange(len(self.held)), np.zeros(len(self.held))
        columns = [self._refined(1.0 * (everything == j), none) for j in everything[self.pinned]]
        return np.array(columns).reshape(len(columns), len(none))

    def _decompose(self, basis: Vector) -> tuple[Vector, Vector]:
        """The singular values of RZ with each column over its terms, and their directions."""
        terms = np.array([self.terms(column) or 1.0 for column in basis])
        images = np.zeros((max(len(self.residuals), len(basis)), len(basis)))
        for k, column in enumerate(basis):
            images[: len(self.residuals), k] = defined(
                self._jacobian.times(column[: self.n]) / terms[k]
            )
        _, stretches, vectors = np.linalg.svd(images, full_matrices=False)
        self._log_stretch = 2 * float(np.log(stretches * terms).sum())
        return stretches, (vectors / terms) @ basis

    def _involved(self, direction: Vector, largest: float = 0.0) -> Mask:
        shares = np.abs(direction / self._rest.units) * ~self.at.conditions.is_row
        found: Mask = ~(shares <= VANISHED * (largest or max_norm(shares)))
        return found

    def _times(self, vector: Vector) -> Vector:
        product, jacobian = self._others.symmetric_times(vector), self._jacobian
        product[: self.n] += 2 * jacobian.transposed_times(jacobian.times(vector[: self.n]))
        return product

    def _refined(self, start: Vector, wanted: Vector) -> Vector:
        """`start`, with the unknowns of the rest changed so that K gives what is wanted there."""
        rest, change, before = self._rest, start.copy(), math.inf
        for steps in range(_STEPS if rest.factored else 0):
            correction = rest.substitute(np.where(rest.unknown, wanted - self._times(change), 0.0))
            change += correction
            size, whole = (max_norm((part / rest.units)[: self.n]) for part in (correction, change))
            if not size > EPSILON * whole or (steps > 1 and size > before / 2):
                break
            before = size
        return change


def _parts(at: Linearisation, curvature: Matrix, gauss_newton: bool) -> tuple[Matrix, Matrix]:
    """K without 2·RᵀR, and with it."""
    conditions, (shape, sparsity, values) = at.conditions, at.matrix
    in_w = sparsity.rows < conditions.n
    slopes = Matrix(shape, sparsity, values * ~in_w)
    if gauss_newton:
        entries = values.copy()
        entries[in_w] = defined(conditions.problem.hessian(at.x, conditions.sense, 0 * at.y))
        both = joined(sparsity, curvature.sparsity)
        return slopes, Matrix(shape, both, np.append(entries, -curvature.values))
    slopes.values[in_w] = defined(conditions.problem.hessian(at.x, 0.0, -at.y))
    both = joined(sparsity, curvature.sparsity)
    return Matrix(shape, both, np.append(slopes.values, curvature.values)), at.matrix
