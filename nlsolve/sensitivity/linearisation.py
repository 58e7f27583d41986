"""The optimality conditions of a model near one point, in the model's own units.

Variables and rows are treated alike, as n + m *quantities*, the variables first. Each has a value,
two limits and a multiplier. The multipliers are those of the minimisation, of −f when maximising:
∇f = Jᵀy + z. The matrix of the conditions, in the unknowns x and −y, is

    K = ⎡ W  Jᵀ ⎤      W = ∇²f − Σ yᵢ·∇²cᵢ
        ⎣ J  0  ⎦
"""

import copy
from collections.abc import Iterable
from os import PathLike
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.model.checked import CheckedProblem, checked
from nlsolve.model.problem import Problem, Sparsity
from nlsolve.options.table import Options
from nlsolve.result import Observer
from nlsolve.support._calls import Meter, lazy
from nlsolve.support.arrays import Mask, Vector, defined
from nlsolve.support.scatter import scatter
from nlsolve.verdict.judge import Judge

_MINOR = 1e-2  # no column counts as less than this share of the typical one


class State(NamedTuple):
    """For each quantity. It may also be a change of these, or their sizes."""

    values: Vector
    multipliers: Vector


class Conditions:
    """What is the same at every point."""

    def __init__(self, problem: CheckedProblem, options: Options, *, smooth: bool) -> None:
        self.options, self.smooth, self.judge = options, smooth, Judge(problem)
        self.problem, self.sense = problem, -1.0 if problem.maximise else 1.0
        self.lower = np.append(problem.x_lower, problem.c_lower)
        self.upper = np.append(problem.x_upper, problem.c_upper)
        self.n, self.order = len(problem.x_lower), len(self.lower)
        self.equal: Mask = self.lower == self.upper
        self.is_row = np.arange(self.order) >= self.n
        rows, columns = problem.jacobian_sparsity
        self.sparsity = joined(problem.hessian_sparsity, Sparsity(rows + self.n, columns))

    @lazy
    def irregular(self) -> Vector:
        """Enough numbers near ±1, with no symmetry, for every quantity or every entry of K."""
        return scatter(max(self.order, len(self.sparsity.rows)), 2)

    def names(self, indices: Iterable[int]) -> list[str]:
        names, n = self.problem.extras.names(), self.n
        return [names.variable(i) if i < n else names.row(i - n) for i in indices]


def conditions_of(problem: Problem, options: Options) -> Conditions:
    if isinstance(problem, str | PathLike):
        raise ModelError("sensitivities need the problem that read() gives, and not its path")
    if not getattr(problem, "has_hessian", True):
        raise ModelError("sensitivities need second derivatives, and the problem has no hessian")
    smooth = False
    if isinstance(problem, NlProblem):
        if problem.model.complementarities:
            raise ModelError("there are no sensitivities for complementarity constraints")
        smooth = problem.model.graph.is_smooth and not problem.model.imported_functions
    return Conditions(checked(problem, options, Meter(), Observer()), options, smooth=smooth)


class Linearisation:
    def __init__(self, conditions: Conditions, x: Vector, y: Vector) -> None:
        problem, sense, order = conditions.problem, conditions.sense, conditions.order
        self.conditions, self.x, self.y = conditions, x, y
        self.values = np.append(x, problem.constraints(x))
        gradient = sense * problem.gradient(x)
        entries = np.append(problem.hessian(x, sense, -y), problem.jacobian(x))
        # What is undefined matters only if it concerns a quantity that moves.
        missing = ~np.isfinite(entries)
        self._gaps = Sparsity(*(part[missing] for part in conditions.sparsity))
        self._has_no_slope = ~np.isfinite(np.append(gradient, self.values[len(x) :]))
        self.gradient = defined(gradient)
        self.matrix = Matrix((order, order), conditions.sparsity, defined(entries))

    @lazy
    def state(self) -> State:
        return State(self.values, self.multipliers(self.y))

    def multipliers(self, y: Vector) -> Vector:
        """z and y, for any y."""
        pulls = self.matrix.symmetric_times(np.append(np.zeros(len(self.x)), y))
        return np.append(self.gradient - pulls[: len(self.x)], y)

    def with_matrix(self, matrix: Matrix) -> "Linearisation":
        """The same point with another K, which may have another pattern."""
        other = copy.copy(self)
        other.matrix, other.conditions = matrix, copy.copy(self.conditions)
        other.conditions.sparsity = matrix.sparsity
        vars(other.conditions).pop("irregular", None)
        return other

    def undefined(self, involved: Mask) -> Mask:
        """Those of the quantities that lack a derivative with respect to one of them."""
        rows, columns = self._gaps
        both = involved[rows] & involved[columns]
        found = self._has_no_slope & involved
        found[rows[both]] = found[columns[both]] = True
        return found

    def sizes(self) -> State:
        """Against which values and multipliers count as small, whatever their units.

        A row's size is the sum of its terms. A multiplier's is that at which it would rival the
        other terms in the gradient of the Lagrangian.
        """
        problem, n, m = self.conditions.problem, len(self.x), len(self.y)
        magnitudes = self.matrix._replace(values=np.abs(self.matrix.values))
        extents = np.maximum(_MINOR * self.conditions.judge.extents(self.x), np.abs(self.x))
        extents = np.where(self.conditions.equal[:n] & (self.x != 0), np.abs(self.x), extents)
        terms = magnitudes.symmetric_times(np.append(extents, np.abs(self.y)))
        columns = (terms[:n] + np.abs(self.gradient)) * extents
        curvature = np.abs(defined(problem.hessian(self.x, 1.0, np.zeros(m))))
        own = Matrix((n, n), joined(problem.hessian_sparsity), curvature).symmetric_times(extents)
        typical = _typical((own + np.abs(self.gradient)) * extents)
        z_sizes = (columns + _MINOR * typical) / extents
        movable = ~self.conditions.equal[:n]
        shares = magnitudes.symmetric_times(np.append(movable / z_sizes, np.zeros(m)))[n:]
        nearest = nearest_limits(self.conditions, self.values)
        rows = terms[n:] + np.abs(defined(nearest[n:]))
        rows = np.where(rows > 0, rows, 1.0)
        y_sizes = np.where(shares > 0, 1 / shares, typical / rows)
        return State(np.append(extents, rows), np.append(z_sizes, y_sizes))


def nearest_limits(conditions: Conditions, values: Vector) -> Vector:
    """NaN where there is no limit."""
    lower, upper = conditions.lower, conditions.upper
    nearest = np.where(values - lower <= upper - values, lower, upper)
    return np.where(np.isfinite(nearest), nearest, np.nan)


def _typical(values: Vector) -> float:
    positive = values[values > 0]
    middle = len(positive) // 2
    return float(np.partition(positive, middle)[middle]) if len(positive) else 1.0
