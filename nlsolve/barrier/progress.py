"""The iteration count, the budget and the observer, which all phases of a solve share."""

import math
from functools import partial

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.result import STATUS_AT, Iteration, Observer, Status
from nlsolve.support._calls import Meter
from nlsolve.support.budget import STOP, Budget


class Stop(Exception):
    """Ends an attempt, from however deep in it."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


class Progress:
    def __init__(self, options: Options, observer: Observer, budget: Budget) -> None:
        self._max_iter, self._budget = options.max_iter, budget
        self.observer = observer
        self.meter = Meter()
        self.next_number = 0
        self.stall_watch = StallWatch()  # of the present attempt
        self.best: Iterate | None = None  # of those within constr_viol_tol
        self.interrupted: Iterate | None = None  # the last, once a limit has ended the solve
        self._least_objective, self._feasible = math.inf, options.constr_viol_tol
        self._stop_requested = False
        self._began, self._first_left = budget.seconds, budget.left

    @property
    def iterations(self) -> int:
        return max(0, self.next_number - 1)

    @property
    def iterations_left(self) -> float:
        """Under all the limits, at the pace so far."""
        done, pairs = self.iterations, zip(self._budget.left, self._first_left, strict=True)
        used = max((1 - now / first for now, first in pairs if 0 < first < math.inf), default=0)
        return min(self._max_iter, done / used if done and used else math.inf) - done

    @property
    def seconds(self) -> float:
        return self._budget.seconds - self._began

    def report(
        self, move: Move, filter_: Filter, form: StandardForm, point: Point, violation: float
    ) -> None:
        """Tell the observer of a move. In restoration, `point` is its image in `form`."""
        iterate = move.iterate
        measures = filter_.measure(iterate)
        inside = None
        if form.problem.extras.looks_inside:
            from nlsolve.barrier.forms.inside import look_inside

            inside = partial(look_inside, form, point, iterate)
        iteration = Iteration(
            number=self.next_number,
            restoration=point is not iterate.point,
            x=form.original(point.x).copy(),
            objective=point.objective / form.objective_scale,
            primal_infeasibility=violation,
            dual_infeasibility=iterate.dual_infeasibility,
            mu=iterate.mu,
            theta=measures.theta,
            phi=measures.phi,
            step=move.record,
            filter_entries=filter_.entry_names,
            filter_corners=filter_.prohibited.corners,
            look_inside=inside,
        )
        is_feasible = violation <= self._feasible and not iteration.restoration
        if is_feasible and iteration.objective <= self._least_objective:
            self.best, self._least_objective = iterate, iteration.objective
        self.next_number += 1
        self.stall_watch.observe(iteration)
        self._stop_requested |= bool(self.observer.iteration(iteration))

    def limit_reached(self) -> Status | None:
        """The user's limit or request that ends the whole solve, if any."""
        limit = STOP if self._stop_requested else self._budget.reached
        if limit != STOP and self.iterations >= self._max_iter:
            return Status.ITERATION_LIMIT
        return STATUS_AT.get(limit)

    def check_limits(self) -> None:
        if status := self.limit_reached():
            raise Stop(status)
        if self.stall_watch.exhausted:
            raise Stop(Status.ITERATION_LIMIT)
