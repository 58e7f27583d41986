"""Rows that the method can do without, and their duals on the way back.

A linear row with one free variable becomes a bound on it, which may fix it and so leave other
rows with one. A row that holds everywhere within the bounds is dropped. Variables keep their
numbers, since a form leaves out the fixed ones anyway.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import limits
from nlsolve.support.arrays import Box, Indices, Mask, Vector, defined, every, some, sum_by
from nlsolve.verdict.judge import Judge

_MOST_ROUNDS = 8  # a recurrence would take one for each of its rows
_TIGHTENING_ROUNDS, _JUMP = 20, 100.0


class _Singletons(NamedTuple):
    """Rows that gave their variables a bound on one side."""

    side: float  # 1 for lower bounds, −1 for upper ones
    rows: Indices
    columns: Indices
    slopes: Vector
    bounds: Vector


class Presolve:
    """`x_lower`, `x_upper` and the rows that are `kept` state the same problem."""

    def __init__(self, judge: Judge, *, active: bool) -> None:
        problem = self.problem = judge.problem
        self._judge = judge
        self.x_lower, self.x_upper = problem.x_lower, problem.x_upper
        self.kept: Mask = np.ones(len(problem.c_lower), bool)
        self._rounds: list[list[_Singletons]] = []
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
        for found in reversed(self._rounds):
            pulls = gradient - sum_by(columns, duals.take(rows) * jacobian, len(x))
            for side, at_rows, at, slopes, bounds in found:
                taken = (side * sense * pulls[at] > 0) & (np.abs(x[at] - bounds) <= extents[at])
                duals[at_rows[taken]] += (pulls[at] / slopes)[taken]
        return duals

    def _reduce(self, linear: Mask, stepless: Mask) -> None:
        problem, m = self.problem, len(self.kept)
        rows, columns = problem.jacobian_sparsity
        table = self._judge.first_slopes
        slopes = table[: len(rows)]
        matters = (slopes != 0) | ~linear.take(rows)
        for _ in range(_MOST_ROUNDS):
            free = self.x_lower != self.x_upper
            live = matters & free.take(columns)
            counts = np.bincount(rows[live], minlength=m)
            empty, single = self.kept & stepless & (counts == 0), self.kept & linear & (counts == 1)
            loose = self.kept & linear & (problem.c_lower != problem.c_upper)
            if not some(empty | single | loose):
                return
            x = np.where(free, 0.0, self.x_lower)
            constants = problem.constraints(x)
            noise = self._judge.rounding(x, constants, defined(table))
            if some(single):
                entries = (live & single.take(rows)).nonzero()[0]
                entries = entries[~self._are_jumps(entries, linear, slopes, constants)]
                self._bound(rows[entries], columns[entries], slopes[entries], constants, noise)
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

    def _are_jumps(self, entries: Indices, linear: Mask, slopes: Vector, constants: Vector) -> Mask:
        """Which would fix a variable of a nonlinear row at another magnitude than its start's?

        Such a row stays, so that Newton's steps move the other variables along with that one.
        """
        problem = self.problem
        all_rows, all_columns = problem.jacobian_sparsity
        rows, columns = all_rows[entries], all_columns[entries]
        value = (problem.c_lower[rows] - constants[rows]) / slopes[entries]
        less, more = np.sort(np.abs([value, problem.x_start[columns]]), axis=0)
        is_equality = problem.c_lower[rows] == problem.c_upper[rows]
        is_far: Mask = is_equality & (less > 0) & (more > _JUMP * less)
        if some(is_far):  # which is rare, and this sorts the whole pattern
            is_far &= np.isin(columns, all_columns[~linear.take(all_rows)])
        return is_far

    def _bound(
        self, rows: Indices, columns: Indices, slopes: Vector, constants: Vector, noise: Vector
    ) -> None:
        problem = self.problem
        ends = [(at[rows] - constants[rows]) / slopes for at in (problem.c_lower, problem.c_upper)]
        lows, highs = np.minimum(*ends), np.maximum(*ends)
        lower, upper = self.x_lower.copy(), self.x_upper.copy()
        np.maximum.at(lower, columns, lows)
        np.minimum.at(upper, columns, highs)
        # Bounds that cross by rounding meet. Others that cross are for the method to judge.
        if some(lower > upper):
            blur = sum_by(columns, noise[rows] / np.abs(slopes), len(lower))
            meet = (lower > upper) & (lower - upper <= blur)
            lower[meet] = upper[meet] = np.clip(lower, self.x_lower, self.x_upper)[meet]
            met = lower[columns]
            for ends_of_rows in lows, highs:
                near = meet[columns] & (np.abs(ends_of_rows - met) <= blur[columns])
                ends_of_rows[near] = met[near]
        sound = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        found = []
        for side, new, old, given in (
            (1.0, lower, self.x_lower, lows),
            (-1.0, upper, self.x_upper, highs),
        ):
            binds = (given == new[columns]) & ((given != old[columns]) | (lows == highs))
            candidates = (sound[columns] & binds).nonzero()[0]
            at = candidates[np.unique(columns[candidates], return_index=True)[1]]
            found.append(_Singletons(side, rows[at], columns[at], slopes[at], given[at]))
        self._rounds.append(found)
        self.x_lower = np.where(sound, lower, self.x_lower)
        self.x_upper = np.where(sound, upper, self.x_upper)
        self.kept[rows[sound[columns]]] = False
        self.as_bounds += int(np.count_nonzero(sound[columns]))


def tightened_bounds(model: CheckedProblem) -> Box:
    """Bounds that every feasible point obeys; the stated ones if no more can be told."""
    bounds, rows = limits(model.x_lower, model.x_upper), limits(model.c_lower, model.c_upper)
    narrowed = model.expressions and model.expressions.narrow(bounds, rows, _TIGHTENING_ROUNDS)
    return limits(*narrowed) if narrowed else bounds
