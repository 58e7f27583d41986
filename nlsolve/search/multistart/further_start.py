"""One of the starts after the model's own: a single attempt, which is dropped if it is hopeless."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.linalg.threads import one_blas_thread
from nlsolve.local.solve import Request, solve_locally
from nlsolve.local.starts import NEAR_START
from nlsolve.model.problem import extras_of
from nlsolve.options.table import Options
from nlsolve.result import Iteration, Observer, Result
from nlsolve.support.arrays import Vector
from nlsolve.support.budget import Budget

_PATIENCE, _VARIABLES_PER_ITERATION = 120, 5  # iterations without progress, and what adds to them
_LEAST_ITERATIONS, _TIMES_USUAL = 100, 2.0  # that a start is allowed in all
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
    seconds: tuple[float, float]  # that are left of the budget
    usual: float  # the iterations in which earlier starts were solved; infinite if none was


class Finish(NamedTuple):
    """With no `result`, the model raised `error`, or else the start's workers were lost."""

    result: Result | None = None
    last: Iteration | None = None
    dropped: bool = False
    error: str = ""


def run_start(request: Request, task: Task, budget: Budget | None = None) -> Finish:
    """A worker has no share in the search's budget, and makes one of its own."""
    options = request.options.replace(**_FIRST_START_ONLY, **task.changes)
    if "threads" not in options.changed:  # the workers have the cores
        options = options.replace(threads=1)
    request, watch = request._replace(options=options, start=task.x), _Watch(task)
    try:
        with one_blas_thread(), np.errstate(all="ignore"):  # so that every process rounds alike
            _prepare(request)
            result = solve_locally(request, watch, budget or Budget(*task.seconds))
    except Exception as error:  # a user's function need not expect to be called out here
        return Finish(error=f"{type(error).__name__}: {error}")
    return Finish(result, watch.last, watch.hopeless)


def _prepare(request: Request) -> None:
    """An ordering depends on the first values, so all workers take theirs at the same point."""
    assert request.kept
    if not request.kept.closed and extras_of(request.problem).expressions:
        options = request.options.replace(**_CHEAP, mu_init=Options.mu_init, max_iter=1)
        x = np.array(request.problem.x_start, float)
        solve_locally(request._replace(options=options, start=x), Observer(), Budget())
    request.kept.closed = True


def method_changes(options: Options, *, near_optimum: bool) -> dict[str, object]:
    """Changes for a cheap run that does not forget its start, to what the user has not set."""
    return options.open_to(_CHEAP | (NEAR_START if near_optimum else {}))


class _Watch(Observer):
    """Judges a run by its task and its own iterates, which are the same on every schedule."""

    is_listening = False

    def __init__(self, task: Task) -> None:
        self._patience = _PATIENCE + len(task.x) // _VARIABLES_PER_ITERATION
        self._allowed = max(_LEAST_ITERATIONS, _TIMES_USUAL * task.usual)
        self._watch = StallWatch(self._patience)
        self.last: Iteration | None = None
        self.hopeless = False

    def iteration(self, iteration: Iteration) -> bool:
        if iteration.step.reason == "start":  # a nonsmooth model is solved in stages
            self._watch = StallWatch(self._patience)
        self._watch.observe(iteration)
        self.last = replace(iteration, look_inside=None) if iteration.look_inside else iteration
        self.hopeless |= self._watch.exhausted or iteration.number >= self._allowed
        return self.hopeless
