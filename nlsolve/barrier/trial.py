"""Trial points along a direction, and a filter's view of them."""

import math
from typing import NamedTuple

from nlsolve.barrier.filters.base import Filter, Measures, Verdict
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.errors import EvaluationError
from nlsolve.result import StepRecord
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import dot, max_norm

_GROWTH, _ROUNDING = 3.0, 1e-12


class Move(NamedTuple):
    """A new iterate, and how it was reached."""

    iterate: Iterate
    record: StepRecord


class Trial:
    """A point along a direction. Its derivatives are evaluated only if it may be accepted."""

    def __init__(self, ray: "Ray", alpha: float, alpha_z: float) -> None:
        self.step, self.alpha, self.alpha_z, self._filter = ray.step, alpha, alpha_z, ray.filter
        self.iterate = ray.iterate.moved(ray.step, alpha, alpha_z)
        try:
            point = self.iterate.point
            self.defined = math.isfinite(point.objective + point.violation)
        except EvaluationError:
            self.defined = False

    @lazy
    def measures(self) -> Measures | None:
        """None where the model is undefined."""
        if not self.defined:
            return None
        try:
            if self._filter.measures_multipliers and not self._filter.single_step_size:
                self._choose_y()
            return self._filter.measure(self.iterate)
        except EvaluationError:
            return None

    def _choose_y(self) -> None:
        """∇L is linear in y, so the step size in [0, 1] that leaves the least ‖∇L‖₂ is known."""
        iterate, dy = self.iterate, self.step.y
        change = iterate.point.jacobian.transposed_times(dy)
        if 0 < (size := dot(change, change)) < math.inf:
            further = -dot(change, iterate.dual_residual) / size
            further = min(max(further, -self.alpha), 1 - self.alpha)
            self.iterate = iterate.with_y(dy, further)

    def usable(self) -> bool:
        """Are the functions and their gradients defined? The next iteration needs them all."""
        if self.measures is None or not math.isfinite(self.measures.theta + self.measures.phi):
            return False
        try:
            self.iterate.point.evaluate()
        except EvaluationError:
            return False
        return True

    def move(self, letter: str, trials: int, reason: str) -> Move:
        norm, regularization = max_norm(self.step.x), self.step.regularization
        record = StepRecord(norm, regularization, self.alpha_z, self.alpha, letter, trials, reason)
        return Move(self.iterate, record)


class Ray:
    """An iterate, a direction from it, and the filter that judges the points along it."""

    def __init__(self, iterate: Iterate, step: Step, filter_: Filter) -> None:
        self.iterate, self.step, self.filter = iterate, step, filter_
        self.measures = filter_.measure(iterate)
        self.slope = iterate.barrier_slope(step)
        self.alpha_max, self.alpha_z_max = iterate.largest_steps(step)
        if filter_.single_step_size:
            self.alpha_max = min(self.alpha_max, self.alpha_z_max)

    def trial(self, alpha: float, alpha_z: float | None = None) -> Trial:
        if alpha_z is None:
            alpha_z = alpha if self.filter.single_step_size else self.alpha_z_max
        return Trial(self, alpha, alpha_z)

    def judge(self, trial: Trial, alpha: float) -> Verdict:
        """The filter's verdict, with `alpha` as the step size in its tests."""
        hopeful = trial.defined and self.filter.may_accept(
            self.measures, trial.iterate, alpha, self.slope
        )
        if not hopeful or self._overshoots(trial.iterate) or trial.measures is None:
            return Verdict.NO_PROGRESS
        verdict = self.filter.judge(self.measures, trial.measures, alpha, self.slope)
        return Verdict.NO_PROGRESS if verdict.accepted and not trial.usable() else verdict

    def _overshoots(self, trial: Iterate) -> bool:
        """With δw barely enough a step is huge, unless a bound cuts it short.

        Φ may then fall only because the rows are left. The Lagrangian, which prices that, shows it.
        """
        here, there = self.iterate, trial.point
        if not self.step.regularization or here.options.inertia_correction == "uniform":
            return False
        if len(here.z) or there.violation <= _GROWTH * here.point.violation:
            return False
        price = dot(here.y, there.constraints - here.point.constraints)
        rise = trial.barrier_objective - here.barrier_objective
        return rise + price > _ROUNDING * abs(here.barrier_objective)

    def accept(self, trial: Trial, alpha: float) -> bool:
        """Update the filter for an accepted trial. Did it grow?"""
        assert trial.measures is not None
        return self.filter.update(self.measures, trial.measures, alpha, self.slope)
