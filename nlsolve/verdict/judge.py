"""What all the tests behind a verdict share: the sizes against which a model's errors count.

A variable's *extent* is its magnitude, but at least a hundredth of its natural size. The *terms*
of a row are its limit, and each of its slopes times that variable's extent.
"""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Vector, defined, max_norm, relative
from nlsolve.support.lazy import lazy
from nlsolve.verdict.sizes import Sizes, natural_sizes
from nlsolve.verdict.slopes import Slopes

PROBE = 1e-4  # the share of the extents over which curvature is measured
_LEAST_EXTENT = _MOST_SHRINKING = 1e-2
_MOST_ADDED = 1e3
_DUST, _DUSTY = 1e-14, 1e8


class Judge:
    """With `stated_sizes`, no row counts as smaller than its scaling_factor says."""

    def __init__(self, problem: CheckedProblem, *, stated_sizes: bool = False) -> None:
        self.problem, self.slopes = problem, Slopes(problem)
        scales = problem.extras.scales if stated_sizes else None
        self.stated_terms: Vector | float = 1 / scales.rows if scales else 0.0
        self.start = np.clip(defined(problem.x_start), problem.x_lower, problem.x_upper)

    @lazy
    def natural(self) -> Sizes:
        """The natural sizes, as the model and its starting point show them."""
        return natural_sizes(self.problem, self.slopes, self.start)

    @lazy
    def sizes(self) -> Vector:
        return self.natural.variables

    @lazy
    def has_objective(self) -> bool:
        """False if the gradient is 0 at the start and near it."""
        x, gradient = self.start, self.problem.gradient
        return bool(gradient(x).any() or gradient(x + self.slopes.step(x, self.sizes)).any())

    def extents(self, x: Vector) -> Vector:
        # If all the variables are far below their sizes, those are in doubt.
        shrunk = min(1.0, max(10 * max_norm(x / self.sizes), _MOST_SHRINKING))
        return np.maximum(np.abs(x), _LEAST_EXTENT * shrunk * self.sizes)

    def row_errors(self, x: Vector, cap: float = np.inf) -> Vector:
        """Each row's violation over its terms; infinite where it is undefined.

        No variable counts as more than `cap` times its size.
        """
        body, values = self.problem.constraints(x), defined(self.slopes.at(x))
        capped = np.minimum(np.abs(x), cap * self.sizes)
        terms = self.terms(body, values, capped) + self.least_terms(values, capped)
        errors = relative(self.violations(body, values, terms), terms + self.stated_terms)
        return np.where(np.isfinite(body), errors, np.inf)

    def terms(self, body: Vector, values: Vector, magnitudes: Vector) -> Vector:
        """Each row's limit, and its slopes times those magnitudes, added up."""
        nearest = np.clip(body, self.problem.c_lower, self.problem.c_upper)
        return self.slopes.row_sums(values, magnitudes)[:-1] + np.abs(nearest)

    def least_terms(self, values: Vector, x: Vector) -> Vector:
        """What the variables that are less than their extents add to each row's terms.

        Near a pole that would be enough to excuse anything, so the row's own size limits it.
        """
        added = self.slopes.row_sums(values, self.extents(x) - np.abs(x))[:-1]
        return np.minimum(added, _MOST_ADDED * self.natural.rows)

    def violations(self, body: Vector, values: Vector, terms: Vector) -> Vector:
        lower, upper = self.problem.c_lower, self.problem.c_upper
        nearest = np.clip(body, lower, upper)
        excess = np.maximum(np.abs(body - nearest), lower - upper)
        # A row with a limit of 0 may have no size but that of its start, which is often just
        # the rounding error that an earlier solve left in place of 0.
        specks = np.full(self.slopes.n, _DUST * min(1.0, max_norm(self.sizes)))
        dust = self.slopes.row_sums(values, specks)[:-1]
        return np.where((nearest == 0) & (excess <= dust) & (terms <= _DUSTY * dust), 0.0, excess)


def room(pull: Vector, values: Vector, lower: Vector, upper: Vector) -> Vector:
    """The distance to the limit that could take up each pull: the lower, if it is positive."""
    return np.maximum(np.where(pull > 0, values - lower, upper - values), 0.0)
