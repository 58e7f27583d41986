"""`nlsolve preload -- COMMAND`: the imports are done once, and each call is a fork of that process.

A call that finds VARIABLE set hands its arguments, environment and open files to a worker over a
socket in a private folder. It then passes signals on, and ends as the worker has ended. That part
runs on every call, so the module imports only what is built in or tiny.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import sys

TYPE_CHECKING = False  # spares the import of typing
if TYPE_CHECKING:
    from collections.abc import Callable
    from socket import socket
    from subprocess import Popen

VARIABLE = "NLSOLVE_PRELOADED"
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGTSTP")
_READ_AT_START = ("PYTHON", "LD_", "DYLD_", "LC_", "LANG", "OPENBLAS_", "NPY_", "MALLOC_", "TZ")
_PRELOADED = ("barrier", "expressions", "local", "model", "report", "search", "verdict")
_MOST_FILES, _GRACE = 200, 2.0  # that a call hands over; seconds for one to end after COMMAND
_REHEARSALS = 8  # after which Python has specialised its byte code
_ABOVE_STATUSES = 256  # added to a worker's number, to tell it from the status of one that refuses

_caller: "list[tuple[socket, list[int]]]" = []  # in a worker, with the files that it handed over


def _circumstances() -> str:
    """All that a fork cannot take over from its caller. If any differs, the call runs by itself."""
    import resource

    facts: list[object] = [__file__, os.stat(__file__).st_mtime_ns, sys.prefix]
    facts += sys.flags, sys._xoptions
    facts += os.getuid(), os.geteuid(), os.getegid(), os.getgroups(), os.nice(0), os.stat("/")[1:3]
    facts += [resource.getrlimit(v) for n, v in vars(resource).items() if n.startswith("RLIMIT_")]
    facts += sorted(item for item in os.environ.items() if item[0].startswith(_READ_AT_START))
    facts += [stream and stream.encoding for stream in (sys.stdin, sys.stdout, sys.stderr)]
    if sys.platform == "linux":
        facts += [os.readlink(f"/proc/self/ns/{kind}") for kind in ("mnt", "net", "pid", "user")]
        with open("/proc/self/cgroup", "rb") as groups:
            facts += groups.read(), os.sched_getaffinity(0)
    return repr(facts)


def _signals() -> list[int]:
    return [getattr(_signal, name) for name in _SIGNALS]


def _open_files() -> list[int]:
    """The listing has had a number of its own, which is closed now."""
    listed = map(int, os.listdir("/dev/fd"))
    return [number for number in listed if os.path.exists(f"/dev/fd/{number}")]


def _send_number(channel: "socket", number: int) -> None:
    try:  # noqa: SIM105
        channel.send(number.to_bytes(4, signed=True))
    except OSError:  # the other side has gone
        pass


def _receive_number(channel: "_socket.socket") -> int | None:
    try:
        data = channel.recv(4, _socket.MSG_WAITALL)
    except OSError:
        return None
    return int.from_bytes(data, signed=True) if data else None


def _end_as(status: int) -> int:
    """A negative status is the signal by which this process is to end too."""
    if status < 0:
        if -status != _signal.SIGKILL:
            _signal.signal(-status, _signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    return status if status >= 0 else 128 - status


# The caller's side.


def delegate(entry: str) -> None:
    """Have a worker run that entry point, and exit as it does. If none will, return."""
    mask = _signal.pthread_sigmask(_signal.SIG_BLOCK, _signals())
    channel = _socket.socket(_socket.AF_UNIX)
    try:
        worker = _hand_over(channel, entry, mask)
    except OSError:
        worker = 0

    def pass_on(number: int, frame: object) -> None:
        try:
            os.kill(worker, _signal.SIGSTOP if number == _signal.SIGTSTP else number)
            if number == _signal.SIGTSTP:
                os.kill(os.getpid(), _signal.SIGSTOP)
                os.kill(worker, _signal.SIGCONT)
        except ProcessLookupError:
            pass

    for number in _signals() if worker else ():
        _signal.signal(number, pass_on)
    _signal.pthread_sigmask(_signal.SIG_SETMASK, mask)
    if not worker:
        channel.close()
        return
    status = _receive_number(channel)
    os._exit(_end_as(-_signal.SIGKILL if status is None else status))


def _hand_over(channel: "_socket.socket", entry: str, mask: set[int]) -> int:
    """The number of the process that has taken the call, or 0."""
    path, numbers = os.environ[VARIABLE], [n for n in _open_files() if os.get_inheritable(n)]
    if os.stat(os.path.dirname(path)).st_uid != os.geteuid() or len(numbers) > _MOST_FILES:
        return 0
    channel.connect(path)
    os.umask(umask := os.umask(0o077))
    ignored = [number for number in _signals() if _signal.getsignal(number) == _signal.SIG_IGN]
    state = entry, sys.argv, dict(os.environb), numbers, umask, ignored, mask
    message, folder = marshal.dumps((_circumstances(), state)), os.open(".", os.O_RDONLY)
    try:
        files = b"".join(number.to_bytes(4, sys.byteorder) for number in (*numbers, folder))
        rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, files)]
        channel.sendmsg([len(message).to_bytes(4)], rights)
    finally:
        os.close(folder)
    channel.sendall(message)
    return max((_receive_number(channel) or 0) - _ABOVE_STATUSES, 0)


# The worker's side.


def _work(line: "socket", circumstances: str, run: "Callable[[str], int]") -> int:
    """Wait for a call, and become the process that made it."""
    import fcntl
    import select
    import socket

    from .launch import rehearse

    if not select.select([line], [], [], 0)[0]:
        rehearse(run)
    if not (given := socket.recv_fds(line, 1, 1)[1]):
        os._exit(0)
    line.close()
    with socket.socket(fileno=given[0]) as first:
        size, files, _, _ = socket.recv_fds(first, 4, _MOST_FILES + 1)
        message = first.recv(int.from_bytes(size), socket.MSG_WAITALL) if files else b""
        theirs, state = marshal.loads(message) if message else ("", [])
        if theirs != circumstances:
            os._exit(0)
        entry, sys.argv, environment, numbers, umask, ignored, mask = state
        os.fchdir(files.pop())
        # Out of the way first, since the numbers that they came under may be wanted.
        spare = max(numbers) + 1
        *files, own = (
            fcntl.fcntl(n, fcntl.F_DUPFD_CLOEXEC, spare) for n in (*files, first.fileno())
        )
    for file, number in zip(files, numbers, strict=True):
        os.dup2(file, number)
    for number in set(_open_files()) - {*numbers, own}:
        os.close(number)
    os.umask(umask)
    for name in os.environb.keys() - environment.keys():
        del os.environb[name]
    os.environb.update(environment.items() - os.environb.items())
    for number in _signals():
        usual = _signal.default_int_handler if number == _signal.SIGINT else _signal.SIG_DFL
        _signal.signal(number, _signal.SIG_IGN if number in ignored else usual)
    _signal.pthread_sigmask(_signal.SIG_SETMASK, mask)
    _caller.append((socket.socket(fileno=own), numbers))
    _send_number(_caller[0][0], os.getpid() + _ABOVE_STATUSES)
    return run(entry)


def release_caller(code: int) -> None:
    """A worker's last act. Its caller need not wait while its memory is freed."""
    for channel, numbers in _caller:
        for number in numbers:
            os.close(number)
        _send_number(channel, code)


