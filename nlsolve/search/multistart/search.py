"""Solves from many starts, and keeps the best answer.

The model's own start is solved here, as it would be alone, while workers begin on the others.
Those are tallied in the order of their numbers, and each is placed by the earlier ones within its
horizon. So the schedule decides nothing, unless a limit cuts the search short.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from nlsolve.local.starts import Starts, horizon, is_hop
from nlsolve.model.checked import checked
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Iteration, Observer, Result, Status, Summary
from nlsolve.search.multistart.dispatch import Dispatcher
from nlsolve.search.multistart.further_start import Finish, Job, Task, method_changes
from nlsolve.search.multistart.interrupts import on_interrupt
from nlsolve.search.multistart.tally import Tally
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector
from nlsolve.support.clocks import CpuClock
from nlsolve.support.keeping import Kept
from nlsolve.transforms.presolve import tightened_bounds
from nlsolve.verdict.judge import Judge

_REPORTS = 10  # of progress, besides those of a better optimum
_LEAST_SECONDS = 1e-6
_LIMITS = {
    Status.STOPPED: "a request to stop",
    Status.WALL_TIME_LIMIT: "max_wall_time",
    Status.CPU_TIME_LIMIT: "max_cpu_time",
}


@np.errstate(all="ignore")
def solve_from_many_starts(
    solve_once: Callable[..., Result], problem: Problem, options: Options, observer: Observer
) -> Result:
    search = _Search(Job(solve_once, problem, options, Kept()), observer)
    with closing(search.dispatcher), on_interrupt(search.stop):
        return search.run()


class _Knowledge(NamedTuple):
    best: Vector | None
    usual_iterations: float


class _Search(Observer):
    """It observes the first start, so as to keep the workers busy meanwhile."""

    def __init__(self, job: Job, observer: Observer) -> None:
        self._job, self._options, self._observer = job, job.options, observer
        self._wall_start, self._cpu = perf_counter(), CpuClock()
        model = checked(job.problem, job.options, Meter(), Observer())
        judge = Judge(model)
        self._starts = Starts(
            tightened_bounds(job.problem),
            judge.start,
            judge.sizes,
            job.options.multistart_seed,
            judge.origin,
        )
        self._tally = Tally(judge, job.options)
        self._known = [_Knowledge(None, np.inf)]  # after each number of starts
        numbers = range(1, job.options.multistart)
        self._queues = [filter(is_hop, numbers), filter(lambda k: not is_hop(k), numbers)]
        self._heads = [next(numbers, None) for numbers in self._queues]
        self._rows, self._stopped = 0, False
        self._errors: set[str] = set()
        self.dispatcher = Dispatcher(job, self._next_task, observer.message)

    def run(self) -> Result:
        job, finished, wanted = self._job, self.dispatcher.finished, self._options.multistart
        self.dispatcher.feed(beside_first=True)
        self._record(0, Finish(job.solve_once(job.problem, job.options, self)))
        limit = None
        while self._tallied < wanted and not (limit := self._limit()):
            if self._tallied in finished:
                self._record(self._tallied, finished.pop(self._tallied))
            else:
                self.dispatcher.advance(lambda: self._stopped)
        if limit := limit or self._tally.cut_short:
            self.dispatcher.close()
            self.message(f"Multistart: cut short by {_LIMITS[limit]}.")
            for number in sorted(finished):
                self._record(number, finished[number])
        result = self._tally.result(limit, perf_counter() - self._wall_start)
        return replace(result, iterations=max(0, self._rows - 1))  # clients count the rows

    def stop(self) -> None:
        self._stopped = True

    def start(self, summary: Summary) -> None:
        self._observer.start(summary)

    def message(self, text: str) -> None:
        self._observer.message(text)

    def iteration(self, iteration: Iteration) -> bool:
        self._show(iteration)
        if self._limit():
            self.dispatcher.close()
        else:
            self.dispatcher.feed(beside_first=True)
        return self._stopped

    @property
    def _tallied(self) -> int:
        return len(self._known) - 1

    def _next_task(self) -> Task | None:
        """The lowest start that can be placed. Spread ones go ahead of hops that must wait."""
        ready = [k for k in self._heads if k is not None and horizon(k) <= self._tallied]
        if not ready:
            return None
        number = min(ready)
        queue = self._heads.index(number)
        self._heads[queue] = next(self._queues[queue], None)
        best, usual = self._known[horizon(number)]
        changes = method_changes(self._options, near_optimum=is_hop(number) and best is not None)
        for name, seconds in zip(("max_wall_time", "max_cpu_time"), self._left(), strict=True):
            changes[name] = max(seconds, _LEAST_SECONDS)
        return Task(number, self._starts.point(number, best), changes, usual)

    def _left(self) -> tuple[float, float]:
        """Wall and processor seconds."""
        busy = self._cpu.seconds() + self.dispatcher.worker_seconds
        elapsed = perf_counter() - self._wall_start
        return self._options.max_wall_time - elapsed, self._options.max_cpu_time - busy

    def _limit(self) -> Status | None:
        wall, cpu = self._left()
        if self._stopped:
            return Status.STOPPED
        return Status.WALL_TIME_LIMIT if wall <= 0 else Status.CPU_TIME_LIMIT if cpu <= 0 else None

    def _record(self, number: int, finish: Finish) -> None:
        wanted, improved = self._options.multistart, self._tally.add(number, finish)
        best = self._tally.optimum
        self._known.append(_Knowledge(best.x if best else None, self._tally.usual_iterations))
        if finish.error and (kind := finish.error.partition(":")[0]) not in self._errors:
            self._errors.add(kind)
            self.message(f"Start {number} has failed with {finish.error}")
        if improved or number == 0 or self._tallied % -(-wanted // _REPORTS) == 0:
            found = "no optimum yet"
            if best:
                found = f"optima: {self._tally.distinct}, best objective: {best.objective:.9g}"
            self.message(f"Multistart: {self._tallied} of {wanted} starts done; {found}.")
        if number == 0 and not self._limit():
            self.message("Multistart: each further row is the last iterate of one more start.")
        if finish.last:
            self._show(replace(finish.last, number=self._rows))

    def _show(self, iteration: Iteration) -> None:
        self._rows += 1
        if self._observer.iteration(iteration):
            self.stop()
