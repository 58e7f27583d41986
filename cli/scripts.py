"""The installed commands. After a solve they skip the interpreter's last 10 ms of tidying."""

import atexit
import os
import sys

from .main import main, main_as_ipopt

_NEED_TIDYING = ("nlsolve_cli.commands", "nlsolve.ampl.asl", "nlsolve.linalg.pardiso")
_codes: list[int] = []


def nlsolve() -> int:
    atexit.register(_end_at_once)  # first, so that it runs after any other
    return _ended(main())


def nlsolve_ipopt() -> int:
    atexit.register(_end_at_once)
    if os.path.basename(sys.argv[0]).lower().removesuffix(".exe") == "pathampl":
        from .pathampl import main_as_path

        return _ended(main_as_path())
    return _ended(main_as_ipopt())


def _ended(code: int) -> int:
    _codes.append(code)
    if (threads := sys.modules.get("nlsolve.relaxation.threads")) and not _needs_tidying():
        atexit.unregister(threads.join_stopped_threads)  # the caller waits for this process to end
    return code


def _needs_tidying() -> bool:
    return any(name in sys.modules for name in _NEED_TIDYING)


def _end_at_once() -> None:
    if not _codes or _needs_tidying():
        return
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except (AttributeError, OSError, ValueError):  # a stream is missing or closed
        return
    os._exit(_codes[0])
