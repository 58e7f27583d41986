"""Inside a worker: it does tasks one after another, and ends when its parent does."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, NoReturn

from nlsolve.errors import NlsolveError

# Gives the answer to a task. With its second argument it may send messages ahead of that.
Work = Callable[[Any, Callable[[object], None]], object]


class WorkersFailed(NlsolveError):
    """These workers cannot do the work, though others might."""


def serve(load: Callable[[], Work], requests: IO[bytes], answers: IO[bytes]) -> NoReturn:
    tasks: queue.SimpleQueue[object] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:  # whoever wanted the answers is gone
            kill_group(os.getpid())
            os._exit(0)

    def send(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    try:
        threading.Thread(target=listen, daemon=True).start()
        try:
            work = load()
        except Exception as error:
            tasks.get()
            send(WorkersFailed(f"another process cannot load its work ({error})"))
        else:
            while True:
                send(work(tasks.get(), send))
    finally:  # a forked child must never return to its parent's code
        os._exit(1)


def serve_parcel() -> NoReturn:
    """In a fresh process. Its arguments name the variables that were added to its environment."""
    if sys.platform == "win32":
        from nlsolve.support.workers.windows_job import end_children_with_this_process

        end_children_with_this_process()
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a user's function may print
    parcel = pickle.load(requests)

    def load() -> Work:
        work: Work = pickle.loads(parcel)
        for name in sys.argv[1:]:  # the programs that it starts get the user's environment
            os.environ.pop(name, None)
        return work

    serve(load, requests, answers)


def kill_group(leader: int) -> None:
    """Kills a fresh process and whatever it has started. A forked one leads no group."""
    if sys.platform != "win32":  # where its job object sees to that
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
