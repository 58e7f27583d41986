"""The installed commands. After a solve they skip the interpreter's last 10 ms of tidying."""

import atexit
import os
import sys

_NEED_TIDYING = ("nlsolve_cli.commands", "nlsolve.ampl.asl", "nlsolve.linalg.pardiso")
_ENTRIES = {"nlsolve": "nlsolve", "nlsolve-ipopt": "ipopt"}
_codes: list[int] = []


def nlsolve() -> int:
    return _start("nlsolve")


def nlsolve_ipopt() -> int:
    return _start("ipopt")


def _start(entry: str) -> int:
    atexit.register(_end_at_once)  # first, so that it runs after any other
    if entry == "nlsolve" and (command := _to_preload(sys.argv[1:])):
        from .preload import preload

        return _ended(preload(command, _run))
    _delegate(entry)
    return _ended(_run(entry))


def at_python_start() -> None:
    """`nlsolve.pth` calls this under `preload`, as pip's script takes 5 ms more to get here."""
    folder, name = os.path.split(os.path.realpath(sys.argv[0]))
    is_ours = name in _ENTRIES and folder == os.path.realpath(os.path.dirname(sys.executable))
    if is_ours and sys.argv[1:2] != ["preload"]:
        _delegate(_ENTRIES[name])


def _delegate(entry: str) -> None:
    if os.name == "posix" and "NLSOLVE_PRELOADED" in os.environ:
        from .preload import delegate

        delegate(entry)


def _to_preload(words: list[str]) -> list[str]:
    """A model that is called preload is solved, as it always was."""
    if words[:2] == ["preload", "--"]:
        return words[2:]
    is_command = words[:1] == ["preload"] and not os.path.isfile("preload.nl")
    return words[1:] if is_command and not "".join(words[1:2]).startswith("-") else []


def _run(entry: str) -> int:
    from .main import main, main_as_ipopt

    if entry == "nlsolve":
        return main()
    if os.path.basename(sys.argv[0]).lower().removesuffix(".exe") == "pathampl":
        from .pathampl import main_as_path

        return main_as_path()
    return main_as_ipopt()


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
    if preloading := sys.modules.get("nlsolve_cli.preload"):
        preloading.release_caller(_codes[0])
    os._exit(_codes[0])
