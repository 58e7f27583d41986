"""What the solvers of both Pyomo factories share: the call, and what its log says."""

import re
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from nlsolve.version import __version__

if TYPE_CHECKING:
    from nlsolve.model.problem import Names

VERSION = tuple(map(int, __version__.split(".")[:3]))


def call(
    model: str,
    assignments: Sequence[str],
    environment: Mapping[str, str],
    streams: Iterable[Any],
    names: Callable[[], "Names"],
    callback: Any = None,
) -> tuple[int, str]:
    """The exit code and the log, which the streams get as it is written."""
    from nlsolve.interfaces import ampl_call

    pieces: list[str] = []

    def write(text: str) -> None:
        pieces.append(text)
        for stream in streams:
            stream.write(text)
            stream.flush()

    with _interruptible():
        code = ampl_call.call(model, assignments, environment, write, names, callback)
    return code, "".join(pieces)


def check_callback(callback: Any, executable: Any) -> None:
    if callback is not None and not callable(callback):
        raise ValueError("callback must be a function")
    if callback is not None and executable:
        raise ValueError("a callback cannot follow an executable, which is another process")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C must end the script. A multistart holds it back from Python's own handler alone."""
    default = signal.default_int_handler
    in_main = threading.current_thread() is threading.main_thread()
    if not (in_main and signal.getsignal(signal.SIGINT) is default):
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: default(number, frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, default)


def names_of(variables: Iterable[Any], rows: Iterable[Any], objectives: Sequence[Any]) -> "Names":
    from nlsolve.model.problem import Names

    names = Names([part.name for part in variables], [part.name for part in rows])
    return names._replace(objective=objectives[0].name) if objectives else names


def diagnosis_in(log: str) -> str:
    return log.partition("\nDiagnosis:\n")[2].partition("\n\n")[0].rstrip()


def range_in(message: str) -> tuple[float, float] | None:
    """Where the optimum lies, as the .sol file of a search over integers says."""
    found = re.search(r"the optimum is in \[(\S+), (\S+)\]", message)
    return (float(found[1]), float(found[2])) if found else None


def lacks_proof(message: str) -> bool:
    """Has a global search ended with a point that it has not proved? PyROS must not rely on it."""
    return "for the global optimum" in message and "it is not proved" in message


def complaint_in(log: str) -> str:
    """Why the call was refused."""
    return "\n".join(re.findall(r"^nlsolve: .*", log, re.MULTILINE)) or log.strip()
