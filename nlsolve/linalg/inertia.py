"""Inertia correction: Algorithm IC of Wächter and Biegler.

δw, added to the Hessian, grows until the step is one of descent. δc, subtracted from the
constraints' diagonal, makes up for dependent rows.
"""

from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.support.arrays import Vector

_FIRST_DELTA_W, _LEAST_DELTA_W, _MOST_DELTA_W = 1e-4, 1e-20, 1e20
_DECREASE, _INCREASE, _FIRST_INCREASE = 1 / 3, 8.0, 100.0
_RELAXED_DELTA_W = 1e-12
_MOST_RELIEF = 1e6  # of δc, for large multipliers
_DEGENERATE_AFTER = 3  # matrices in a row from the start that needed δc
_GOOD_RESIDUAL, _SINGULAR_RESIDUAL = 1e-10, 1e-5


class NoDescentError(Exception):
    """No permitted δw gives the matrix the right inertia."""


class CorrectedSystem:
    """A KKT system that regularises itself until it can be solved."""

    _increase = _INCREASE

    def __init__(self, system: KktSystem, has_constraints: bool) -> None:
        self._system = system
        self._has_constraints = has_constraints
        self.delta_w = self._delta_c = self._proximal = 0.0
        self._last_delta_w = 0.0
        self._was_far_from_definite = False
        self._matrices = self._matrices_with_delta_c = 0

    def factor(
        self, blocks: Blocks, mu: float, multipliers: float = 1.0, proximal: float = 0.0
    ) -> None:
        """δc is at least `proximal`.

        δc·Δy is left of the violation, so any more begins smaller by the size of the `multipliers`.
        """
        degenerate = self._seems_degenerate()
        self._proximal = proximal
        self._last_delta_w = self.delta_w or self._last_delta_w
        self._blocks = blocks
        self._most_delta_c = 1e-8 * mu**0.25 if self._has_constraints else 0.0
        self._least_delta_c = self._most_delta_c / min(_MOST_RELIEF, multipliers)
        self._delta_c = max(self._least_delta_c * degenerate, proximal)
        self.delta_w = self._first_delta_w()
        self._was_far_from_definite = False
        self._correct()

    def relax(self) -> None:
        """Lower δw as far as the inertia allows: it hides how far a flat valley goes on."""
        while self.delta_w > _RELAXED_DELTA_W:
            lower = self.delta_w / _FIRST_INCREASE
            if self._factor(lower) is not Inertia.CORRECT:
                self._correct()
                return
            self.delta_w = lower

    def solve(self, right_side: Vector) -> Vector:
        """Solve, and refactorise with more care if refinement cannot make the result accurate."""
        solution, residual = self._system.solve(right_side)
        if residual > _GOOD_RESIDUAL and self._system.increase_quality():
            self._correct()
            solution, residual = self._system.solve(right_side)
        tolerated = _SINGULAR_RESIDUAL
        while residual > tolerated:
            tolerated = 1.0  # after one perturbation, any step that reduces the residual
            self._perturb(Inertia.SINGULAR)
            self._correct()
            solution, residual = self._system.solve(right_side)
        return solution

    def _seems_degenerate(self) -> bool:
        """Asked once for each matrix, while δc is still that of the last."""
        self._matrices_with_delta_c += self._delta_c > self._proximal
        self._matrices += 1
        return self._matrices_with_delta_c == self._matrices - 1 >= _DEGENERATE_AFTER

    def _first_delta_w(self) -> float:
        """A matrix that was far from definite will hardly be definite now."""
        lower = max(_LEAST_DELTA_W, _DECREASE * self._last_delta_w)
        return lower if self._was_far_from_definite else 0.0

    def _factor(self, delta_w: float) -> Inertia:
        return self._system.factor(self._blocks, delta_w, self._delta_c)

    def _correct(self) -> None:
        while (inertia := self._factor(self.delta_w)) is not Inertia.CORRECT:
            self._perturb(inertia)

    def _perturb(self, inertia: Inertia) -> None:
        last = self._last_delta_w
        if inertia is Inertia.SINGULAR and self._delta_c < self._most_delta_c:
            self._delta_c = min(max(self._least_delta_c, 1e3 * self._delta_c), self._most_delta_c)
        elif self.delta_w == 0:
            self.delta_w = max(_LEAST_DELTA_W, _DECREASE * last) if last else _FIRST_DELTA_W
        else:
            self._was_far_from_definite = last > 0 and inertia is Inertia.INDEFINITE
            self.delta_w *= _FIRST_INCREASE if self.delta_w > 1e5 * last else self._increase
        if self.delta_w > _MOST_DELTA_W:
            self.delta_w = self._last_delta_w = 0.0
            self._was_far_from_definite = False
            raise NoDescentError