# The side of `nlsolve preload`.


def preload(command: list[str], run: "Callable[[str], int]") -> int:
    """The exit code of the command; but in each worker, that of its call."""
    import signal
    import subprocess
    import tempfile

    from .terminal import complain

    environment, listener, folder, owner = dict(os.environ), None, None, os.getpid()
    try:
        try:
            if hasattr(os, "fork"):
                import socket

                circumstances = _circumstances()
                folder = os.path.abspath(tempfile.mkdtemp(prefix="nlsolve-"))
                listener = socket.create_server(path := f"{folder}/socket", family=socket.AF_UNIX)
                environment[VARIABLE] = path
                _import_everything()
        except OSError as error:
            complain(f"nothing is preloaded: {error}")
        try:
            child = subprocess.Popen(command, env=environment, close_fds=False)
        except OSError as error:
            complain(f"cannot run {command[0]}: {error.strerror}")
            return 127 if isinstance(error, FileNotFoundError) else 126
        if listener and folder:
            signal.pthread_sigmask(signal.SIG_BLOCK, _signals())
            _warm_up(folder, run)
            with listener:  # once it is closed, calls run by themselves
                try:
                    line = _Server(listener, child).run()
                except OSError:  # as when the system allows no further process
                    line = None
                    signal.pthread_sigmask(signal.SIG_UNBLOCK, _signals())
            if line:
                return _work(line, circumstances, run)
        else:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the console sends it to both
        status = child.wait()
    finally:
        if folder and os.getpid() == owner:
            import shutil

            shutil.rmtree(folder, ignore_errors=True)
    return _end_as(status)


