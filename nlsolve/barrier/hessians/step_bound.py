"""Damps a model of the Hessian, so that its step goes no further than it can be trusted."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point, Step
from nlsolve.barrier.hessians import Preview
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Vector, max_norm, sum_by

_GROWTH, _CAUTIOUS_GROWTH, _DECAY = 10.0, 2.0, 0.5  # of the last step, and of the last radius
_WHOLE = 0.7  # the share of a step that counts as all of it
_NOTICEABLE = 0.1  # a violation
_MOST_DAMPINGS, _CLOSE = 8, 1.5


class Diagonal:
    """That of a form's Hessian, on the `variables` that have one."""

    def __init__(self, form: Form) -> None:
        rows, columns = form.hessian_sparsity
        self._all = np.flatnonzero(rows == columns)
        self.variables, first, self._places = np.unique(rows[self._all], True, True)
        self._entries = self._all[first]

    def of(self, hessian: Matrix) -> Vector:
        return sum_by(self._places, hessian.values[self._all], len(self.variables))

    def raised(self, hessian: Matrix, amounts: Vector | float) -> Matrix:
        values = hessian.values.copy()
        values[self._entries] += amounts
        return Matrix(hessian.shape, hessian.sparsity, values)


def curvature_along(hessian: Matrix, dx: Vector) -> float:
    rows, columns = hessian.sparsity
    return float(hessian.values @ (dx[rows] * dx[columns] * np.where(rows == columns, 1, 2)))


class StepBound:
    """Adds λ to the diagonal, which spares the line search calls. The bound is loose."""

    def __init__(self, form: Form) -> None:
        self._diagonal = Diagonal(form)
        self._variables = self._diagonal.variables
        self._previous: Point | None = None
        self._radius = self._proposed = 0.0

    def damped(
        self, iterate: Iterate, hessian: Matrix, step: Step | None, preview: Preview
    ) -> Matrix:
        """`step` is that of the matrix as it is."""
        self._follow(iterate.point)
        self._proposed = self._length(iterate, step) if step else 0.0
        if step is None or self._proposed <= self._radius:
            return hessian
        dx = step.x
        damping = max(abs(curvature_along(hessian, dx)), 0.1 * abs(iterate.barrier_slope(step)))
        damping /= float(dx[self._variables] @ dx[self._variables])
        undamped = hessian
        for tries in range(_MOST_DAMPINGS):
            damping *= min(max(self._proposed / self._radius, 2.0 if tries else 1.0), 10.0)
            trial = self._diagonal.raised(undamped, damping)
            if (step := preview(trial)) is None:
                break
            if (length := self._length(iterate, step)) < _WHOLE * self._proposed:
                hessian, self._proposed = trial, length
            elif tries:  # the rows ask for that length, and λ would only inflate their multipliers
                break
            if self._proposed <= _CLOSE * self._radius:
                break
        return hessian

    def _follow(self, point: Point) -> None:
        previous, self._previous = self._previous, point
        if previous is None:
            self._radius = max(1.0, max_norm(point.x[self._variables]))
        elif taken := max_norm((point.x - previous.x)[self._variables]):
            self._radius = max(_DECAY * self._radius, _GROWTH * taken)
            strays = point.violation > max(previous.violation, _NOTICEABLE)
            if strays or taken < _WHOLE * self._proposed:
                self._radius = _CAUTIOUS_GROWTH * taken

    def _length(self, iterate: Iterate, step: Step) -> float:
        return max_norm(step.x[self._variables]) * iterate.largest_steps(step)[0]
