"""Rows that the method can do without, and their duals on the way back.

A linear row with one free variable becomes a bound on it, which may fix it and so leave other
rows with one. A row that holds everywhere within the bounds is dropped. Variables keep their
numbers, since a form leaves out the fixed ones anyway.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg._sparse import product
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import limits
from nlsolve.support.arrays import (
    Box,
    Indices,
    Mask,
    Vector,
    as_vector,
    defined,
    every,
    some,
    sum_by,
)
from nlsolve.transforms._singletons import (
    count_live,
    far_from_start,
    implied_limits,
    intersected,
    settle,
    take_up,
)
from nlsolve.verdict.judge import Judge

_MOST_ROUNDS = 8  # a recurrence would take one for each of its rows
_TIGHTENING_ROUNDS, _JUMP = 20, 100.0


class _Singletons(NamedTuple):
    """Linear rows with one free variable."""

    rows: Indices
    columns: Indices
    slopes: Vector


class _Round(NamedTuple):
    """For the lower side and the upper: the rows' limits, and which of them became bounds."""

    singletons: _Singletons
    limits: Box
    binding: Mask


class Presolve:
    """`x_lower`, `x_upper` and the rows that are `kept` state the same problem."""

    def __init__(self, judge: Judge, *, active: bool) -> None:
        problem = self.problem = judge.problem
        self._judge = judge
        self.x_lower, self.x_upper = problem.x_lower, problem.x_upper
        self.kept: Mask = np.ones(len(problem.c_lower), bool)
        self._rounds: list[_Round] = []
        self.as_bounds = 0
        if active and problem.structure and len(self.kept):
            self._reduce(*problem.structure.plain_rows)
            held = (self.x_lower == self.x_upper) & (problem.x_lower != problem.x_upper)
            if some(held):
                problem.hold(held)

    def describe(self) -> str:
        dropped = len(self.kept) - np.count_nonzero(self.kept) - self.as_bounds
        parts = (self.as_bounds, "turned into bounds"), (dropped, "dropped as redundant")
        done = ", ".join(f"{count} row(s) {what}" for count, what in parts if count)
        return done and f"Presolve: {done}."

    def duals(self, x: Vector, of_kept: Vector, *, objective: bool = True) -> Vector:
        """For all rows. One that became a bound takes up the pull against that bound."""
        problem, duals = self.problem, np.zeros(len(self.kept))
        duals[self.kept] = of_kept
        if not self._rounds:
            return duals
        rows, columns = problem.jacobian_sparsity
        jacobian, extents = defined(problem.jacobian(x)), self._judge.extents(x)
        gradient = defined(problem.gradient(x)) if objective else 0.0
        sense = -1.0 if objective and problem.maximise else 1.0
        for singletons, ends, binding in reversed(self._rounds):
            pulls = gradient - product(columns, rows, jacobian, duals, len(x), len(duals))
            for sign, binds, at in zip((sense, -sense), binding, ends, strict=True):
                take_up(singletons, binds, at, sign, pulls, as_vector(x), extents, duals)
        return duals

    def _reduce(self, linear: Mask, stepless: Mask) -> None:
        problem, m = self.problem, len(self.kept)
        rows, columns = problem.jacobian_sparsity
        table = self._judge.first_slopes
        slopes = table[: len(rows)]
        for _ in range(_MOST_ROUNDS):
            free = self.x_lower != self.x_upper
            live, counts = count_live(rows, columns, slopes, linear, free)
            empty, single = self.kept & stepless & (counts == 0), self.kept & linear & (counts == 1)
            loose = self.kept & linear & (problem.c_lower != problem.c_upper)
            if not some(empty | single | loose):
                return
            x = np.where(free, 0.0, self.x_lower)
            constants = problem.constraints(x)
            noise = self._judge.rounding(x, constants, defined(table))
            if some(single):
                entries = (live & single.take(rows)).nonzero()[0]
                found = _Singletons(rows[entries], columns[entries], slopes[entries])
                self._bound(self._without_jumps(found, linear, constants), constants, noise)
            least, most = constants + noise, constants - noise
            if some(loose & self.kept):
                entries = (live & (loose & self.kept).take(rows)).nonzero()[0]
                ends = [
                    slopes[entries] * at[columns[entries]] for at in (self.x_lower, self.x_upper)
                ]
                least += sum_by(rows[entries], np.minimum(*ends), m)
                most += sum_by(rows[entries], np.maximum(*ends), m)
            self.kept &= ~((empty | loose) & (least >= problem.c_lower) & (most <= problem.c_upper))
            if every(free == (self.x_lower != self.x_upper)):
                return

    def _without_jumps(self, found: _Singletons, linear: Mask, constants: Vector) -> _Singletons:
        """Without those that would fix a variable of a nonlinear row far from its start.

        Such a row stays, so that Newton's steps move the other variables along with that one.
        """
        problem = self.problem
        ends = problem.c_lower, problem.c_upper
        is_far = far_from_start(found, constants, *ends, problem.x_start, _JUMP)
        if not some(is_far):
            return found
        rows, columns = problem.jacobian_sparsity
        is_far &= np.isin(found.columns, columns[~linear.take(rows)])
        return _Singletons._make(part[~is_far] for part in found)

    def _bound(self, found: _Singletons, constants: Vector, noise: Vector) -> None:
        (rows, columns, slopes), old = found, (self.x_lower, self.x_upper)
        ends = implied_limits(found, constants, self.problem.c_lower, self.problem.c_upper)
        lower, upper = intersected(columns, *ends, *old)
        # Bounds that cross by rounding meet. Others that cross are for the method to judge.
        if some(lower > upper):
            blur = sum_by(columns, noise[rows] / np.abs(slopes), len(lower))
            meet = (lower > upper) & (lower - upper <= blur)
            lower[meet] = upper[meet] = np.clip(lower, *old)[meet]
            met = lower[columns]
            for ends_of_rows in ends:
                near = meet[columns] & (np.abs(ends_of_rows - met) <= blur[columns])
                ends_of_rows[near] = met[near]
        masks = settle(columns, ends, (lower, upper), old)
        self._rounds.append(_Round(found, ends, masks[1:]))
        self.x_lower, self.x_upper, replaced = lower, upper, rows[masks[0]]
        self.kept[replaced] = False
        self.as_bounds += len(replaced)


def tightened_bounds(model: CheckedProblem) -> Box:
    """Bounds that every feasible point obeys; the stated ones if no more can be told."""
    bounds, rows = limits(model.x_lower, model.x_upper), limits(model.c_lower, model.c_upper)
    narrowed = model.expressions and model.expressions.narrow(bounds, rows, _TIGHTENING_ROUNDS)
    return limits(*narrowed) if narrowed else bounds
