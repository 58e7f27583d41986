"""The iteration count, the clocks and the observer, which all phases of a solve share."""

import math
from functools import partial
from time import perf_counter

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.forms.iterate import Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.result import Iteration, Observer, Status
from nlsolve.support._calls import Meter
from nlsolve.support.clocks import CpuClock


class Stop(Exception):
    """Ends an attempt, from however deep in it."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


class Progress:
    def __init__(self, options: Options, observer: Observer) -> None:
        self._options = options
        self.observer = observer
        self.meter = Meter()
        self.next_number = 0
        self.stall_watch = StallWatch()  # of the present attempt
        self._stop_requested = False
        self._wall_start = perf_counter()
        self._cpu = CpuClock() if "max_cpu_time" in options.changed else None

    @property
    def iterations(self) -> int:
        return max(0, self.next_number - 1)

    @property
    def iterations_left(self) -> float:
        """Under all the limits, at the pace so far."""
        options, done = self._options, self.iterations
        cpu_seconds = self._cpu.seconds() if self._cpu else 0.0
        used = max(self.seconds / options.max_wall_time, cpu_seconds / options.max_cpu_time)
        return min(options.max_iter, done / used if done and used else math.inf) - done

    @property
    def seconds(self) -> float:
        return perf_counter() - self._wall_start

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
            _inside=inside,
        )
        self.next_number += 1
        self.stall_watch.observe(iteration)
        self._stop_requested |= bool(self.observer.iteration(iteration))

    def limit_reached(self) -> Status | None:
        """The user's limit or request that ends the whole solve, if any."""
        if self._stop_requested:
            return Status.STOPPED
        if self.iterations >= self._options.max_iter:
            return Status.ITERATION_LIMIT
        if self._cpu and self._cpu.seconds() >= self._options.max_cpu_time:
            return Status.CPU_TIME_LIMIT
        if self.seconds >= self._options.max_wall_time:
            return Status.WALL_TIME_LIMIT
        return None

    def check_limits(self) -> None:
        if status := self.limit_reached():
            raise Stop(status)
        if self.stall_watch.exhausted:
            raise Stop(Status.ITERATION_LIMIT)
