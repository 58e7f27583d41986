"""Reads the suffixes by which modelling tools mark parameters and independent variables."""

import copy

import numpy as np

from nlsolve.ampl.model import SuffixTarget
from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.support.arrays import Indices, Vector, sum_by

VARIABLE, ROW = SuffixTarget.VARIABLE, SuffixTarget.CONSTRAINT


def values_of(problem: NlProblem, target: SuffixTarget, name: str) -> Vector:
    """With 0 for the entries that the file omits. AMPL omits a suffix that is 0 throughout."""
    zeros = np.zeros(len(problem.x_lower if target is VARIABLE else problem.c_lower))
    entries = problem.model.suffixes.get((target, name))
    values = zeros if entries is None else entries.dense(zeros)
    if not np.isfinite(values).all():
        raise ModelError(f"the suffix {name} has a value that is not a finite number")
    return values


def marked(problem: NlProblem, target: SuffixTarget, name: str) -> Indices:
    """Those on which the suffix is not 0, in the file's order."""
    if not len(indices := np.flatnonzero(values_of(problem, target, name))):
        raise ModelError(f"no {'variable' if target is VARIABLE else 'row'} has the suffix {name}")
    return indices


def numbered(problem: NlProblem, target: SuffixTarget, name: str) -> Indices:
    """Those that the suffix numbers from 1, in that order."""
    indices = marked(problem, target, name)
    numbers = values_of(problem, target, name)[indices]
    order, wanted = np.argsort(numbers), np.arange(1, len(indices) + 1)
    if len(wrong := np.flatnonzero(np.abs(numbers[order] - wanted) > 1e-6)):
        names, first = problem.extras.names(), order[wrong[0]]
        owner = (names.variable if target is VARIABLE else names.row)(indices[first])
        raise ModelError(
            f"the suffix {name} must have each number from 1 to {len(indices)} once, "
            f"but has {numbers[first]:g} on {owner} where {wanted[wrong[0]]} is due"
        )
    return indices[order]


def held_variables(problem: NlProblem, rows: Indices, x: Vector) -> tuple[Indices, Vector]:
    """The variable that each row holds, or −1 unless it is an equation in one, and its slope."""
    m, (entry_rows, columns) = len(problem.c_lower), problem.jacobian_sparsity
    slopes = problem.jacobian(x)
    present = slopes != 0
    variables = np.full(m, -1)
    variables[entry_rows[present]] = columns[present]
    alone = np.bincount(entry_rows[present], minlength=m) == 1
    variables[~alone | (problem.c_lower != problem.c_upper)] = -1
    return variables[rows], sum_by(entry_rows, slopes, m)[rows]


def without_bounds(problem: NlProblem, variables: Indices) -> NlProblem:
    """A parameter that a row holds moves with that row, whatever bounds it was declared with."""
    freed = copy.copy(problem)
    freed.x_lower, freed.x_upper = problem.x_lower.copy(), problem.x_upper.copy()
    freed.x_lower[variables], freed.x_upper[variables] = -np.inf, np.inf
    return freed
