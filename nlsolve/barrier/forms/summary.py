"""The size of a problem, as the log states it."""

import numpy as np

from nlsolve.barrier.forms.bounds import free_variables
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import BoundCounts, Summary
from nlsolve.support.arrays import Vector


def summarise(form: StandardForm, options: Options) -> Summary:
    """All of the user's rows count, whatever presolve has done with them."""
    problem = form.problem
    is_free = free_variables(problem.x_lower, problem.x_upper, options)
    is_inequality = problem.c_lower != problem.c_upper
    rows, columns = problem.jacobian_sparsity
    nonzeros = np.bincount(
        rows if is_free.all() else rows[is_free[columns]], None, len(is_inequality)
    )
    return Summary(
        variables=count_bounds(problem.x_lower[is_free], problem.x_upper[is_free]),
        inequalities=count_bounds(problem.c_lower[is_inequality], problem.c_upper[is_inequality]),
        equalities=int(np.count_nonzero(~is_inequality)),
        equality_nonzeros=int(nonzeros[~is_inequality].sum()),
        inequality_nonzeros=int(nonzeros[is_inequality].sum()),
        hessian_nonzeros=len(form.hessian_sparsity.rows),
    )


def count_bounds(lower: Vector, upper: Vector) -> BoundCounts:
    kinds = np.bincount(np.isfinite(lower) + 2 * np.isfinite(upper), minlength=4)
    _, lower_only, upper_only, both = kinds.tolist()
    return BoundCounts(len(lower), lower_only, both, upper_only)
