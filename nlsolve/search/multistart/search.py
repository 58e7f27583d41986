"""Solves from many starts, and keeps the best answer.

The model's own start is solved here, as it would be alone, while workers begin on the others.
Those are tallied in the order of their numbers, and each is placed by the earlier ones within its
horizon. So the schedule decides nothing, unless a limit cuts the search short.
"""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlsolve.local.solve import Request, solve_locally
from nlsolve.local.starts import Starts, horizon, is_perturbation
from nlsolve.model.checked import checked
from nlsolve.result import STATUS_AT, Iteration, Observer, Relay, Result
from nlsolve.search.multistart.dispatch import Dispatcher
from nlsolve.search.multistart.further_start import Finish, Task, method_changes
from nlsolve.search.multistart.tally import Tally
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector
from nlsolve.support.budget import Budget
from nlsolve.support.keeping import Kept
from nlsolve.transforms.presolve import tightened_bounds
from nlsolve.verdict.judge import Judge

_REPORTS = 10  # of progress, besides those of a better optimum


def solve_from_many_starts(request: Request, observer: Observer, budget: Budget) -> Result:
    search = _Search(request, observer, budget)
    with closing(search.dispatcher), budget.interruptible():
        return search.run()


class _Knowledge(NamedTuple):
    best: Vector | None
    usual_iterations: float


class _Search(Relay):
    """It observes the first start, so as to keep the workers busy meanwhile."""

    def __init__(self, job: Request, observer: Observer, budget: Budget) -> None:
        super().__init__(observer)
        self._job, self._options = job, job.options
        self._budget, self._began = budget, budget.seconds
        model = checked(job.problem, job.options, Meter(), Observer())
        judge = Judge(model)
        box, seed = tightened_bounds(model), job.options.multistart_seed
        self._starts = Starts(box, judge.start, judge.sizes, seed, judge.origin)
        self._tally = Tally(judge, job.options)
        self._known = [_Knowledge(None, np.inf)]  # after each number of starts
        numbers = range(1, job.options.multistart)
        self._queues = [
            filter(is_perturbation, numbers),
            filter(lambda k: not is_perturbation(k), numbers),
        ]
        self._heads = [next(numbers, None) for numbers in self._queues]
        self._rows = 0
        self._errors: set[str] = set()
        further = job._replace(start=None, kept=Kept())
        self.dispatcher = Dispatcher(further, budget, self._next_task, observer.message)

    def run(self) -> Result:
        job, finished, wanted = self._job, self.dispatcher.finished, self._options.multistart
        self.dispatcher.feed(beside_first=True)
        self._record(0, Finish(solve_locally(job._replace(kept=None), self, self._budget)))
        limit = None
        while self._tallied < wanted and not (limit := self._budget.reached):
            if self._tallied in finished:
                self._record(self._tallied, finished.pop(self._tallied))
            else:
                self.dispatcher.advance()
        if limit := limit or self._tally.cut_short:
            self.dispatcher.close()
            self.message(f"Multistart: cut short by {limit}.")
            for number in sorted(finished):
                self._record(number, finished[number])
        result = self._tally.result(STATUS_AT.get(limit), self._budget.seconds - self._began)
        return replace(result, iterations=max(0, self._rows - 1))  # clients count the rows

    def iteration(self, iteration: Iteration) -> bool:
        self._show(iteration)
        if self._budget.is_spent():
            self.dispatcher.close()
        else:
            self.dispatcher.feed(beside_first=True)
        return False

    @property
    def _tallied(self) -> int:
        return len(self._known) - 1

    def _next_task(self) -> Task | None:
        """The lowest start that can be placed. Spread ones go ahead of those that must wait."""
        ready = [k for k in self._heads if k is not None and horizon(k) <= self._tallied]
        if not ready:
            return None
        number = min(ready)
        queue = self._heads.index(number)
        self._heads[queue] = next(self._queues[queue], None)
        best, usual = self._known[horizon(number)]
        changes = method_changes(
            self._options, near_optimum=is_perturbation(number) and best is not None
        )
        return Task(number, self._starts.point(number, best), changes, self._budget.left, usual)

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
        if number == 0 and not self._budget.is_spent():
            self.message("Multistart: each further row is the last iterate of one more start.")
        if finish.last:
            self._show(replace(finish.last, number=self._rows))

    def _show(self, iteration: Iteration) -> None:
        self._rows += 1
        if self._observer.iteration(iteration):
            self._budget.stop()
