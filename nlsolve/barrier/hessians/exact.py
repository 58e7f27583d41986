"""The Hessian of the Lagrangian, from the problem's second derivatives."""

import numpy as np

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.errors import EvaluationError
from nlsolve.linalg.matrix import Matrix
from nlsolve.support.arrays import Vector


def zero_hessian(form: Form) -> Matrix:
    return _matrix(form, np.zeros(len(form.hessian_sparsity.rows)))


def _matrix(form: Form, values: Vector) -> Matrix:
    size = form.n + 2 * form.long_sums
    return Matrix((size, size), form.hessian_sparsity, values)


def exact_hessian(point: Point, y: Vector) -> Matrix:
    try:
        return _matrix(point.form, point.form.hessian(point.x, 1.0, y))
    except EvaluationError:
        # As for x^1.5 at 0. Inertia correction still makes a descent step, which moves away.
        return zero_hessian(point.form)


class ExactHessian:
    def at(self, iterate: Iterate, _: object) -> tuple[Matrix, None]:
        return exact_hessian(iterate.point, iterate.y), None
