"""The curvature in a Newton step: the exact Hessian of the Lagrangian, or a model of it."""

from typing import Protocol

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.hessians.exact import ExactHessian
from nlsolve.linalg.kkt import LowRank
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.table import Options


class HessianModel(Protocol):
    def at(self, iterate: Iterate) -> tuple[Matrix, LowRank | None]:
        """A sparse triangle in the form's pattern, plus a term of low rank."""


def hessian_model(form: Form, options: Options) -> HessianModel:
    if options.hessian_approximation == "exact":
        return ExactHessian()
    from nlsolve.barrier.hessians.limited_memory import LimitedMemoryHessian

    return LimitedMemoryHessian(form, options.limited_memory_max_history)
