"""What the expressions of a model show, beyond the numbers that a Problem gives."""

from typing import Protocol, cast

from nlsolve.model.problem import Problem, Sparsity
from nlsolve.support.arrays import Mask, Vector

Box = tuple[Vector, Vector]  # lower and upper limits


class Structure(Protocol):
    """With k *long sums* t, a Hessian that is sparse plus low rank is given in a lifted form.

    Its indices are x, then t, then k links. It has the Hessian in x and t as if they were
    independent, and in link i the gradient of tᵢ with respect to x and the earlier t.
    """

    long_sums: int
    size: int  # the operands of all expressions, as a measure of the work in a pass over them

    @property
    def plain_rows(self) -> tuple[Mask, Mask]:
        """Those that are linear, and those whose Jacobian has all the variables in them."""

    @property
    def lifted_sparsity(self) -> Sparsity: ...

    def use_threads(self, threads: int) -> None:
        """At most that many evaluate it from now on. No value depends on their number."""

    def lifted_hessian(self, x: Vector, weight: float, y: Vector) -> Vector: ...

    def narrow(self, bounds: Box, limits: Box, rounds: int) -> Box | None:
        """Bounds that all feasible points obey, or None if there is no such point."""


def structure_of(problem: Problem) -> Structure | None:
    """That of the evaluator whose very methods the problem has: a wrapper may change anything."""
    methods = (getattr(problem, name, None) for name in ("constraints", "jacobian", "hessian"))
    first, *others = (getattr(method, "__self__", None) for method in methods)
    if all(other is first for other in others) and hasattr(type(first), "narrow"):
        return cast(Structure, first)
    return None
