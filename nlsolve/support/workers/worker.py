"""One worker, as its parent sees it. A crash or a hang costs only the task in hand."""

import contextlib
import pickle
import sys
import threading
from typing import Any

from nlsolve.support.workers.launch import Fork, spawn
from nlsolve.support.workers.serving import Work, WorkersFailed, kill_group


class WorkerLost(Exception):
    """The process ended without an answer."""


class Worker:
    """Is forked if it is given a Work, and started afresh if it is given a pickled one."""

    def __init__(self, work: Work | bytes) -> None:
        try:
            self._process = spawn() if isinstance(work, bytes) else Fork(work)
        except OSError as error:
            raise WorkersFailed(f"a process cannot be started ({error.strerror})") from None
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self._preamble: list[object] = [sys.path, work] if isinstance(work, bytes) else []
        self._lock, self._stopped = threading.Lock(), False
        self.timed_out = False

    @property
    def exit_code(self) -> int | None:
        """None while it lives."""
        with self._lock:
            return self._process.poll()

    def run(self, task: object) -> Any:
        """The plainest driver."""
        self.send(task)
        return self.receive()

    def send(self, task: object) -> None:
        messages, self._preamble = [*self._preamble, task], []
        with contextlib.suppress(OSError, ValueError):  # `receive` reports the loss
            for message in messages:
                pickle.dump(message, self._requests)
            self._requests.flush()

    def receive(self, seconds: float = float("inf")) -> Any:
        """The next message. Raises WorkerLost if the process dies, or is killed for being late."""
        timer = threading.Timer(seconds, self._expire)
        timer.daemon = True
        if seconds < threading.TIMEOUT_MAX:
            timer.start()
        try:
            message = pickle.load(self._answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLost from None
        finally:
            timer.cancel()
            if timer.is_alive():  # if it has just struck, the next task must find the worker dead
                timer.join()
        if isinstance(message, WorkersFailed):
            raise message
        return message

    def stop(self) -> None:
        """Any thread may call this, even while another waits in `receive`."""
        with self._lock:
            if self._stopped:
                return
            self._stopped = True
            kill_group(self._process.pid)
            self._process.kill()
            self._process.wait()
            for pipe in (self._requests, self._answers):
                with contextlib.suppress(OSError):
                    pipe.close()

    def _expire(self) -> None:
        self.timed_out = True
        self.stop()
