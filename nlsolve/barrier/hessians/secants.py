"""A dense Hessian for each function, learnt from the changes of its gradient."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Point, Step
from nlsolve.barrier.hessians import Preview
from nlsolve.barrier.hessians.exact import zero_hessian
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Vector, max_norm, sum_by

_ROUNDING = 1e-13  # of a slope: a smaller change is none
_ORTHOGONAL = 1e-7  # the cosine below which an update would be unbounded
_FLATTEST = 1e-8  # an eigenvalue of a convex model, beside the largest


class Secants:
    """Symmetric rank-one updates from 0, of each row and then of the objective.

    Kept apart, as by Griewank and Toint (1982), they follow a change of the multipliers at once.
    A quadratic in k of the variables is known after k steps, and a linear function stays flat.
    The form's pattern must have the whole triangle of its `variables`.
    """

    def __init__(self, form: Form) -> None:
        self._form, (rows, columns) = form, form.hessian_sparsity
        self.variables = np.unique(rows)
        size = len(self.variables)
        place = np.full(form.n, -1)
        place[self.variables] = np.arange(size)
        self._cells = place[rows], place[columns]
        self._entries = np.unique(place[rows] * size + place[columns], return_index=True)[1]
        rows, columns = form.jacobian_sparsity
        self._slopes = np.flatnonzero(place[columns] >= 0)
        self._slope_cells = (rows * size + place[columns])[self._slopes]
        self._hessians = np.zeros((form.m + 1, size, size))

    def changes(self, point: Point, other: Point) -> tuple[Vector, Vector]:
        """The step from the other point, and in rows the change of each function's gradient."""
        # In restoration the objective changes with μ, which is not curvature.
        gradient = other.gradient if other.form is point.form else point.form.gradient(other.x)
        slopes = self._table(point, point.gradient)
        changes = slopes - self._table(other, gradient)
        changes[np.abs(changes) <= _ROUNDING * np.abs(slopes)] = 0.0
        return (point.x - other.x)[self.variables], changes

    def learn(self, step: Vector, changes: Vector) -> None:
        misses = changes - self._hessians @ step
        along = misses @ step
        sound = np.abs(along) > _ORTHOGONAL * np.linalg.norm(misses, axis=1) * np.linalg.norm(step)
        misses = misses[sound]
        self._hessians[sound] += misses[:, :, None] * (misses / along[sound, None])[:, None, :]

    def weighted(self, y: Vector, of_objective: float) -> Vector:
        return np.tensordot(np.append(y, of_objective), self._hessians, 1)

    def as_square(self, hessian: Matrix) -> Vector:
        square = np.zeros(self._hessians.shape[1:])
        np.add.at(square, self._cells, hessian.values)
        return square + np.tril(square, -1).T

    def as_triangle(self, square: Vector) -> Matrix:
        hessian = zero_hessian(self._form)
        hessian.values[self._entries] = square[self._cells][self._entries]
        return hessian

    def with_step(
        self, square: Vector, preview: Preview, fallback: Vector | None = None
    ) -> tuple[Matrix, Step | None]:
        """If it gives no descent: the fallback, or else itself with negative curvature mirrored."""
        hessian = self.as_triangle(square)
        if (step := preview(hessian)) or not max_norm(hessian.values) < np.inf:
            return hessian, step
        if fallback is None:
            values, vectors = np.linalg.eigh(square)
            values = np.maximum(np.abs(values), _FLATTEST * max_norm(values))
            fallback = (vectors * values) @ vectors.T
        hessian = self.as_triangle(fallback)
        return hessian, preview(hessian)

    def _table(self, point: Point, gradient: Vector) -> Vector:
        count, size, _ = self._hessians.shape
        values = point.jacobian.values[self._slopes]
        table = sum_by(self._slope_cells, values, count * size).reshape(count, size)
        table[-1] = gradient[self.variables]
        return table
