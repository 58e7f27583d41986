"""A model's first derivatives as one table, at a point and near it."""

import numpy as np

from nlsolve.model._limits import step_within
from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Vector, as_vector, chain, defined, filled, max_norm, some
from nlsolve.support.scatter import scatter
from nlsolve.verdict._table import Table, with_full_row

_LEAST = 1e-13  # times |x|, for a step that rounding does not swallow
_SHORTER, _TRIES = 0.01, 4  # for a step that ends where the model is undefined
_MAGNIFIED = 100.0  # a change as small as the rounding of x is measured at this many times its size


class Slopes(Table):
    """The entries of the Jacobian, then those of the gradient as row m.

    Entries of fixed variables are 0: they may be undefined, and have no bearing on anything.
    """

    def __init__(self, problem: CheckedProblem) -> None:
        self._problem = problem
        n, m = self.n, self.m = len(problem.x_lower), len(problem.c_lower)
        rows, columns = problem.jacobian_sparsity
        self.rows, self.columns = with_full_row(rows, columns, m, n)
        super().__init__(self.rows, self.columns, m + 1, n)
        fixed = self._is_fixed = problem.x_lower == problem.x_upper
        self._fixed = fixed.take(self.columns).nonzero()[0] if some(fixed) else None
        self._pattern, self.ones = scatter(n, 0), filled(n, 1.0)
        moving = rows if self._fixed is None else rows[~fixed.take(columns)]
        self.is_constant = np.bincount(moving, None, m) == 0  # for each row

    def fixes_as(self, other: "Slopes") -> bool:
        return bool(self._is_fixed.tobytes() == other._is_fixed.tobytes())

    def at(self, x: Vector) -> Vector:
        return self.without_fixed(self.with_fixed(x))

    def without_fixed(self, values: Vector) -> Vector:
        if self._fixed is not None:
            values = values.copy()
            values[self._fixed] = 0.0
        return values

    def with_fixed(self, x: Vector) -> Vector:
        return chain(self._problem.jacobian(x), self._problem.gradient(x))

    def of_objective(self, values: Vector) -> Vector:
        return values[len(values) - self.n :]

    def step(self, x: Vector, lengths: Vector) -> Vector:
        """An irregular step of about those lengths, which turns away from a bound in its way."""
        lower, upper = self._problem.x_lower, self._problem.x_upper
        return step_within(as_vector(x), lower, upper, self._pattern, lengths, _LEAST)

    def changes(self, x: Vector, values: Vector, step: Vector) -> Vector:
        """By how much the entries change over the step; 0 where that cannot be told."""
        for tries in range(_TRIES):
            changes = self.at(x + (_SHORTER**tries * step if tries else step))
            changes -= values
            if max_norm(changes) < np.inf or (np.isfinite(changes) == np.isfinite(values)).all():
                break
        return defined(changes / _SHORTER**tries if tries else changes)

    def rates(self, x: Vector, values: Vector, lengths: Vector, probe: float) -> Vector:
        """The changes over a step of those lengths, extrapolated from that share of it."""
        return self.changes(x, values, self.step(x, probe * lengths)) / probe

    def jitter(
        self, x: Vector, values: Vector, errors: Vector, extents: Vector, probe: float
    ) -> Vector:
        """The changes as x is rounded by those errors. Curvature shows over `probe`·`extents`."""
        return self.rates(x, values, errors, _MAGNIFIED)


def slopes_of(problem: CheckedProblem) -> Slopes:
    if not problem.extras.has_callbacks:
        return Slopes(problem)
    if problem.extras.fit and not len(problem.c_lower):
        from nlsolve.verdict.fit_slopes import FitSlopes

        return FitSlopes(problem)
    from nlsolve.verdict.recalled_slopes import RecalledSlopes

    return RecalledSlopes(problem)
