"""The time that a search and all its solves share, and word of its progress."""

from collections.abc import Callable
from time import perf_counter

from nlsolve.options.table import Options
from nlsolve.result import Iteration, Observer
from nlsolve.support.clocks import CpuClock

_QUIET = 1.0  # seconds between lines of progress


class Budget(Observer):
    """As the observer of a solve, it stops that when the time is up."""

    def __init__(
        self, options: Options, say: Callable[[str], object], stop: Callable[[], bool] | None
    ) -> None:
        self.say, self._stop, self._said = say, stop, perf_counter()
        self._wall_end = perf_counter() + options.max_wall_time
        self._cpu, self._cpu_end = CpuClock(), options.max_cpu_time

    @property
    def seconds_left(self) -> float:
        return min(self._wall_end - perf_counter(), self._cpu_end - self._cpu.seconds())

    def spent(self) -> bool:
        return self.seconds_left <= 0 or bool(self._stop and self._stop())

    def iteration(self, iteration: Iteration) -> bool:
        return self.spent()

    def limited(self, options: Options) -> Options:
        """With the time limits that are left."""
        left = {
            "max_wall_time": self._wall_end - perf_counter(),
            "max_cpu_time": self._cpu_end - self._cpu.seconds(),
        }
        return options.replace(**{k: max(v, 1e-9) for k, v in left.items() if k in options.given})

    def progress(self, text: str) -> None:
        if perf_counter() - self._said >= _QUIET:
            self._said = perf_counter()
            self.say(text)
