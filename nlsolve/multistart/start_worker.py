"""A process that runs starts one after another, and ends when its parent does."""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, NoReturn

from nlsolve.multistart.further_start import Finish, Job, Task
from nlsolve.multistart.shipping import WorkersFailed

_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve_parcel; serve_parcel()"
)


class WorkerLost(Exception):
    """The process ended without an answer."""


class Worker:
    """Is forked if it is given a Job, and else started afresh to unpack one. Raises OSError."""

    def __init__(self, job: Job | bytes) -> None:
        self._requests: IO[bytes]
        self._answers: IO[bytes]
        self._preamble: list[object] = []
        self._stopping = threading.Lock()
        self._kill: Callable[[], None] | None
        if isinstance(job, Job):
            self._fork(job)
        else:
            self._spawn(job)

    def run(self, task: Task) -> Finish:
        messages, self._preamble = [*self._preamble, task], []
        try:
            for message in messages:
                pickle.dump(message, self._requests)
            self._requests.flush()
            answer: Finish | WorkersFailed = pickle.load(self._answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLost from None
        if isinstance(answer, WorkersFailed):
            raise answer
        return answer

    def stop(self) -> None:
        """Any thread may call this, even while another waits in `run`."""
        with self._stopping:
            kill, self._kill = self._kill, None
            if kill:
                kill()
                for pipe in (self._requests, self._answers):
                    with contextlib.suppress(OSError):
                        pipe.close()

    def _fork(self, job: Job) -> None:
        for stream in (sys.stdout, sys.stderr):  # or else the child might print it again
            with contextlib.suppress(AttributeError, OSError, ValueError):
                stream.flush()
        (requests, self._requests), (self._answers, answers) = _pipe(), _pipe()
        with requests, answers:
            if (pid := os.fork()) == 0:
                gc.freeze()  # the parent's garbage may have finalisers that delete its files
                self._requests.close()  # so that the end of the parent is the end of the pipe
                _serve(lambda: job, requests, answers)

        def kill() -> None:
            with contextlib.suppress(OSError):  # a host that ignores SIGCHLD has no zombies
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)

        self._kill = kill

    def _spawn(self, parcel: bytes) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # idle threads spin
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert process.stdin is not None
        assert process.stdout is not None
        self._requests, self._answers = process.stdin, process.stdout
        self._preamble = [sys.path, parcel]

        def kill() -> None:
            process.kill()
            process.wait()

        self._kill = kill


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def serve_parcel() -> NoReturn:
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a user's function may print
    parcel = pickle.load(requests)
    _serve(lambda: pickle.loads(parcel), requests, answers)


def _serve(unpack: Callable[[], Job], requests: IO[bytes], answers: IO[bytes]) -> NoReturn:
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:  # whoever wanted the answers is gone
            os._exit(0)

    def send(answer: Finish | WorkersFailed) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=listen, daemon=True).start()
        try:
            job = unpack()
        except Exception as error:
            tasks.get()
            send(WorkersFailed(f"another process cannot load the problem ({error})"))
        else:
            while True:
                send(job.run(tasks.get()))
    finally:  # a forked child must never return to its parent's code
        os._exit(1)
