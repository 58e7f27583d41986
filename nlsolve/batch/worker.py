"""Has a worker execute a job against the clock, so that a crash or a hang costs one row."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import cast

from nlsolve.batch.execute import execute
from nlsolve.batch.jobs import Job
from nlsolve.batch.runs import Run
from nlsolve.support.workers.worker import Worker, WorkerLost

Answer = tuple[Run, bytes | None]

_ALLOWANCE = 60.0  # seconds, beyond the timeout, for the work before and after the solver's


def work(task: tuple[Job, Path], send: Callable[[object], None]) -> Answer:
    """In the worker. None marks the start of the solver, and then its end."""
    import feral  # noqa: F401  # start-up is not to be charged to the first job that needs it

    return execute(*task, lambda: send(None))


def supervise(worker: Worker, job: Job) -> Answer:
    """Beside the worker, where the folder is removed even if that is killed."""
    began, running = perf_counter(), False
    with tempfile.TemporaryDirectory(prefix="nlsolve-", ignore_cleanup_errors=True) as folder:
        try:
            worker.send((job, Path(folder)))
            while (answer := worker.receive(job.timeout + _ALLOWANCE * (not running))) is None:
                began, running = began if running else perf_counter(), not running
            return cast(Answer, answer)
        except WorkerLost:
            seconds = round(perf_counter() - began, 6)
    if worker.timed_out:
        return unanswered(job, "timeout", f"stopped after {job.timeout:g} s", seconds)
    return unanswered(job, "crashed", f"the worker ended with code {worker.exit_code}", seconds)


def unanswered(job: Job, status: str, message: str, seconds: float | None = None) -> Answer:
    run = Run(job.problem, job.solver.name, status, wall_seconds=seconds, message=message)
    return run._replace(command=job.solver.command), None
