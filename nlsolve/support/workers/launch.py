"""The two ways to start a worker's process. Neither kind acts on Ctrl-C, which is the parent's."""

import contextlib
import gc
import os
import signal
import subprocess
import sys
from typing import IO

from nlsolve.support.workers.serving import Work, serve

CAN_FORK = sys.platform == "linux"  # the system's own libraries do not survive it on macOS
_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {serve.__module__} import serve_parcel; serve_parcel()"
)


def spawn() -> subprocess.Popen[bytes]:
    """A fresh process, which waits for `sys.path` and then for a pickled Work."""
    # Idle BLAS threads spin, which takes the other workers' cores and counts as CPU time.
    added = {name: "1" for name in ["OPENBLAS_NUM_THREADS"] if name not in os.environ}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *added],
        env=os.environ | added,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # so that whatever it starts can be killed along with it
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


class Fork:
    """A copy of this process, with as much of Popen's interface as a worker needs."""

    def __init__(self, work: Work) -> None:
        self.returncode: int | None = None
        for stream in (sys.stdout, sys.stderr):  # or else the child might print it again
            with contextlib.suppress(AttributeError, OSError, ValueError):
                stream.flush()
        (requests, self.stdin), (self.stdout, answers) = _pipe(), _pipe()

        def load() -> Work:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            return work

        with requests, answers:
            self.pid = os.fork()
            if self.pid == 0:
                gc.freeze()  # the parent's garbage may have finalisers that delete its files
                self.stdin.close()  # so that the end of the parent is the end of the pipe
                serve(load, requests, answers)

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def kill(self) -> None:
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def _reap(self, flags: int) -> int | None:
        if self.returncode is None:
            try:
                ended, status = os.waitpid(self.pid, flags)
            except ChildProcessError:  # a host that ignores SIGCHLD has no zombies
                ended, status = self.pid, 0
            if ended:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")
