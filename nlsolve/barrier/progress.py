"""The iteration count and the clocks, which all phases of a solve share."""

from time import perf_counter, process_time

from nlsolve.options import Options
from nlsolve.result import Iteration, Observer, Status


class Stop(Exception):
    """Ends a solve, from however deep in it."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


class Progress:
    def __init__(self, options: Options, observer: Observer) -> None:
        self._options = options
        self.observer = observer
        self.next_number = 0
        self._wall_start, self._cpu_start = perf_counter(), process_time()

    @property
    def iterations(self) -> int:
        return max(0, self.next_number - 1)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._wall_start

    def report(self, iteration: Iteration) -> None:
        self.next_number += 1
        self.observer.iteration(iteration)

    def check_limits(self) -> None:
        if self.iterations >= self._options.max_iter:
            raise Stop(Status.ITERATION_LIMIT)
        if process_time() - self._cpu_start >= self._options.max_cpu_time:
            raise Stop(Status.CPU_TIME_LIMIT)
        if self.seconds >= self._options.max_wall_time:
            raise Stop(Status.WALL_TIME_LIMIT)
