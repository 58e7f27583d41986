"""Watches for iterates that run away, and has the test for unboundedness judge them."""

import numpy as np

from nlsolve.barrier.forms.iterate import Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.progress import Stop
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import Vector, filled
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.unbounded import Descent

_SUSPECT = 1e3  # growth of the variables or the objective, from the start or the last ray tried
_CREEP = 200  # iterations
_LOST = 1e10  # times the limit


class Divergence:
    def __init__(
        self, judge: Judge, form: StandardForm, newton: Newton, first: Point, options: Options
    ) -> None:
        self._newton, self._limit = newton, options.diverging_iterates_tol
        self._tolerance = options.acceptable_tol
        self._is_users = "diverging_iterates_tol" in options.changed
        self._last, self.lost = form.original(first.x), False
        self._previous = first.x, form.all_units
        self.direction: Vector | None = None  # the last in which the model seemed to recede
        origin, units = np.zeros(len(self._last)), filled(len(self._last), 1.0)
        units[form.free] = form.units
        if not self._is_users:
            origin, units = self._last, np.maximum(units, np.abs(self._last - judge.origin))
        self.descent = Descent(judge, origin, units, self._limit)
        self._next_distance = min(_SUSPECT, self._limit)
        self._next_objective = -_SUSPECT * max(1.0, abs(first.objective)) / form.objective_scale

    def check(self, form: StandardForm, point: Point) -> None:
        """Raise Stop if the model is unbounded, or the iterates are lost."""
        descent, before = self.descent, self._last
        x = self._last = form.original(point.x)
        previous, self._previous = self._previous, (point.x, form.all_units)
        distance, objective = descent.distance(x), point.objective / form.objective_scale
        if distance > self._next_distance or objective < self._next_objective:
            if descent.along_ray(x, x - before) or (
                distance > self._next_distance and self._along_recession(form, point, *previous)
            ):
                raise Stop(Status.UNBOUNDED)
            self._next_distance = max(self._next_distance, 10 * distance)
            self._next_objective = min(self._next_objective, 10 * objective)
        if distance > _SUSPECT:
            descent.visit(x)
            if descent.along_curve():
                raise Stop(Status.UNBOUNDED)
        self.check_lost(distance)

    @property
    def creeps(self) -> bool:
        """Have the iterates been falling, far out, for longer than it takes to diverge?"""
        descent = self.descent
        return descent.falls >= _CREEP and descent.was_falling(self._last, self._tolerance)

    def is_blurred(self, x: Vector) -> bool:
        """Is x rounded by more than the units that it began in? That would excuse any residual."""
        return self.descent.distance(x) > min(self._limit, 1 / ROUNDING)

    def check_lost(self, distance: float) -> None:
        if distance > (self._limit if self._is_users else _LOST * self._limit):
            self.lost = True
            raise Stop(Status.STEP_FAILED)

    def _along_recession(self, form: StandardForm, point: Point, x: Vector, units: Vector) -> bool:
        """A step also mends the violation and centres the iterate, which would spoil a long ray."""
        from nlsolve.barrier.recession import recession_direction

        found = recession_direction(self._newton, point, point.x - x * (units / form.all_units))
        if found is None:
            return False
        direction = self.direction = np.zeros(len(self._last))
        direction[form.free] = form.units * found[: form.first_slack]
        return self.descent.along_ray(self._last, direction)
