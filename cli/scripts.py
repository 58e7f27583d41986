"""The installed commands. After a solve they skip the interpreter's last 10 ms of tidying."""

import atexit
import os
import sys

from .main import main, main_as_ipopt

_NEED_TIDYING = ("nlsolve_cli.commands", "nlsolve.derivatives.asl", "nlsolve.linalg.pardiso")
_codes: list[int] = []


def nlsolve() -> int:
    atexit.register(_end_at_once)  # first, so that it runs after any other
    _codes.append(main())
    return _codes[0]


def nlsolve_ipopt() -> int:
    atexit.register(_end_at_once)
    if os.path.basename(sys.argv[0]).lower().removesuffix(".exe") == "pathampl":
        from .pathampl import main_as_path

        _codes.append(main_as_path())
    else:
        _codes.append(main_as_ipopt())
    return _codes[0]


def _end_at_once() -> None:
    if not _codes or any(name in sys.modules for name in _NEED_TIDYING):
        return
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except (AttributeError, OSError, ValueError):  # a stream is missing or closed
        return
    os._exit(_codes[0])
