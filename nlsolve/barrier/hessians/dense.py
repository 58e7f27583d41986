"""A dense quasi-Newton model of the Hessian, for small problems with no second derivatives."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.hessians import Preview
from nlsolve.barrier.hessians.secants import Secants
from nlsolve.barrier.hessians.step_bound import StepBound
from nlsolve.errors import EvaluationError
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Vector, max_norm

_NEW = 1e-2  # the share of a step that must lie outside the earlier ones, for it to explore
_FLATTENING = 0.01  # the most that one step lowers the guess
_DAMPING = 0.2  # and the curvature of BFGS along it
_MEMORY, _LEAST_CURVATURE, _TINY = 0.8, 1e-8, 1e-300
_NEARBY, _MOST_NEIGHBOURS = 0.1, 2


class DenseHessian:
    """The secants' Hessian of the Lagrangian, with a guess at the directions that no step has had.

    Where a Hessian in many variables changes faster than they can learn it, theirs turns
    indefinite. Then BFGS takes its place, if that has lately foretold the gradients better.
    """

    def __init__(self, form: Form) -> None:
        self._secants, self._bound = Secants(form), StepBound(form)
        self._unexplored = np.eye(len(self._secants.variables))  # a projection
        self._guess = 1.0
        self._bfgs: Vector | None = None
        self._lead = 0.0  # of BFGS over the secants, in logarithms of their errors
        self._previous: Point | None = None

    def at(self, iterate: Iterate, preview: Preview) -> tuple[Matrix, None]:
        point = iterate.point
        for other in [self._previous] if self._previous else _neighbours(point):
            with suppress(EvaluationError):
                self._learn(*self._secants.changes(point, other), iterate.y)
        self._previous = point
        fallback = self._bfgs if self._lead > 0 else None
        hessian, step = self._secants.with_step(self._square(iterate.y), preview, fallback)
        return self._bound.damped(iterate, hessian, step, preview), None

    def _square(self, y: Vector) -> Vector:
        return self._secants.weighted(y, 1.0) + self._guess * self._unexplored

    def _learn(self, step: Vector, changes: Vector, y: Vector) -> None:
        if not (length := step @ step):
            return
        change = np.append(y, 1.0) @ changes
        curvature = abs(change @ step) / length
        if self._bfgs is None:
            self._bfgs = max(curvature, _LEAST_CURVATURE) * np.eye(len(step))
        else:
            errors = [np.linalg.norm(change - one @ step) for one in (self._square(y), self._bfgs)]
            lead = np.log((errors[0] + _TINY) / (errors[1] + _TINY))
            self._lead = _MEMORY * self._lead + float(np.clip(np.nan_to_num(lead), -1, 1))
        self._bfgs = _damped_bfgs(self._bfgs, step, change)
        self._secants.learn(step, changes)
        new = self._unexplored @ step
        if new @ new > _NEW**2 * length:
            self._unexplored -= np.outer(new, new) / (new @ new)
        self._guess = max(curvature, _FLATTENING * self._guess)


def _damped_bfgs(matrix: Vector, step: Vector, change: Vector) -> Vector:
    """Powell's (1978) update, which stays positive definite."""
    image = matrix @ step
    if not 0 < (expected := step @ image) < np.inf:
        return matrix
    if (found := step @ change) < _DAMPING * expected:
        share = (1 - _DAMPING) * expected / (expected - found)
        change = share * change + (1 - share) * image
    change, image = change / np.sqrt(step @ change), image / np.sqrt(expected)
    return matrix + np.outer(change, change) - np.outer(image, image)


def _neighbours(point: Point) -> Iterator[Point]:
    """Those at which the search for the scaling has paid for derivatives."""
    form = point.form
    if not isinstance(form, StandardForm):
        return
    for known in reversed(form.problem.known_points()[:_MOST_NEIGHBOURS]):
        x = np.append(known[form.free] / form.units, point.x[form.first_slack :])
        if max_norm(x - point.x) < _NEARBY and np.array_equal(form.original(x), known):
            yield Point(form, x)
