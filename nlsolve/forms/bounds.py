"""The finite bounds of a problem's variables, lower and upper ones in one list."""

import numpy as np

from nlsolve.forms._bounds import BoundLoops
from nlsolve.options.table import Options
from nlsolve.support._vectors import steepest_fall
from nlsolve.support.arrays import EPSILON, Indices, Mask, Vector


class Bounds(BoundLoops):
    """Bound k says that the *distance* sign[k]·(x[variable[k]] − value[k]) is positive."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        self.bounded = has_lower | has_upper
        self.variable: Indices = np.concatenate(
            [np.flatnonzero(has_lower), np.flatnonzero(has_upper)]
        )
        self.value: Vector = np.concatenate([lower[has_lower], upper[has_upper]])
        self.sign: Vector = np.repeat([1.0, -1.0], [has_lower.sum(), has_upper.sum()])
        # 1 where the variable has no other bound, so that the barrier alone would push it away.
        self.alone: Vector = (has_lower != has_upper)[self.variable].astype(np.float64)
        self.blur = 100 * EPSILON * np.abs(self.value)  # a distance that x cannot express
        super().__init__(
            len(lower), self.variable.astype(np.int32), self.value, int(has_lower.sum())
        )

    def __len__(self) -> int:
        return len(self.variable)


def free_variables(lower: Vector, upper: Vector, options: Options) -> Mask:
    keep_all = options.fixed_variable_treatment == "relax_bounds" and options.bound_relax_factor > 0
    is_free: Mask = (lower != upper) | keep_all
    return is_free


def relaxed(
    lower: Vector, upper: Vector, options: Options, units: Vector | None = None
) -> tuple[Vector, Vector]:
    """Bounds moved slightly outward, so that a feasible set without an interior gains one.

    They move by a share of the `units` and by their rounding error, or else as in Ipopt.
    """
    gap = np.where(upper > lower, upper - lower, np.inf)
    most, factor = np.minimum(options.constr_viol_tol / 2, gap / 1000), options.bound_relax_factor

    def margin(bound: Vector) -> Vector:
        size = np.minimum(np.abs(bound), 1e300)
        if units is None:
            return np.minimum(factor * np.maximum(size, 1.0), most)
        return np.minimum(factor * units + min(factor, 4 * EPSILON) * size, most)

    return lower - margin(lower), upper + margin(upper)


def fraction_to_boundary(positive: Vector, change: Vector, tau: float) -> float:
    """The largest α ≤ 1 with positive + α·change ≥ (1 − τ)·positive."""
    steepest = steepest_fall(positive, change)
    return tau / steepest if steepest > tau else 1.0
