"""What all the tests behind a verdict share: the two readings of a model, and its rounding.

A model can be read in its own units or in natural sizes, and a claim must hold in both. In the
second reading a variable's *extent* is its natural size, or its distance from the start if that is
more. Its magnitude only says how large its rounding error is.
"""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, as_vector, clip, defined, max_norm, relative
from nlsolve.verdict import _leftovers
from nlsolve.verdict.rounding import row_rounding
from nlsolve.verdict.sizes import Sizes, natural_sizes
from nlsolve.verdict.slopes import slopes_of

EXCUSABLE = 1e-5  # the most that rounding may excuse, of a size, unless it did so from the start
PROBE = 1e-4  # the share of the extents over which curvature is measured
_MOST_STEEPENING = 1e3  # of a row since the start: near a pole, its slopes would excuse anything
_RUNAWAY = 1e9  # times a variable's size: the rounding error of a longer way is no excuse
_OFFSET = 100.0  # times a variable's size
_OF_THE_START = ("origin", "own_scales", "has_objective", "first_slopes", "_most_rounding")


class Judge:
    """With `stated_sizes`, no row counts as smaller than its scaling_factor says."""

    def __init__(self, problem: CheckedProblem, *, stated_sizes: bool = False) -> None:
        self.problem, self.slopes = problem, slopes_of(problem)
        scales = problem.extras.scales if stated_sizes else None
        self._stated_rows: Vector | float = 1 / scales.rows if scales else 0.0
        self.start = clip(defined(problem.x_start), problem.x_lower, problem.x_upper)

    @lazy
    def natural(self) -> Sizes:
        """The natural sizes, as the model and its starting point show them."""
        return natural_sizes(self.problem, self.slopes, self.start, self.first_slopes)

    @lazy
    def sizes(self) -> Vector:
        return self.natural.variables

    @lazy
    def origin(self) -> Vector:
        """From where to measure how large the variables are: 0, or the start if it is an offset."""
        return np.where(np.abs(self.start) > _OFFSET * self.sizes, self.start, 0.0)

    @lazy
    def first_slopes(self) -> Vector:
        """Those at the start, of fixed variables too."""
        return self.slopes.with_fixed(self.start)

    @lazy
    def own_scales(self) -> Scales:
        """Those under which Ipopt would test the model."""
        cap = Options.nlp_scaling_max_gradient
        values = defined(self.slopes.without_fixed(self.first_slopes))
        steepest = self.slopes.row_maxima(values, self.slopes.ones)
        factors = np.maximum(cap / np.maximum(steepest, cap), Options.nlp_scaling_min_value)
        return Scales(float(factors[-1]), factors[:-1])

    @lazy
    def has_objective(self) -> bool:
        """False if the gradient is 0 at the start and near it."""
        x, gradient = self.start, self.problem.gradient
        first = self.slopes.of_objective(self.first_slopes)
        return max_norm(first) != 0 or max_norm(gradient(x + self.slopes.step(x, self.sizes))) != 0

    def learn_from(self, other: "Judge") -> None:
        """Take over its sizes, and what it knows of the start if that is the same."""
        known = {"natural": other.natural}
        if self.start.tobytes() == other.start.tobytes() and self.slopes.fixes_as(other.slopes):
            known |= {name: vars(other)[name] for name in _OF_THE_START if name in vars(other)}
        vars(self).update(known)

    def extents(self, x: Vector) -> Vector:
        return _leftovers.extents(as_vector(x), self.start, self.sizes)

    def magnitudes(self, x: Vector) -> Vector:
        """|x|, as far as its rounding error is the model's doing and not that of runaway steps."""
        return _leftovers.magnitudes(as_vector(x), self.start, self.sizes, _RUNAWAY)

    def rounding(self, x: Vector, body: Vector, values: Vector) -> Vector:
        """Of each row, up to a limit: iterates that run away or into a pole inflate it at will."""
        errors = row_rounding(self.problem, self.slopes, body, values, np.abs(x))
        return np.minimum(errors, self._most_rounding)

    @lazy
    def _most_rounding(self) -> Vector:
        problem, x = self.problem, self.start
        values = defined(self.slopes.without_fixed(self.first_slopes))
        first = row_rounding(problem, self.slopes, problem.constraints(x), values, np.abs(x))
        return 10 * first + EXCUSABLE * np.maximum(self.natural.rows, 1.0)

    def violations(self, body: Vector, rounding: Vector) -> Vector:
        """Of each row, beyond rounding; infinite where it is undefined."""
        return _leftovers.violations(body, self.problem.c_lower, self.problem.c_upper, rounding)

    def row_sizes(self, x: Vector, values: Vector) -> Vector:
        """By how much each row changes, at those slopes, when all move by their extents."""
        changes = self.slopes.row_sums(values, self.extents(x))[:-1]
        return np.minimum(changes, _MOST_STEEPENING * self.natural.rows) + self._stated_rows

    def row_errors(self, x: Vector) -> Vector:
        """Each row's violation beyond rounding, over its size."""
        body, values = self.problem.constraints(x), defined(self.slopes.at(x))
        missed = self.violations(body, self.rounding(x, body, values))
        return relative(missed, self.row_sizes(x, values))

    def holds(self, x: Vector, tolerance: float) -> bool:
        """Is x feasible in both readings: to that share of each row's size, and as Ipopt asks?"""
        body, values = self.problem.constraints(x), defined(self.slopes.at(x))
        missed = self.violations(body, self.rounding(x, body, values))
        errors = relative(missed, self.row_sizes(x, values))
        return max_norm(errors) <= tolerance and max_norm(missed) <= Options.constr_viol_tol
