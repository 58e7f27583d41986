"""The test for infeasibility: a stationary point of the violation, on the user's own model."""

import math

import numpy as np

from nlsolve.model._limits import room
from nlsolve.support.arrays import Vector, defined, max_norm, relative
from nlsolve.verdict.judge import PROBE, Judge


def stationarity_of_violation(judge: Judge, x: Vector, weights: Vector) -> float:
    """The relative slope of V = Σ weight·(row − limit) at x, or infinity unless V is positive.

    A weight is positive where a row is held down by its upper limit. Every feasible point has
    V ≤ 0, so if V is stationary none is near. For linear rows, `farkas.py` makes a proof of it.
    """
    problem, slopes = judge.problem, judge.slopes
    limits = np.where(weights > 0, problem.c_upper, problem.c_lower)
    weights = np.append(np.where(np.isfinite(limits), weights, 0.0), 0.0)
    body, values, extents = problem.constraints(x), defined(slopes.at(x)), judge.extents(x)
    violation = float(weights[:-1] @ defined(body - limits))
    violation -= float(np.abs(weights[:-1]) @ judge.rounding(x, body, values))
    pull, terms = slopes.column_sums(values, weights)
    bend = slopes.column_sums(slopes.rates(x, values, extents, PROBE), weights)[0]
    # A bound takes up a pull if moving all the way to it would leave most of the violation.
    gains = np.abs(pull) * room(pull, x, problem.x_lower, problem.x_upper)
    held = gains <= violation / 100
    violation -= float(gains[held].sum())
    if not violation > 0:
        return math.inf
    sizes = terms + np.abs(bend) + violation / extents
    return max_norm(np.where(held, 0.0, relative(np.abs(pull), sizes)))
