"""Gets tasks run: on a cluster, else by local processes, else in this one. It outlasts losses."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from nlsolve.errors import NlsolveError
from nlsolve.local.solve import Request
from nlsolve.options.table import Options
from nlsolve.search.multistart.further_start import Finish, Task, run_start
from nlsolve.search.multistart.shipping import for_local_workers, pack
from nlsolve.support.budget import Budget
from nlsolve.support.cores import cores
from nlsolve.support.workers.cluster import ClusterPool
from nlsolve.support.workers.pool import LocalPool, Pool
from nlsolve.support.workers.serving import WorkersFailed
from nlsolve.support.workers.worker import Worker, WorkerLost

_POLL_SECONDS, _EMPTY_SECONDS = 0.05, 10.0


def local_processes(options: Options) -> int:
    return options.multistart_workers or max(1, cores() // max(1, options.threads))


class Dispatcher:
    """`next_task` gives None if no task is ready. The answers gather in `finished`."""

    def __init__(
        self,
        job: Request,
        budget: Budget,
        next_task: Callable[[], Task | None],
        say: Callable[[str], None],
    ) -> None:
        self._budget, self._charged = budget, budget.seconds
        self._job, self._next_task, self._say = job, next_task, say
        self.finished: dict[int, Finish] = {}
        self._running: dict[Future[Finish], Task] = {}
        self._again: list[Task] = []
        self._lost_once: set[int] = set()
        self._pool: Pool | None = None
        self._processes = local_processes(job.options)
        if address := job.options.multistart_scheduler:
            try:
                self._pool = ClusterPool(pack(job), address, "multistart_scheduler", _EMPTY_SECONDS)
            except WorkersFailed as error:
                raise NlsolveError(f"multistart_scheduler cannot be used: {error}") from None
        else:
            self._go_local()

    def feed(self, *, beside_first: bool) -> None:
        """Collect what has finished, and give tasks to idle workers, without waiting."""
        now = self._budget.seconds
        self._budget.charge((now - self._charged) * len(self._running))
        self._charged = now
        try:
            while (pool := self._pool) is not None:
                self._collect(pool)
                full = len(self._running) >= self._capacity(pool, beside_first)
                if full or (task := self._take()) is None:
                    return
                self._again.append(task)  # until it is safely on its way
                self._running[pool.submit(Worker.run, task)] = task
                self._again.pop()
        except WorkersFailed as error:
            self._fall_back(error)

    def advance(self) -> None:
        """Wait a moment for a worker. With none, run a task here."""
        known = len(self.finished)
        self.feed(beside_first=False)
        if len(self.finished) > known:
            return
        if self._pool:
            wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
        elif task := self._take():
            self.finished[task.number] = run_start(self._job, task, self._budget)

    def close(self) -> None:
        pool, self._pool = self._pool, None
        self._again += self._running.values()
        self._running = {}
        if pool:
            pool.close()

    def _capacity(self, pool: Pool, beside_first: bool) -> int:
        """How many tasks may be under way, perhaps while this process solves the first start."""
        size = pool.size()
        if isinstance(pool, ClusterPool):
            return self._job.options.multistart_workers or size
        return min(size, self._processes - beside_first)

    def _take(self) -> Task | None:
        return self._again.pop() if self._again else self._next_task()

    def _collect(self, pool: Pool) -> None:
        for future in [future for future in self._running if future.done()]:
            task = self._running[future]
            try:
                self.finished[task.number] = pool.result(future)
            except WorkerLost:
                self._lose(task)
            del self._running[future]

    def _lose(self, task: Task) -> None:
        if task.number in self._lost_once:  # it is the start that kills them
            self._say(f"Start {task.number} has lost a second worker, and is given up.")
            self.finished[task.number] = Finish()
        else:
            self._say(f"Start {task.number} has lost its worker, and goes to another.")
            self._lost_once.add(task.number)
            self._again.append(task)

    def _fall_back(self, error: WorkersFailed) -> None:
        was_cluster = isinstance(self._pool, ClusterPool)
        self.close()
        where = "on this machine" if was_cluster else "one after another in this process"
        self._say(f"Notice: the starts run {where}, as {error}.")
        if was_cluster:
            self._go_local()

    def _go_local(self) -> None:
        try:
            if self._processes > 1:
                size = min(self._processes, self._job.options.multistart - 1)
                self._pool = LocalPool(for_local_workers(self._job), size)
        except WorkersFailed as error:
            self._fall_back(error)
