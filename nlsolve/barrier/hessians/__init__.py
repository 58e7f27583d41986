"""The curvature in a Newton step: the exact Hessian of the Lagrangian, or a model of it."""

from collections.abc import Callable
from typing import Protocol

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.hessians.exact import ExactHessian
from nlsolve.linalg.kkt import LowRank
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.table import Options

# The step that a Hessian would give, or None if its inertia is wrong. It costs a factorisation.
Preview = Callable[[Matrix], Step | None]


class HessianModel(Protocol):
    def at(self, iterate: Iterate, preview: Preview, /) -> tuple[Matrix, LowRank | None]:
        """A sparse triangle in the form's pattern, plus a term of low rank."""


def hessian_model(form: Form, options: Options) -> HessianModel:
    if options.hessian_approximation == "exact":
        return ExactHessian()
    if options.hessian_approximation == "dense":
        from nlsolve.barrier.hessians.dense import DenseHessian

        return DenseHessian(form)
    if options.hessian_approximation == "gauss-newton":
        from nlsolve.barrier.hessians.gauss_newton import GaussNewtonHessian

        return GaussNewtonHessian(form)
    from nlsolve.barrier.hessians.limited_memory import LimitedMemoryHessian

    return LimitedMemoryHessian(form, options.limited_memory_max_history)
