"""Complementarity between variables, and the test for success on a problem that has it.

Every pair and every nonconvex kink comes down to *products*: two variables, each with a bound, of
which one must be at its bound. The distances from those bounds are the product's *sides*. A
*branch* holds one side of each product at 0, and is an ordinary smooth problem.
"""

import copy
from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.result import Solution
from nlsolve.support.arrays import Indices, Mask, Vector, max_norm, relative
from nlsolve.verdict.residuals import reduced_gradient

STRONG, BOULIGAND, MORDUKHOVICH, WEAK = "strong", "Bouligand", "Mordukhovich", "weak"
_ZERO_SIDE = 1e-5  # of the variable's size
_ZERO_PULL = 1e-6  # of the largest term of the Lagrangian's gradient, each times its size


class Products(NamedTuple):
    """Each array has a row for either side, and a column for each product."""

    variables: Indices
    bounds: Vector
    signs: Vector  # 1 for a lower bound, and −1 for an upper

    @classmethod
    def of_positive(cls, first: Indices, second: Indices) -> "Products":
        variables = np.array([first, second], np.int32)
        return cls(variables, np.zeros(variables.shape), np.ones(variables.shape))

    @property
    def size(self) -> int:
        return int(self.variables.shape[1])

    def joined(self, other: "Products") -> "Products":
        return Products(*(np.hstack(parts) for parts in zip(self, other, strict=True)))

    def sides(self, x: Vector, units: Vector) -> Vector:
        return self.signs * (x[self.variables] - self.bounds) / units[self.variables]

    def error(self, x: Vector, units: Vector) -> float:
        return max_norm(self.sides(x, units).min(axis=0))

    def nearest_branch(self, x: Vector, units: Vector) -> Mask:
        """True for the sides to hold."""
        return _one_of_each(self.sides(x, units))

    def on_branch(self, problem: CheckedProblem, held: Mask) -> CheckedProblem:
        """A variable that is held at both its bounds is left with crossed ones."""
        branch = copy.copy(problem)
        branch.x_lower, branch.x_upper = problem.x_lower.copy(), problem.x_upper.copy()
        for limit, chosen in ((branch.x_upper, self.signs > 0), (branch.x_lower, self.signs < 0)):
            limit[self.variables[held & chosen]] = self.bounds[held & chosen]
        return branch


class Corners:
    """The products whose sides are both 0 at a solution, and the multipliers of those sides."""

    def __init__(
        self, problem: CheckedProblem, products: Products, at: Solution, units: Vector
    ) -> None:
        sides = products.sides(at.x, units)
        self.found: Mask = sides.max(axis=0) <= _ZERO_SIDE
        pull, terms = reduced_gradient(problem, at.x, at.duals)
        pull = relative(pull * units, np.full(len(pull), max_norm(terms * units)))
        pulls = (-1.0 if problem.maximise else 1.0) * products.signs * pull[products.variables]
        # A variable that another product holds cannot follow its multiplier.
        held, pinned = _one_of_each(sides) & ~self.found, np.zeros(len(units), bool)
        pinned[products.variables[held]] = True
        self._pulls = np.where(pinned[products.variables], 0.0, pulls)
        self._costs = np.where(held, -pulls, 0.0)
        # The branch that these multipliers fit, if any does.
        self.branch = _one_of_each(np.where(self.found, self._pulls, sides))

    @property
    def leaving(self) -> Mask:
        """The sides, in corners, along which the objective seems to fall."""
        return self.found & (self._pulls < -_ZERO_PULL)

    @property
    def costly(self) -> list[tuple[int, int]]:
        """The side and product of each that holds the objective back elsewhere, the most first."""
        order = np.argsort(-self._costs, axis=None)[: np.count_nonzero(self._costs > _ZERO_PULL)]
        return [divmod(place, len(self.found)) for place in order.tolist()]

    @property
    def stationarity(self) -> str:
        doubtful = self.leaving.any(axis=0)
        if not doubtful.any():
            return STRONG
        return MORDUKHOVICH if (self._pulls[:, doubtful] <= _ZERO_PULL).all() else WEAK


def _one_of_each(values: Vector) -> Mask:
    """True for the lesser value in each column."""
    first = values[0] <= values[1]
    return np.array([first, ~first])
