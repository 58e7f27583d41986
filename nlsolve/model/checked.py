"""A Problem as the solver holds it: checked, with infinite bounds, NaN for errors, and a meter."""

import copy
from functools import partial

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model._functions import Functions
from nlsolve.model._limits import without_huge
from nlsolve.model.calls import OrderedCalls
from nlsolve.model.limits import NO_BOUND
from nlsolve.model.problem import Extras, Problem, Sparsity, extras_of
from nlsolve.options.table import Options
from nlsolve.result import Observer
from nlsolve.support._calls import Meter, lazy
from nlsolve.support.arrays import Vector, as_vector
from nlsolve.support.keeping import Kept


class CheckedProblem(Functions):
    def __init__(
        self,
        problem: Problem,
        extras: Extras,
        meter: Meter,
        flip_sense: bool,
        infinities: tuple[float, float] = (-NO_BOUND, NO_BOUND),
        kept: Kept | None = None,
    ) -> None:
        self._problem, self.extras, self._meter = problem, extras, meter
        calls = partial(meter.call_method, problem)
        self._call = OrderedCalls(problem, meter) if extras.has_callbacks else calls
        self.maximise = problem.maximise != flip_sense
        self.x_start = np.array(problem.x_start, float)
        n, m = len(self.x_start), len(problem.c_lower)
        bounds, limits = (problem.x_lower, problem.x_upper), (problem.c_lower, problem.c_upper)
        self.x_lower, self.x_upper = _checked_limits(*bounds, n, "x", infinities)
        self.c_lower, self.c_upper = _checked_limits(*limits, m, "c", infinities)
        self.expressions = extras.expressions
        self.structure = extras.expressions or extras.structure
        self.jacobian_sparsity = self._checked(problem.jacobian_sparsity, m, "jacobian")
        self.long_sums = self.structure.long_sums if self.structure else 0
        self.kept = kept or Kept()  # shared with its variants, and with what stands in for it
        super().__init__(self._call, m, self.jacobian_sparsity.columns)
        self.last_undefined: Vector | None = None  # where an evaluation last failed

    @lazy
    def hessian_sparsity(self) -> Sparsity:
        return self._checked(self._problem.hessian_sparsity, len(self.x_start), "hessian")

    def _checked(self, sparsity: Sparsity, height: int, name: str) -> Sparsity:
        is_our_own = sparsity is getattr(self.structure, f"{name}_sparsity", None)
        return (
            sparsity if is_our_own else _checked_sparsity(sparsity, height, len(self.x_start), name)
        )

    @lazy
    def lifted_sparsity(self) -> Sparsity:
        """See Evaluator. With no long sums, the lifted Hessian is the Hessian."""
        lifted = self.structure if self.long_sums else None
        return lifted.lifted_sparsity if lifted else self.hessian_sparsity

    def is_same_model(self, other: "CheckedProblem") -> bool:
        """Are the functions and the start the same, whatever the limits are?"""
        ours, theirs = self._problem, other._problem
        return (
            (ours.objective, ours.constraints) == (theirs.objective, theirs.constraints)
            and (self.maximise, self.has_objective) == (other.maximise, other.has_objective)
            and self.x_start.tobytes() == other.x_start.tobytes()
        )

    def without_objective(self) -> "CheckedProblem":
        """The same rows and bounds, with f = 0."""
        bare = copy.copy(self)
        bare.has_objective = False
        return bare

    def with_row_limits(self, lower: Vector, upper: Vector) -> "CheckedProblem":
        other = copy.copy(self)
        other.c_lower, other.c_upper = lower, upper
        return other

    def known_points(self) -> list[Vector]:
        """Where callbacks have lately given first derivatives."""
        return self._call.known_points() if isinstance(self._call, OrderedCalls) else []

    def lifted_hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        if not (self.structure and self.long_sums):
            return self.hessian(x, weight, y)
        method = self.structure.lifted_hessian
        return self._meter.call("hessian", method, x, weight * self.has_objective, y)


def checked(
    problem: Problem, options: Options, meter: Meter, observer: Observer, kept: Kept | None = None
) -> CheckedProblem:
    """The problem with the sense and the infinite bounds that the options give it."""
    extras = extras_of(problem)
    factor = options.obj_scaling_factor
    if options.nlp_scaling_method == "user-scaling":
        factor *= extras.scales.objective if extras.scales else 1.0
        if extras.scales is None:
            observer.message("Notice: user-scaling has no effect: no scaling_factor is set.")
    infinities = options.nlp_lower_bound_inf, options.nlp_upper_bound_inf
    return CheckedProblem(problem, extras, meter, factor < 0, infinities, kept)


def as_stated(problem: Problem) -> CheckedProblem:
    return CheckedProblem(problem, extras_of(problem), Meter(), flip_sense=False)


def _checked_limits(
    lower: Vector, upper: Vector, size: int, name: str, infinities: tuple[float, float]
) -> tuple[Vector, Vector]:
    lower, upper = as_vector(lower), as_vector(upper)
    if not lower.shape == upper.shape == (size,):
        raise ModelError(f"{name}_lower and {name}_upper must each have {size} entries")
    lower, upper, are_valid = without_huge(lower, upper, *infinities)
    if not are_valid:
        raise ModelError(f"{name}_lower or {name}_upper has NaN, or infinity of the wrong sign")
    return lower, upper


def _checked_sparsity(sparsity: Sparsity, height: int, width: int, name: str) -> Sparsity:
    """The kernels trust these indices."""
    rows, columns = (np.asarray(part, None if len(part) else np.int32) for part in sparsity)
    for part, size in ((rows, height), (columns, width)):
        fits = part.dtype.kind == "i" and part.shape == (len(rows),)
        if not fits or (len(part) and not 0 <= part.min() <= part.max() < size):
            raise ModelError(f"{name}_sparsity must be two equally long arrays of indices in range")
    return Sparsity(np.ascontiguousarray(rows, np.int32), np.ascontiguousarray(columns, np.int32))
