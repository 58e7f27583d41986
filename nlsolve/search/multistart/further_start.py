"""One of the starts after the model's own: a single attempt, which is dropped if it is hopeless."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.linalg.threads import one_blas_thread
from nlsolve.local.remedies import NEAR_START
from nlsolve.model.problem import Problem
from nlsolve.model.structure import structure_of
from nlsolve.options.table import Options
from nlsolve.result import Iteration, Observer, Result
from nlsolve.support.arrays import Vector
from nlsolve.support.keeping import Kept

_PATIENCE, _VARIABLES_PER_ITERATION = 120, 5  # iterations without progress, and what adds to them
_LEAST_BUDGET, _BUDGET_FACTOR = 100, 2.0  # iterations in all, and times the usual number
_CHEAP: dict[str, object] = {"filter": "classic", "mu_strategy": "monotone"}
_FIRST_START_ONLY = {
    "retry": False,
    "warm_start_init_point": False,
    "derivative_test": "none",
    "halt_on_ampl_error": False,
}


class Task(NamedTuple):
    number: int
    x: Vector
    changes: dict[str, object]  # to the options
    usual: float  # the iterations in which earlier starts were solved; infinite if none was


class Finish(NamedTuple):
    """With no `result`, the model raised `error`, or else the start's workers were lost."""

    result: Result | None = None
    last: Iteration | None = None
    dropped: bool = False
    error: str = ""


class Job(NamedTuple):
    """What all the starts share, and a worker gets once."""

    solve_once: Callable[..., Result]
    problem: Problem
    options: Options
    kept: Kept  # in this process

    def run(self, task: Task, interrupted: Callable[[], bool] = bool) -> Finish:
        options = self.options.replace(**_FIRST_START_ONLY, **task.changes)
        if "threads" not in options.changed:  # the workers have the cores
            options = options.replace(threads=1)
        watch = _Watch(task, interrupted)
        try:
            with one_blas_thread():  # so that every process rounds alike
                self._prepare(options)
                result = self.solve_once(
                    self.problem, options, watch, x_start=task.x, kept=self.kept
                )
        except Exception as error:  # a user's function need not expect to be called out here
            return Finish(error=f"{type(error).__name__}: {error}")
        return Finish(result, watch.last, watch.hopeless)

    def _prepare(self, options: Options) -> None:
        """An ordering depends on the first values, so all workers take theirs at the same point."""
        if not self.kept.closed and structure_of(self.problem):
            first = options.replace(**_CHEAP, mu_init=Options.mu_init, max_iter=1)
            first = first.replace(max_cpu_time=math.inf, max_wall_time=math.inf)
            x = np.array(self.problem.x_start, float)
            self.solve_once(self.problem, first, Observer(), x_start=x, kept=self.kept)
        self.kept.closed = True


def method_changes(options: Options, *, near_optimum: bool) -> dict[str, object]:
    """Changes for a cheap run that does not forget its start, to what the user has not set."""
    return options.open_to(_CHEAP | (dict(NEAR_START) if near_optimum else {}))


class _Watch(Observer):
    """Judges a run by its task and its own iterates, which are the same on every schedule."""

    is_listening = False

    def __init__(self, task: Task, interrupted: Callable[[], bool]) -> None:
        self._patience = _PATIENCE + len(task.x) // _VARIABLES_PER_ITERATION
        self._budget = max(_LEAST_BUDGET, _BUDGET_FACTOR * task.usual)
        self._watch, self._interrupted = StallWatch(self._patience), interrupted
        self.last: Iteration | None = None
        self.hopeless = False

    def iteration(self, iteration: Iteration) -> bool:
        if iteration.step.reason == "start":  # a nonsmooth model is solved in stages
            self._watch = StallWatch(self._patience)
        self._watch.observe(iteration)
        self.last = replace(iteration, _inside=None) if iteration._inside else iteration
        self.hopeless |= self._watch.exhausted or iteration.number >= self._budget
        return self.hopeless or self._interrupted()
