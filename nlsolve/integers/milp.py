"""Mixed-integer linear programs, by HiGHS.

HiGHS runs on a thread of its own, because in places it looks at no clock for seconds. It waits
while the caller works on a solution, so the two never compute at once and no order is left open.
"""

import atexit
from _thread import allocate_lock, start_new_thread
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from nlsolve.linalg.highs import LinearProgram
from nlsolve.support.arrays import Indices, Vector

_POLL, _PATIENCE = 0.01, 0.2  # seconds
_ENDINGS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kObjectiveBound": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kSolutionLimit": "stopped",
    "kInterrupt": "stopped",
}


class MixedProgram(LinearProgram):
    """`bound` and `nodes` follow the search. `status` is that of a LinearProgram, once it ends."""

    status, bound, nodes, iterations = "stopped", -np.inf, 0, 0
    _interrupted = False

    def prefer(self, **options: bool | float | str) -> None:
        """Set those options that this release of HiGHS has."""
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def interrupt(self) -> None:
        self._interrupted = True

    def solutions(self, integers: Indices, check: Callable[[], None]) -> Iterator[Vector]:
        """Search, and yield each better solution. `check` is called often, and may raise."""
        highs, kinds = self._highs, np.ones(len(integers), np.uint8)
        self._note(highs.changeColsIntegrality(len(integers), integers.astype(np.int32), kinds))
        if self._refused:
            self.status = "failed"
            return
        found, resumed = SimpleQueue[Vector | None](), SimpleQueue[None]()
        running, abandoned = allocate_lock(), False

        def poll(event: Any) -> None:
            self.bound, self.nodes = event.data_out.mip_dual_bound, event.data_out.mip_node_count
            event.interrupt(self._interrupted)

        def hand_over(event: Any) -> None:
            if not abandoned:
                found.put(np.array(event.data_out.mip_solution))
                resumed.get()

        def run() -> None:
            try:
                highs.run()
            finally:
                highs.cbMipInterrupt.clear()
                highs.cbMipImprovingSolution.clear()
                running.release()
                found.put(None)

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(hand_over)
        running.acquire()
        start_new_thread(run, ())
        last = None
        try:
            while (solution := _next(found, check)) is not None:
                yield (last := solution)
                resumed.put(None)
        finally:
            self._interrupted = abandoned = True
            resumed.put(None)
            if not running.acquire(timeout=_PATIENCE):  # it must not outlive the interpreter
                atexit.register(running.acquire)
        info = highs.getInfo()
        self.status = _ENDINGS.get(highs.getModelStatus().name, "failed")
        self.nodes, self.iterations = (
            max(info.mip_node_count, 0),
            max(info.simplex_iteration_count, 0),
        )
        if self.status in ("optimal", "stopped"):
            self.bound = info.mip_dual_bound if len(integers) else info.objective_function_value
        else:
            self.bound = np.inf if self.status == "infeasible" else -np.inf
        final = np.array(highs.getSolution().col_value)
        if self.status == "optimal" and not np.array_equal(
            final, last
        ):  # presolve's is not announced
            yield final


def _next(found: "SimpleQueue[Vector | None]", check: Callable[[], None]) -> Vector | None:
    while True:
        try:
            return found.get(timeout=_POLL)
        except Empty:
            check()
