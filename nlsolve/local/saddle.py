"""Leaves a solution that is a saddle point or a maximum, along its negative curvature."""

import numpy as np

from nlsolve.barrier.curvature import negative_curvature
from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.stall_watch import PATIENCE, StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.starts import NEAR_START
from nlsolve.result import Status
from nlsolve.support.arrays import Vector, dot, max_norm

_MOST_ESCAPES = 5
# The predictor may raise μ, and a strong barrier draws x back to a saddle in the middle.
_DOWNHILL = {"mu_strategy": "monotone", **NEAR_START}
_STRIDE = 0.1  # relative to the variables that move
_DEGENERATE = 1e4  # s_d, from which δc may have hidden the inertia
_GAIN = 1e-8  # the least relative fall of the objective that counts


def leave_saddles(attempts: Attempts, outcome: Outcome) -> Outcome:
    """The outcome itself, unless a way down from it leads to a better one."""
    if not outcome.status.solved:
        return outcome
    for _ in range(_MOST_ESCAPES):
        if attempts.progress.limit_reached() or (x := _way_down(outcome)) is None:
            break
        assert outcome.phase is not None
        attempts.progress.observer.message(
            "Retry, after a saddle point: along a direction of negative curvature."
        )
        options = outcome.phase.options
        found = attempts.run(
            Start(x), options.replace(**options.open_to(_DOWNHILL)), StallWatch(PATIENCE)
        )
        if found.status is Status.UNBOUNDED and found.feasible:
            return found
        unit = 1 / outcome.phase.form.objective_scale
        gain = (outcome.minimised - found.minimised) / max(unit, abs(outcome.minimised))
        if not found.status.solved or gain <= _GAIN:
            break
        outcome = found
    return outcome


def _way_down(outcome: Outcome) -> Vector | None:
    """A point of the problem, a stride from the solution along negative curvature."""
    phase, iterate = outcome.phase, outcome.iterate
    if phase is None or iterate is None or phase.options.hessian_approximation != "exact":
        return None
    regular = outcome.status is Status.OPTIMAL and iterate.multiplier_scales[0] < _DEGENERATE
    if regular and phase.last_step.trials and not phase.last_step.regularization:
        return None  # the last Newton matrix has shown that the curvature is positive
    point, form = iterate.point, form_of(iterate)
    if (direction := negative_curvature(phase.newton, iterate)) is None:
        return None
    direction *= _STRIDE * max(1.0, max_norm(point.x * np.abs(direction)))
    if dot(point.gradient, direction) > 0:
        direction = -direction
    return form.original(point.x + direction).copy()  # the next start is pushed inside the bounds
