"""Spreads jobs over this machine's workers or over a Dask cluster, and yields them as they end."""

import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

from nlsolve.batch.jobs import Job
from nlsolve.batch.runs import Run
from nlsolve.batch.worker import run_job, stop_workers
from nlsolve.errors import NlsolveError
from nlsolve.multistart.cluster import connect

Answer = tuple[Run, bytes | None]
Answers = Generator[Answer, None, None]


def run_locally(jobs: Iterable[Job], at_once: int) -> Answers:
    executor = ThreadPoolExecutor(at_once)
    try:
        for _, future in _as_completed(executor, jobs, lambda: at_once):
            yield future.result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        stop_workers()


def run_on_cluster(jobs: Iterable[Job], address: str, at_once: int | None) -> Answers:
    """Dask gives the jobs of a lost worker to the others."""
    client = connect(address, "--scheduler")
    import distributed

    def capacity() -> int:
        return at_once or max(2, 2 * sum(client.nthreads().values()))

    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a model travels with its job
        try:
            for job, future in _as_completed(client.get_executor(pure=False), jobs, capacity):
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    run = Run(job.problem, job.solver.name, "crashed", command=job.solver.command)
                    yield run._replace(message="every worker that tried it was lost"), None
        except NlsolveError:
            raise
        except Exception as error:  # whatever a worker or the connection raises arrives here
            raise NlsolveError(
                f"the cluster failed ({type(error).__name__}: {error}); "
                "the same command goes on from the rows so far"
            ) from None


def _as_completed(
    executor: Executor, jobs: Iterable[Job], capacity: Callable[[], int]
) -> Generator[tuple[Job, Future[Answer]], None, None]:
    """Only the models of the jobs under way are in memory."""
    waiting = iter(jobs)
    running: dict[Future[Answer], Job] = {}
    while True:
        for _ in range(capacity() - len(running)):
            if (job := next(waiting, None)) is None:
                break
            running[executor.submit(run_job, job)] = job
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future
