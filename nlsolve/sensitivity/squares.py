"""Reads an objective as a weighted sum of squares, on the tape that evaluates it."""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.model import Model
from nlsolve.expressions._operators import LINEAR, MULTIPLY, POWER_CONSTANT, SQUARE
from nlsolve.expressions._sparsity import plan_gradients
from nlsolve.expressions._sweeps import Sweeps
from nlsolve.expressions._tape import record_tape
from nlsolve.expressions.graph import Functions
from nlsolve.expressions.tape import Tape
from nlsolve.sensitivity.linearisation import Conditions
from nlsolve.sensitivity.multiples import Multiples
from nlsolve.support.arrays import Indices, Vector

_MOST_VISITS = 8  # for each edge: sums that share their terms can have exponentially many


class Squares(NamedTuple):
    """What is minimised is Σ weights·(the values of those slots)² + constant."""

    tape: Tape
    slots: Indices
    weights: Vector
    constant: float

    @property
    def observations(self) -> int | None:
        """A constant may stand for any number of them."""
        return None if self.constant else len(self.slots)


def squares_of(conditions: Conditions) -> Squares | None:
    """None if the objective is no such sum, or the problem does not show its expressions."""
    problem, expressions = conditions.problem, conditions.problem.expressions
    if expressions is None or expressions.tape.outputs == len(problem.c_lower):
        return None
    return _find(expressions.tape, conditions.sense, problem.x_lower, problem.x_upper)


def what_is_missing(conditions: Conditions) -> str:
    """Why `squares_of` finds none."""
    if conditions.problem.expressions:
        return "an objective that is written as a sum of squares"
    return (
        "the objective's expression, which neither a problem made of functions nor the AMPL "
        "Solver Library shows"
    )


def count_squares(model: Model, objective: int) -> int | None:
    """None unless what is minimised is a sum of squares with positive weights, and no more."""
    roots, rows, columns, coefficients = model.objectives
    own = rows == objective
    function = Functions(roots[[objective]], 0 * rows[own], columns[own], coefficients[own])
    sense = -1.0 if model.maximise[objective] else 1.0
    found = _find(record_tape(model.graph, function), sense, model.x_lower, model.x_upper)
    return found.observations if found else None


def _find(tape: Tape, sense: float, lower: Vector, upper: Vector) -> Squares | None:
    """In the tape's last output. Weights may depend on fixed variables."""
    if (tape.operators[np.diff(tape.starts) == 0] != LINEAR).any():
        return None  # an imported function with no arguments, which the sweeps cannot take
    # NaN spreads from the variables that are not fixed to all that depends on them.
    sweeps = Sweeps(tape, plan_gradients(tape, True))
    values = sweeps.state(np.where(lower == upper, lower, np.nan))[0]
    multiples = Multiples(tape, values)
    slots, weights, constant = list[int](), list[float](), 0.0
    pending = [(len(values) - 1, sense)]
    for _ in range(_MOST_VISITS * (1 + len(tape.arguments))):
        if not pending:
            break
        slot, weight = pending.pop()
        slot, factor = multiples.core(slot)
        if (weight := weight * factor) == 0:
            continue
        root, ratio = _root(multiples, slot)
        if multiples.operator(slot) == LINEAR:
            pending += [(term, weight * share) for term, share in multiples.terms(slot)[::-1]]
        elif 0 < weight * ratio < math.inf:
            slots.append(root)
            weights.append(weight * ratio)
        else:
            constant += weight * values[slot]
            if not math.isfinite(constant):
                return None
    if pending or not slots:
        return None
    return Squares(tape, np.array(slots, np.int32), np.array(weights), constant)


def _root(multiples: Multiples, slot: int) -> tuple[int, float]:
    """The r and the w with which a slot is w·r². If there are none, w is NaN."""
    operator = multiples.operator(slot)
    if operator not in (SQUARE, POWER_CONSTANT, MULTIPLY):
        return slot, math.nan
    first, last = (multiples.terms(slot)[place][0] for place in (0, -1))
    if operator == MULTIPLY:
        return last, multiples.ratio(first, last)
    return first, 1.0 if operator == SQUARE or multiples.values[last] == 2 else math.nan
