"""The trust region of Levenberg and Marquardt's method, in Moré's (1978) scaling."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point, Step
from nlsolve.barrier.hessians import Preview
from nlsolve.barrier.hessians.step_bound import Diagonal, curvature_along
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Vector

_POOR, _GOOD = 0.25, 0.75  # falls of the objective, beside the model's
_CLOSE, _MOST_DAMPINGS, _FIRST_DAMPING = 0.15, 10, 1e-3
_LEAST_DAMPING = 1e-14
_FIRST_RADIUS = 0.1  # of the start: a longer first step may leave its basin, as a peak its data
_WHOLE = 0.7  # the share of a step that counts as all of it


class Marquardt:
    """Adds λ·D² to the diagonal, so that ‖D·Δx‖ is within a radius. D² is the largest diagonal."""

    def __init__(self, form: Form) -> None:
        self._diagonal = Diagonal(form)
        self._largest = self._metric = np.zeros(len(self._diagonal.variables))
        self._previous: tuple[Point, Matrix] | None = None
        self._radius = self._proposed = 0.0
        self._damping = _FIRST_DAMPING

    def damped(
        self, iterate: Iterate, hessian: Matrix, step: Step | None, preview: Preview
    ) -> Matrix:
        """`step` is that of the matrix as it is."""
        self._largest = np.maximum(self._largest, self._diagonal.of(hessian))
        metric = self._metric = np.where(self._largest > 0, self._largest, 1.0)
        self._follow(iterate.point, hessian)
        length = self._length(step.x) if step else np.inf
        if step and length * iterate.largest_steps(step)[0] <= self._radius:
            self._proposed = length * iterate.largest_steps(step)[0]
            return hessian
        # The inverse of the length is nearly linear in λ, so secants find the radius soon.
        last, damping, best = (0.0, 1 / length), self._damping, hessian
        for _ in range(_MOST_DAMPINGS):
            trial = self._diagonal.raised(hessian, damping * metric)
            if (step := preview(trial)) is None or not (length := self._length(step.x)):
                break
            if damping > max(1.0, 10 * last[0]) and length > 0.9 / last[1] and iterate.point.form.m:
                break  # the rows ask for that length, and λ would only inflate their multipliers
            best, self._damping = trial, damping
            self._proposed = length * iterate.largest_steps(step)[0]
            if abs(length / self._radius - 1) <= _CLOSE or 1 / length == last[1]:
                break
            rate = (damping - last[0]) / (1 / length - last[1])
            last, wanted = (damping, 1 / length), damping + rate * (1 / self._radius - 1 / length)
            damping = max(min(wanted, 1e3 * damping), damping / 100, _LEAST_DAMPING)
        return best

    def _follow(self, point: Point, hessian: Matrix) -> None:
        previous, self._previous = self._previous, (point, hessian)
        if previous is None:
            reach = np.sqrt(2 * abs(point.objective))  # the residuals' own length
            self._radius = _FIRST_RADIUS * max(self._length(point.x), reach / 100) or 1.0
            return
        before, dx = previous[0], point.x - previous[0].x
        if not (taken := self._length(dx)):
            return
        promised = -before.gradient @ dx - curvature_along(previous[1], dx) / 2
        share = (before.objective - point.objective) / promised if promised > 0 else 1.0
        if taken < _WHOLE * self._proposed:  # the line search has cut it
            self._radius = taken * (1.5 if share > _POOR else _WHOLE)
        elif share < _POOR:
            self._radius = taken / 2
        elif share > _GOOD:
            self._radius = max(self._radius, 2 * taken)

    def _length(self, dx: Vector) -> float:
        return float(np.sqrt(self._metric @ dx[self._diagonal.variables] ** 2))
