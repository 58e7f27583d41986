"""Mixed-integer linear programs, by HiGHS.

HiGHS waits whenever the caller has the turn, so the two never compute at once and every run is the
same. A large program gets a process of its own, which can crash or be killed at no loss.
"""

import math
import sys
from collections.abc import Callable, Generator
from queue import Empty, SimpleQueue
from time import process_time, thread_time
from typing import Any, NamedTuple

import numpy as np

from nlsolve.relaxation.highs import LinearProgram, LpStatus, Settings
from nlsolve.relaxation.program import Rows
from nlsolve.relaxation.threads import POLL, HighsThread
from nlsolve.support.arrays import Box, Indices, Sparsity, Vector
from nlsolve.support.budget import Budget

# A master is solved many times, and its solutions matter less than its bound.
FOR_BOUNDS: Settings = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 2,
}
WITHOUT_FIRST_POINT: Settings = {"mip_heuristic_run_feasibility_jump": False}
FOR_GUESSES = WITHOUT_FIRST_POINT | {"mip_max_nodes": 300, "mip_allow_restart": False}
_LARGE = 20_000  # nonzeros


class Milp(NamedTuple):
    costs: Vector
    bounds: Box
    rows: Rows
    integers: Indices
    settings: Settings  # those that this release of HiGHS lacks are left out
    gaps: tuple[float, float] = 1e-3, 1e-6  # relative and absolute
    # Values for all the integers. Given fewer, HiGHS would search for the others, and report that
    # search's bound as its own.
    start: Vector | None = None


class Report(NamedTuple):
    """HiGHS's word. `status` is None until it has ended."""

    status: LpStatus | None = None
    bound: float = -math.inf
    nodes: int = 0
    iterations: int = 0
    solution: Vector | None = None  # if it has just found a better one
    is_waiting: bool = False  # for its next turn
    is_altered: bool = False  # it has warned that it changed the data
    seconds: float = 0.0  # of the processor


class MixedSearch:
    """`pause_at` is the count of nodes at which the caller gets its next turn."""

    def __init__(self, milp: Milp, budget: Budget) -> None:
        self._milp, self._budget, self.report = milp, budget, Report()
        self.pause_at, self.is_interrupted = math.inf, False

    def turns(self, check: Callable[[], None]) -> Generator[Vector | None, None, None]:
        """Yields each better solution, and None at a pause. `check` may raise at any time."""
        session = _Session(self._milp, min(self._budget.left))
        is_large = len(self._milp.rows.values) > _LARGE
        advance, close = _in_another_process(session) if is_large else (session, session.close)
        try:
            while self.report.status is None:
                before = self.report.seconds
                report = self.report = advance((self.pause_at, self.is_interrupted), print)
                self._budget.charge(max(report.seconds - before, 0), in_this_process=not is_large)
                if report.is_waiting or report.solution is not None:
                    yield report.solution
                else:
                    check()
        finally:
            close()


def _in_another_process(session: "_Session") -> tuple[Callable[..., Report], Callable[[], None]]:
    import pickle

    from nlsolve.support.workers.launch import CAN_FORK
    from nlsolve.support.workers.serving import WorkersFailed
    from nlsolve.support.workers.worker import Worker, WorkerLost

    try:
        may_fork = CAN_FORK and sys.modules["threading"].active_count() == 1
        session.clock = process_time
        worker = Worker(session if may_fork else pickle.dumps(session))
    except WorkersFailed:
        return session, session.close

    def advance(order: tuple[float, bool], send: object) -> Report:
        try:
            report: Report = worker.run(order)
        except (WorkerLost, WorkersFailed):
            return Report("failed")
        return report

    return advance, worker.stop


class _Session:
    """One run of HiGHS. Each call lets it go on for a moment."""

    _thread: HighsThread | None = None
    clock: Callable[[], float] | None = None  # in a process of its own

    def __init__(self, milp: Milp, seconds: float) -> None:
        self._milp, self._seconds, self._last = milp, seconds, Report()
        self._pause_at, self._is_interrupted, self._is_waiting = math.inf, False, False

    def __call__(self, order: tuple[float, bool], send: object) -> Report:
        self._pause_at, self._is_interrupted = order
        if self._thread is None:
            self._reports, self._turns = SimpleQueue[Report](), SimpleQueue[None]()
            self._thread = HighsThread(self._run)
        if self._is_waiting:
            self._turns.put(None)
        try:
            report = self._reports.get(timeout=POLL)
        except Empty:
            report = self._last
        self._is_waiting = report.is_waiting
        return report._replace(seconds=self.clock()) if self.clock else report

    def close(self) -> None:
        if self._thread:
            self._is_interrupted = True
            self._turns.put(None)
            self._thread.leave()

    def _run(self) -> None:
        report = Report("failed")
        try:
            report = self._solve()
        finally:
            self._reports.put(report)

    def _solve(self) -> Report:
        costs, bounds, rows, integers, settings, (relative, absolute), start = self._milp
        program = LinearProgram(costs, bounds, mip_rel_gap=relative, mip_abs_gap=absolute)
        program.add_rows(Sparsity(rows.rows, rows.columns), rows.values, (rows.lower, rows.upper))
        highs, columns = program.highs, integers.astype(np.int32)
        if program.is_refused:
            return Report("failed")
        for name, value in (settings | {"time_limit": max(self._seconds, POLL)}).items():
            highs.setOptionValue(name, value)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        if start is not None:
            highs.setSolution(len(columns), columns, start)
        self._last, announced = Report(is_altered=program.is_altered), [np.zeros(0)]

        def follow(event: Any, solution: Vector | None) -> None:
            bound, nodes = event.data_out.mip_dual_bound, event.data_out.mip_node_count
            self._last = self._last._replace(bound=bound, nodes=nodes, seconds=thread_time())
            if not self._is_interrupted and (solution is not None or nodes >= self._pause_at):
                announced[0] = announced[0] if solution is None else solution
                self._reports.put(self._last._replace(solution=solution, is_waiting=True))
                self._turns.get()

        def poll(event: Any) -> None:
            follow(event, None)
            event.interrupt(self._is_interrupted)

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: follow(event, np.array(event.data_out.mip_solution))
        )
        highs.run()
        highs.cbMipInterrupt.clear()
        highs.cbMipImprovingSolution.clear()
        info, status, final = (
            highs.getInfo(),
            program.status,
            np.array(highs.getSolution().col_value),
        )
        bound = info.mip_dual_bound if len(columns) else info.objective_function_value
        has_bound = status == "optimal" or (status == "stopped" and len(columns))
        is_new = status == "optimal" and not np.array_equal(final, announced[0])
        return self._last._replace(
            status=status,
            bound=bound if has_bound else -math.inf,
            nodes=max(info.mip_node_count, 0),
            iterations=max(info.simplex_iteration_count, 0),
            solution=final if is_new else None,  # one that presolve finds is not announced
            seconds=thread_time(),
        )
