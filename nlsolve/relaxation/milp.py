"""Mixed-integer linear programs, by HiGHS.

HiGHS runs on a thread of its own, because in places it looks at no clock for seconds. It waits
whenever the caller has the turn, so the two never compute at once and every run is the same.
"""

import atexit
from _thread import LockType, allocate_lock, start_new_thread
from collections.abc import Callable, Generator
from queue import Empty, SimpleQueue
from time import thread_time
from typing import Any, Literal

import numpy as np

from nlsolve.relaxation.highs import LinearProgram, LpStatus
from nlsolve.support.arrays import Indices, Vector

_POLL, _PATIENCE = 0.01, 0.1  # seconds
_Message = Vector | Literal["pause", "end"]
_stopping: set[LockType] = set()  # each is held by a thread that has been told to stop


@atexit.register
def join_stopped_threads() -> None:
    """A thread of HiGHS that outlived the interpreter would crash it."""
    for running in list(_stopping):
        running.acquire()


class MixedProgram(LinearProgram):
    """`bound`, `nodes` and `seconds` follow the search. The rest is known once it has ended."""

    status: LpStatus = "stopped"
    bound, nodes, iterations, seconds = -np.inf, 0, 0, 0.0
    pause_at = np.inf  # the count of nodes at which the caller gets its next turn
    _interrupted = False
    _beginning: tuple[Indices, Vector] | None = None

    def prefer(self, **options: bool | float | str) -> None:
        """Set those of the options that this release of HiGHS has."""
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def begin_with(self, columns: Indices, values: Vector) -> None:
        """Values for all the integers, which HiGHS completes to a solution if it can.

        Given fewer, it would search for the others, and report that search's bound as its own.
        """
        self._beginning = columns.astype(np.int32), values

    def interrupt(self) -> None:
        self._interrupted = True

    def search(
        self, integers: Indices, check: Callable[[], None]
    ) -> Generator[Vector | None, None, None]:
        """Yields each better solution, and None at a pause. `check` may raise at any time."""
        highs, kinds = self._highs, np.ones(len(integers), np.uint8)
        self._note(highs.changeColsIntegrality(len(integers), integers.astype(np.int32), kinds))
        if self._refused:
            self.status = "failed"
            return
        if self._beginning:
            highs.setSolution(len(self._beginning[0]), *self._beginning)
        messages, turns = SimpleQueue[_Message](), SimpleQueue[None]()
        running, last = self._start(messages, turns), np.zeros(0)
        try:
            while not (isinstance(message := _next(messages, check), str) and message == "end"):
                yield None if isinstance(message, str) else (last := message)
                turns.put(None)
        finally:
            self._interrupted = True
            turns.put(None)
            if not running.acquire(timeout=_PATIENCE):
                _stopping.add(running)
        info = highs.getInfo()
        self.status = self._status()
        self.nodes = max(info.mip_node_count, 0)
        self.iterations = max(info.simplex_iteration_count, 0)
        if self.status in ("optimal", "stopped"):
            self.bound = info.mip_dual_bound if len(integers) else info.objective_function_value
        else:
            self.bound = np.inf if self.status == "infeasible" else -np.inf
        final = np.array(highs.getSolution().col_value)
        if self.status == "optimal" and not np.array_equal(final, last):
            yield final  # one that presolve finds is not announced

    def _start(self, messages: SimpleQueue[_Message], turns: SimpleQueue[None]) -> LockType:
        """The lock is held for as long as HiGHS runs."""
        highs, running = self._highs, allocate_lock()

        def follow(event: Any, solution: Vector | None) -> None:
            self.bound, self.nodes = event.data_out.mip_dual_bound, event.data_out.mip_node_count
            self.seconds = thread_time()
            if not self._interrupted and (solution is not None or self.nodes >= self.pause_at):
                messages.put("pause" if solution is None else solution)
                turns.get()

        def poll(event: Any) -> None:
            follow(event, None)
            event.interrupt(self._interrupted)

        def run() -> None:
            try:
                highs.run()
            finally:
                highs.cbMipInterrupt.clear()
                highs.cbMipImprovingSolution.clear()
                self.seconds = thread_time()
                _stopping.discard(running)
                running.release()
                messages.put("end")

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: follow(event, np.array(event.data_out.mip_solution))
        )
        running.acquire()
        start_new_thread(run, ())
        return running


def _next(messages: SimpleQueue[_Message], check: Callable[[], None]) -> _Message:
    while True:
        try:
            return messages.get(timeout=_POLL)
        except Empty:
            check()
