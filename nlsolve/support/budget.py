"""The time, the work and the request to stop, which every stage and search of a solve shares."""

import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from time import perf_counter, process_time, thread_time
from typing import Final, Literal

STOP: Final = "a request to stop"
Limit = Literal["a request to stop", "max_cpu_time", "max_wall_time"]

_NO_LIMIT = 1e20  # seconds
_POLL = 1e-3  # seconds between looks at the processor's clock, each of which is a system call
_LEAST_USED = 1e-6  # seconds, so that a limit of 0 holds before that clock ticks: 16 ms on Windows


class Budget:
    """It runs from when it is made.

    `work` is in about milliseconds, but counted and not timed. Searches divide it among
    themselves, so that every run takes the same turns.
    """

    def __init__(self, wall: float = math.inf, cpu: float = math.inf) -> None:
        self._wall, self._cpu = (limit if limit < _NO_LIMIT else math.inf for limit in (wall, cpu))
        self.work, self._cpu_used = 0.0, _LEAST_USED
        self._began, self._polled = perf_counter(), -math.inf
        self._clocks = (process_time(), thread_time()) if self._cpu < math.inf else (0.0, 0.0)
        self._was_alone = _is_alone()
        self._is_stopped = False

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def left(self) -> tuple[float, float]:
        """Wall and processor seconds."""
        now = self.seconds
        if self._cpu < math.inf and now - self._polled >= _POLL:
            self._polled = now
            self._read_clocks()
        return self._wall - now, self._cpu - self._cpu_used

    @property
    def reached(self) -> Limit | None:
        if self._is_stopped:
            return STOP
        wall, cpu = self.left
        return "max_cpu_time" if cpu <= 0 else "max_wall_time" if wall <= 0 else None

    def is_spent(self) -> bool:
        return self.reached is not None

    def stop(self) -> None:
        self._is_stopped = True

    def charge(self, seconds: float, *, in_this_process: bool = False) -> None:
        """Processor time that a worker or another thread has spent for this solve."""
        if not (in_this_process and _is_alone()):
            self._cpu_used += seconds

    @contextmanager
    def interruptible(self, *, as_command: bool = False) -> Iterator[None]:
        """Ctrl-C stops the solve, as does SIGTERM in a command or where the host handles it.

        Python's own handler would lose the best point, so it gets only a second signal.
        """
        received: list[int] = []

        def handle(host: Callable[..., object], number: int, frame: object) -> None:
            self.stop()
            if received or host is not signal.default_int_handler:
                host(number, frame)
            received.append(number)

        with ExitStack() as stack:
            for number in signal.SIGINT, signal.SIGTERM:
                before = signal.getsignal(number)
                if callable(host := signal.default_int_handler if as_command else before):
                    with suppress(ValueError):  # only the main thread may handle signals
                        signal.signal(number, partial(handle, host))
                        stack.callback(signal.signal, number, before)
            yield

    def _read_clocks(self) -> None:
        """The whole process's seconds count; but while Python runs other threads, only ours."""
        (process, thread), self._clocks = self._clocks, (process_time(), thread_time())
        was_alone, self._was_alone = self._was_alone, _is_alone()
        alone = was_alone and self._was_alone
        self._cpu_used += self._clocks[0] - process if alone else self._clocks[1] - thread


def _is_alone() -> bool:
    threading = sys.modules.get("threading")  # which is slow to import
    return threading is None or threading.active_count() == 1
