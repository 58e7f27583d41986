"""The finite bounds of a problem's variables, lower and upper ones in one list."""

import numpy as np

from nlsolve.barrier.forms._bounds import Bounds as Bounds
from nlsolve.model._limits import widened
from nlsolve.options.table import Options
from nlsolve.support._vectors import fraction_to_boundary as fraction_to_boundary
from nlsolve.support.arrays import Mask, Vector


def free_variables(lower: Vector, upper: Vector, options: Options) -> Mask:
    keep_all = options.fixed_variable_treatment == "relax_bounds" and options.bound_relax_factor > 0
    is_free: Mask = np.ones(len(lower), bool) if keep_all else lower != upper
    return is_free


def relaxed(
    lower: Vector, upper: Vector, options: Options, units: Vector | None = None
) -> tuple[Vector, Vector]:
    """Bounds moved slightly outward, so that a feasible set without an interior gains one."""
    return widened(lower, upper, options.bound_relax_factor, options.constr_viol_tol / 2, units)
