"""The pool of a Dask cluster. Its threads run the drivers, each with a process of ours beside it.

Dask gives the tasks of a worker that it loses to the others.
"""

import contextlib
import logging
import math
import uuid
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from time import perf_counter
from typing import Any, ClassVar

from nlsolve.errors import NlsolveError
from nlsolve.support.workers.pool import Answer, Crew, Driver, Task
from nlsolve.support.workers.serving import WorkersFailed
from nlsolve.support.workers.worker import WorkerLost

_CONNECTION_SECONDS, _CENSUS_SECONDS = 10, 1.0
_CLIENT_LOG = logging.getLogger("distributed.client")


class ClusterPool:
    """It fails once it has had no workers for `patience` seconds."""

    def __init__(
        self, work: bytes, address: str, wanted_by: str, patience: float = math.inf
    ) -> None:
        self._client, self._token = _connect(address, wanted_by), uuid.uuid4().hex
        with _calling_dask():
            # Unlike scattered data, the result of a task outlives the worker that holds it.
            self._parcel = self._client.submit(_Parcel, self._token, work, pure=False)
        self._executor: Executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -math.inf
        self._patience, self._last_manned = patience, perf_counter()
        _CLIENT_LOG.addFilter(_has_no_traceback)  # a failure gets a message of ours

    def size(self) -> int:
        if (now := perf_counter()) - self._counted >= _CENSUS_SECONDS:
            with _calling_dask():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._last_manned = now
            elif now - self._last_manned >= self._patience:
                raise WorkersFailed("the cluster has no workers")
        return max(1, self._threads)

    def submit(self, driver: Driver[Task, Answer], task: Task) -> Future[Answer]:
        with _calling_dask():
            return self._executor.submit(_run, self._parcel, driver, task)

    def result(self, future: Future[Answer]) -> Answer:
        with _calling_dask():
            return future.result()

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.run(_dismiss, self._token, on_error="ignore", callback_timeout=2)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
        _CLIENT_LOG.removeFilter(_has_no_traceback)


def _connect(address: str, wanted_by: str) -> Any:
    """A Dask client. `wanted_by` is the option to blame if Dask is not installed."""
    try:
        import distributed
    except ImportError:
        raise NlsolveError(
            f"{wanted_by} needs Dask: install nlsolve with its extra, [dask]"
        ) from None
    try:
        distributed.comm.get_address_host_port(address)  # a client that fails here cannot close
        return distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NlsolveError(f"cannot reach the scheduler at {address}: {error}") from None


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


@contextlib.contextmanager
def _calling_dask() -> Iterator[None]:
    import distributed

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # models travel in tasks
            yield
    except distributed.KilledWorker:
        raise WorkerLost from None
    except (WorkerLost, WorkersFailed):
        raise
    except Exception as error:  # whatever a worker or the connection raises arrives here
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise WorkersFailed(f"the cluster failed ({cause})") from None


class _Parcel:
    """A Work on a Dask worker. Its processes end when Dask drops it, even if the client crashed."""

    living: ClassVar["weakref.WeakSet[_Parcel]"] = weakref.WeakSet()

    def __init__(self, token: str, work: bytes) -> None:
        self.token, self.work, self.crew = token, work, Crew(work)
        weakref.finalize(self, self.crew.dismiss)
        self.living.add(self)

    def __reduce__(self) -> tuple[object, ...]:
        return _Parcel, (self.token, self.work)


def _run(parcel: _Parcel, driver: Driver[Task, Answer], task: Task) -> Answer:
    return parcel.crew.run(parcel.crew.take(), driver, task)


def _dismiss(token: str) -> None:
    """Dask cannot stop a task that has begun."""
    for parcel in list(_Parcel.living):
        if parcel.token == token:
            parcel.crew.dismiss()
