"""Spreads jobs over this machine's workers or over a Dask cluster, and yields them as they end."""

import pickle
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice

from nlsolve.batch.jobs import Job
from nlsolve.batch.worker import Answer, supervise, unanswered, work
from nlsolve.errors import NlsolveError
from nlsolve.support.cores import cores
from nlsolve.support.workers.cluster import ClusterPool
from nlsolve.support.workers.pool import LocalPool, Pool
from nlsolve.support.workers.serving import WorkersFailed
from nlsolve.support.workers.worker import WorkerLost


def run_jobs(
    jobs: Iterator[Job], at_once: int | None, scheduler: str | None
) -> Generator[Answer, None, None]:
    """Only the models of the jobs under way are in memory."""
    pool: Pool
    if scheduler:
        pool = ClusterPool(pickle.dumps(work), scheduler, "--scheduler")
    else:
        at_once = at_once or cores()
        pool = LocalPool(pickle.dumps(work), at_once)
    running: dict[Future[Answer], Job] = {}
    with closing(pool):
        try:
            while True:
                room = (at_once or 2 * pool.size()) - len(running)  # a cluster keeps some in hand
                for job in islice(jobs, max(0, room)):
                    running[pool.submit(supervise, job)] = job
                if not running:
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    job = running.pop(future)
                    try:
                        yield pool.result(future)
                    except WorkerLost:
                        yield unanswered(job, "crashed", "every worker that tried it was lost")
        except WorkersFailed as error:
            raise NlsolveError(f"{error}; the same command goes on from the rows so far") from None
