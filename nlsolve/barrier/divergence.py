"""Watches for iterates that run away, and has the test for unboundedness judge them."""

import numpy as np

from nlsolve.barrier.progress import Stop
from nlsolve.forms.iterate import Point
from nlsolve.forms.standard import StandardForm
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.unbounded import Descent

_SUSPECT = 1e3  # growth of the variables or the objective, from the start or the last ray tried
_LOST = 1e10  # times the limit


class Divergence:
    def __init__(self, judge: Judge, form: StandardForm, first: Point, options: Options) -> None:
        self._limit = options.diverging_iterates_tol
        self._is_users = "diverging_iterates_tol" in options.given
        self._last, self.lost = form.original(first.x), False
        units = np.ones(len(self._last))
        units[form.free] = form.units
        if not self._is_users:
            units = np.maximum(units, np.abs(self._last))
        self.descent = Descent(judge, units, self._limit)
        self._next_distance = min(_SUSPECT, self._limit)
        self._next_objective = -_SUSPECT * max(1.0, abs(first.objective)) / form.objective_scale

    def check(self, form: StandardForm, point: Point) -> None:
        """Raise Stop if the model is unbounded, or the iterates are lost."""
        descent, before = self.descent, self._last
        x = self._last = form.original(point.x)
        distance, objective = descent.distance(x), point.objective / form.objective_scale
        if distance > self._next_distance or objective < self._next_objective:
            if descent.along_ray(before, x):
                raise Stop(Status.UNBOUNDED)
            self._next_distance = max(self._next_distance, 10 * distance)
            self._next_objective = min(self._next_objective, 10 * objective)
        if distance > _SUSPECT:
            descent.visit(x)
            if descent.along_curve():
                raise Stop(Status.UNBOUNDED)
        self.check_lost(form, point)

    def check_lost(self, form: StandardForm, point: Point) -> None:
        limit = self._limit if self._is_users else _LOST * self._limit
        if self.descent.distance(form.original(point.x)) > limit:
            self.lost = True
            raise Stop(Status.STEP_FAILED)
