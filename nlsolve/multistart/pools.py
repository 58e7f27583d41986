"""The workers of a multistart: processes on this machine, or behind those of a Dask cluster."""

import contextlib
import logging
import sys
import threading
import uuid
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from time import perf_counter
from typing import ClassVar, Protocol

from nlsolve.multistart.cluster import connect
from nlsolve.multistart.further_start import Finish, Job, Task
from nlsolve.multistart.shipping import WorkersFailed, pack
from nlsolve.multistart.start_worker import Worker, WorkerLost
from nlsolve.options.table import Options
from nlsolve.support.cores import cores

_CAN_FORK = sys.platform == "linux"  # the system's own libraries do not survive it on macOS
_CENSUS_SECONDS, _EMPTY_SECONDS = 1.0, 10.0
_CLIENT_LOG = logging.getLogger("distributed.client")


class Pool(Protocol):
    """Any method, and any future, may raise WorkersFailed."""

    def capacity(self, *, beside_first: bool) -> int:
        """How many tasks may be under way, perhaps while this process solves the first start."""

    def submit(self, task: Task) -> Future[Finish]: ...

    def result(self, future: Future[Finish]) -> Finish:
        """Of a future that is done. Raises WorkerLost if the task may be tried again."""

    def close(self) -> None:
        """Ends the tasks under way."""


def local_processes(options: Options) -> int:
    return options.multistart_workers or max(1, cores() // max(1, options.threads))


class _Crew:
    """The processes that have one job. Any thread may use it."""

    def __init__(self) -> None:
        self._all: list[Worker] = []
        self._idle: list[Worker] = []
        self._lock, self._dismissed = threading.Lock(), False

    def take(self, job: Job | bytes) -> Worker:
        with self._lock:
            if self._dismissed:
                raise WorkerLost
            if self._idle:
                return self._idle.pop()
            try:
                self._all.append(Worker(job))
            except OSError as error:
                raise WorkersFailed(f"a process cannot be started ({error.strerror})") from None
            return self._all[-1]

    def give_back(self, *workers: Worker) -> None:
        with self._lock:
            self._idle += workers

    def run(self, worker: Worker, task: Task) -> Finish:
        try:
            finish = worker.run(task)
        except WorkerLost:  # the idle ones may have died too, and the task gets one more try
            with self._lock:
                idle, self._idle = self._idle, []
            for other in idle:
                other.stop()
            raise
        self.give_back(worker)
        return finish

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._all:
            worker.stop()


class LocalPool:
    def __init__(self, job: Job) -> None:
        self._processes = local_processes(job.options)
        self._job, self._crew = _for_local_workers(job), _Crew()
        count = min(self._processes, job.options.multistart - 1)
        self._threads = ThreadPoolExecutor(count)
        try:  # all at once, before there are threads to fork among
            self._crew.give_back(*[self._crew.take(self._job) for _ in range(count)])
        except WorkersFailed:
            self.close()
            raise

    def capacity(self, *, beside_first: bool) -> int:
        return self._processes - beside_first

    def submit(self, task: Task) -> Future[Finish]:
        return self._threads.submit(self._crew.run, self._crew.take(self._job), task)

    def result(self, future: Future[Finish]) -> Finish:
        return future.result()

    def close(self) -> None:
        self._crew.dismiss()
        self._threads.shutdown()


def _for_local_workers(job: Job) -> Job | bytes:
    """Forking is at once, and takes any problem. But it copies locks that other threads hold."""
    has_own_threads = job.options.linear_solver != Options.linear_solver
    if _CAN_FORK and threading.active_count() == 1 and not has_own_threads:
        return job
    try:
        return pack(job)
    except WorkersFailed:
        if _CAN_FORK and not has_own_threads:
            return job
        raise


class ClusterPool:
    """A task runs in a process of its own, as the threads of a Dask worker would take turns."""

    def __init__(self, job: Job) -> None:
        parcel, self._most = pack(job), job.options.multistart_workers
        self._client = connect(job.options.multistart_scheduler, "multistart_scheduler")
        self._token = uuid.uuid4().hex
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Unlike scattered data, the result of a task outlives the worker that holds it.
            self._parcel = self._client.submit(_Parcel, self._token, parcel, pure=False)
        self._executor: Executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -_CENSUS_SECONDS
        self._last_manned = perf_counter()
        _CLIENT_LOG.addFilter(_has_no_traceback)  # a failure gets a notice of ours

    def capacity(self, *, beside_first: bool) -> int:
        if (now := perf_counter()) - self._counted >= _CENSUS_SECONDS:
            with _cluster_errors():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._last_manned = now
            elif now - self._last_manned >= _EMPTY_SECONDS:
                raise WorkersFailed("the cluster has no workers")
        return self._most or max(1, self._threads)

    def submit(self, task: Task) -> Future[Finish]:
        with _cluster_errors():
            return self._executor.submit(_run_on_cluster, self._parcel, task)

    def result(self, future: Future[Finish]) -> Finish:
        with _cluster_errors():
            return future.result()

    def close(self) -> None:
        with contextlib.suppress(WorkersFailed), _cluster_errors():
            self._client.run(_dismiss, self._token, on_error="ignore", callback_timeout=2)
        with contextlib.suppress(WorkersFailed), _cluster_errors():
            self._client.close(timeout=2)
        _CLIENT_LOG.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


@contextlib.contextmanager
def _cluster_errors() -> Iterator[None]:
    import distributed

    try:
        yield
    except distributed.KilledWorker:
        raise WorkerLost from None
    except (WorkerLost, WorkersFailed):
        raise
    except Exception as error:  # whatever a worker or the connection raises arrives here
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise WorkersFailed(f"the cluster failed ({cause})") from None


class _Parcel:
    """A job on a Dask worker. Its processes end when Dask drops it, even if the client crashed."""

    living: ClassVar["weakref.WeakSet[_Parcel]"] = weakref.WeakSet()

    def __init__(self, token: str, content: bytes) -> None:
        self.token, self.content, self.crew = token, content, _Crew()
        weakref.finalize(self, self.crew.dismiss)
        self.living.add(self)

    def __reduce__(self) -> tuple[object, ...]:
        return _Parcel, (self.token, self.content)


def _run_on_cluster(parcel: _Parcel, task: Task) -> Finish:
    return parcel.crew.run(parcel.crew.take(parcel.content), task)


def _dismiss(token: str) -> None:
    """Dask cannot stop a task that has begun."""
    for parcel in list(_Parcel.living):
        if parcel.token == token:
            parcel.crew.dismiss()
