"""A process that executes jobs one after another, so a crash or a hang costs only the one."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from time import perf_counter
from typing import BinaryIO

from nlsolve.batch.jobs import Job
from nlsolve.batch.runs import Run

_ALLOWANCE = 60.0  # seconds, beyond the timeout, for the work before and after the solver's
_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()
_living: "set[Worker]" = set()


def run_job(job: Job) -> tuple[Run, bytes | None]:
    """Run a job in an idle worker, or in a new one. Any thread may call this."""
    while True:
        try:
            worker = _idle.get_nowait()
        except queue.Empty:
            worker = Worker()
            break
        if worker.alive:
            break
        worker.kill()
    answer = worker.run(job)
    _idle.put(worker)
    return answer


def stop_workers() -> None:
    for worker in list(_living):
        worker.kill()


class Worker:
    def __init__(self) -> None:
        # Idle BLAS threads spin, which would count as CPU time. The worker unsets what is added.
        added = {name: "1" for name in ["OPENBLAS_NUM_THREADS"] if name not in os.environ}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *added],
            env=os.environ | added,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that whatever it starts can be killed along with it
        )
        self._timed_out = False
        _living.add(self)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job) -> tuple[Run, bytes | None]:
        began, running = perf_counter(), False
        with tempfile.TemporaryDirectory(prefix="nlsolve-", ignore_cleanup_errors=True) as folder:
            try:
                assert self._process.stdin is not None
                pickle.dump((job, Path(folder)), self._process.stdin)
                self._process.stdin.flush()
                # None marks the start of the solver, and then its end.
                while (answer := self._receive(job.timeout + _ALLOWANCE * (not running))) is None:
                    began, running = began if running else perf_counter(), not running
                return answer
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                seconds = round(perf_counter() - began, 6)
                self.kill()
        status, message = "crashed", f"the worker ended with code {self._process.returncode}"
        if self._timed_out:
            status, message = "timeout", f"stopped after {job.timeout:g} s"
        run = Run(job.problem, job.solver.name, status, wall_seconds=seconds, message=message)
        return run._replace(command=job.solver.command), None

    def kill(self) -> None:
        try:
            _living.remove(self)
        except KeyError:
            pass
        else:
            _kill_group(self._process.pid)
        self._process.wait()

    def _receive(self, seconds: float) -> tuple[Run, bytes | None] | None:
        def expire() -> None:
            self._timed_out = True
            self.kill()

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            assert self._process.stdout is not None
            answer: tuple[Run, bytes | None] | None = pickle.load(self._process.stdout)
        finally:
            timer.cancel()
        return answer


def _kill_group(leader: int) -> None:
    with contextlib.suppress(OSError):
        if os.name == "posix":
            os.killpg(leader, signal.SIGKILL)
        else:
            subprocess.call(["taskkill", "/F", "/T", "/PID", str(leader)])


def _serve() -> None:
    import feral  # noqa: F401  # start-up is not to be charged to the first job that needs it

    from nlsolve.batch.execute import execute

    for name in sys.argv[1:]:  # other solvers get the user's environment
        del os.environ[name]
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # an imported function may print
    jobs: queue.SimpleQueue[tuple[Job, Path]] = queue.SimpleQueue()

    def listen(requests: BinaryIO) -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:  # whoever wanted the answers is gone
            _kill_group(os.getpid())

    def send(answer: object = None) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    threading.Thread(target=listen, args=[os.fdopen(os.dup(0), "rb")], daemon=True).start()
    while True:
        send(execute(*jobs.get(), send))


if __name__ == "__main__":
    _serve()
