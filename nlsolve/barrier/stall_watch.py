"""Tells when an attempt has stalled, so that another can have the remaining iterations."""

import math

from nlsolve.result import Iteration

_SHORT_STEP, _SHORT_STEP_WEIGHT = 0.1, 3
_MANY_TRIALS, _MANY_TRIALS_WEIGHT = 10, 10


class StallWatch:
    """Runs out after `limit` iterations that do not halve the error. Short steps count more."""

    def __init__(self, limit: float = math.inf) -> None:
        self._limit, self._spent = limit, 0
        self._least_error = self._least_violation = math.inf

    @property
    def exhausted(self) -> bool:
        return self._spent >= self._limit

    def observe(self, iteration: Iteration) -> None:
        violation = max(iteration.primal_infeasibility, iteration.mu)
        error = math.inf if iteration.restoration else max(violation, iteration.dual_infeasibility)
        weight = _SHORT_STEP_WEIGHT if iteration.step.alpha_primal < _SHORT_STEP else 1
        self._spent += _MANY_TRIALS_WEIGHT if iteration.step.trials >= _MANY_TRIALS else weight
        if error < self._least_error / 2:
            self._least_error, self._spent = error, 0
        if violation < self._least_violation / 2:
            self._least_violation, self._spent = violation, 0