def _import_everything() -> None:
    import pkgutil
    from importlib import import_module

    from .launch import import_reader, import_solver

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as for a solve; and a fork loses threads
    import_reader()
    import_solver()
    for name in ("main", "advice", "edits", "starting", "k_aug", "pathampl"):
        import_module(f"{__package__}.{name}")
    for name in (f"nlsolve.{name}" for name in _PRELOADED):
        for module in pkgutil.walk_packages(import_module(name).__path__, f"{name}."):
            import_module(module.name)
    import_module("numpy.random")


def _warm_up(folder: str, run: "Callable[[str], int]") -> None:
    """From here on this process has no part in the command's files, folder or options."""
    from .launch import rehearse

    os.chdir(folder)
    with open(os.devnull, "r+b") as nothing:
        for number in range(3):
            os.dup2(nothing.fileno(), number)
    for name in [name for name in os.environ if name.endswith("_options")]:
        del os.environ[name]
    for _ in range(_REHEARSALS):
        rehearse(run)


class _Server:
    """Hands each call to a worker, and tells the caller if that has died."""

    def __init__(self, listener: "socket", command: "Popen[bytes]") -> None:
        import signal
        import socket

        self._listener, self._command = listener, command
        self._calls: dict[int, socket.socket] = {}  # by the worker's number
        self._spare: tuple[int, socket.socket] | None = None  # with the line to it
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        signal.set_wakeup_fd(self._bell.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        for number in set(_signals()) - {signal.SIGTSTP}:
            signal.signal(number, self._pass_on)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _signals())

    def run(self) -> "socket | None":
        """Until the command ends. In each worker it returns the line that will bring its call."""
        import socket
        from contextlib import suppress

        is_called = False
        while self._command.poll() is None:
            # A worker is forked before it is needed, but not beside a call, which that would slow.
            if not self._spare and (is_called or not self._calls) and (line := self._fork()):
                return line
            if is_called and self._spare:
                (worker, line), self._spare = self._spare, None
                self._calls[worker] = self._listener.accept()[0]
                with line, suppress(OSError):
                    socket.send_fds(line, [b"."], [self._calls[worker].fileno()])
            is_called = self._wait()
        self._end_all()
        return None

    def _fork(self) -> "socket | None":
        import socket

        ours, theirs = socket.socketpair()
        _signal.pthread_sigmask(_signal.SIG_BLOCK, _signals())
        if worker := os.fork():
            _signal.pthread_sigmask(_signal.SIG_UNBLOCK, _signals())
            self._spare = worker, ours
            theirs.close()
            return None
        os.setsid()  # so that each signal reaches it once, through its caller
        _signal.set_wakeup_fd(-1)
        _signal.signal(_signal.SIGCHLD, _signal.SIG_DFL)
        for each in (self._listener, ours, self._alarm, self._bell, *self._calls.values()):
            each.close()
        return theirs

    def _wait(self) -> bool:
        """For a call, a signal, or the end of a caller or a worker. Is it a call?"""
        import select

        watched = select.poll()
        for each in (self._listener, self._alarm):
            if each.fileno() >= 0:
                watched.register(each, select.POLLIN)
        for each in self._calls.values():
            watched.register(each, select.POLLHUP)
        ready = dict(watched.poll(200))
        if self._alarm.fileno() in ready:
            self._alarm.recv(4096)
        for worker, caller in list(self._calls.items()):
            self._reap(worker, kill=caller.fileno() in ready)
        return self._listener.fileno() in ready

    def _reap(self, worker: int, *, kill: bool) -> None:
        if kill:
            os.kill(worker, _signal.SIGKILL)
        if (ended := os.waitpid(worker, 0 if kill else os.WNOHANG))[0]:
            with self._calls.pop(worker) as caller:
                _send_number(caller, os.waitstatus_to_exitcode(ended[1]))

    def _end_all(self) -> None:
        """A call that the command has left running gets a moment to write its best point."""
        from time import monotonic

        self._listener.close()
        if self._spare:
            os.kill(self._spare[0], _signal.SIGKILL)
            os.waitpid(self._spare[0], 0)
        for worker in self._calls:
            os.kill(worker, _signal.SIGTERM)
        deadline = monotonic() + _GRACE
        while self._calls and monotonic() < deadline:
            self._wait()
        for worker in list(self._calls):
            self._reap(worker, kill=True)

    def _pass_on(self, number: int, frame: object) -> None:
        """A terminal sends its keys' signals to the command itself."""
        from contextlib import suppress

        with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
            is_key = number in (_signal.SIGINT, _signal.SIGQUIT)
            if is_key and os.tcgetpgrp(terminal.fileno()) == os.getpgrp():
                return
        self._command.send_signal(number)
