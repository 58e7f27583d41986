"""Where a model comes from, and how its solution is written."""

import errno
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import ModelError, NlsolveError
from nlsolve.options.table import Options
from nlsolve.support.decoding import MAX_BYTES, read_bytes

from .arguments import Request
from .usage import Edit, UsageError


def read_problem(model: str, options: Options, edits: Sequence[Edit] = ()) -> NlProblem:
    return problem_of(read_model(model), model, options, edits)


def problem_of(data: bytes, model: str, options: Options, edits: Sequence[Edit]) -> NlProblem:
    problem = NlProblem(data, options, None if model == "-" else find_stub(model))
    if edits:
        from .edits import apply_edits

        apply_edits(problem, edits)
    return problem


def is_stream(model: str) -> bool:
    """Such as the /dev/fd/63 of a shell's <(...), beside which there is no place for a .sol."""
    return model == "-" or os.path.dirname(model) in ("/dev", "/dev/fd", "/proc/self/fd")


def read_model(model: str) -> bytes:
    if model != "-":
        path = find_stub(model).nl
        if os.path.isdir(model) and not path.is_file():
            from .mistakes import folder_hint

            raise UsageError(folder_hint(model))
        return read_bytes(path)
    return read_standard_input("the model")


def read_standard_input(what: str) -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise ModelError(f"'-' reads {what} from standard input, but nothing is piped in")
    data = bytearray()
    while block := sys.stdin.buffer.read(1 << 20):
        data += block
        if len(data) > MAX_BYTES:
            raise ModelError(f"standard input is over the limit of {MAX_BYTES:,} bytes")
    return bytes(data)


class Destination:
    """A file that is replaced as a whole: a reader sees the old one or the new, never a part.

    A device or a pipe, which cannot be replaced, is simply written to.
    """

    def __init__(self, path: Path, advice: str = "") -> None:
        """`advice` ends the message if it cannot be written."""
        self.name, self._path, self._advice = path, Path(os.path.realpath(path)), advice
        self._temporary = self._path.parent / f".nlsolve-{os.urandom(6).hex()}"
        with self._reporting():
            mode = path.stat().st_mode if path.exists() else stat.S_IFREG
            if stat.S_ISDIR(mode):
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
            self._replaceable = stat.S_ISREG(mode)
            if self._replaceable:  # better to find out now than after a long solve
                self._temporary.touch(exist_ok=False)
                self._temporary.unlink()

    def discard_old(self) -> None:
        """So that an earlier answer cannot pass for this one, however this run ends."""
        if self._replaceable:
            with self._reporting():
                self._path.unlink(missing_ok=True)

    def write(self, content: bytes) -> None:
        with self._reporting():
            if not self._replaceable:
                self.name.write_bytes(content)
                return
            try:
                with self._temporary.open("xb") as file:
                    file.write(content)
                self._temporary.replace(self._path)
            finally:
                self._temporary.unlink(missing_ok=True)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"cannot write {self.name}: {error.strerror}{self._advice}"
            raise NlsolveError(message) from None


class Job(NamedTuple):
    """A model that has been read, and what is to become of it."""

    model: str  # as the user named it
    request: Request
    options: Options
    notices: list[str]
    problem: NlProblem
    reading_seconds: float
    sol: Destination | None
    table: Destination | None


def sol_destination(model: str, request: Request) -> Destination | None:
    if request.sol == "-" or (is_stream(model) and not request.sol):
        return None
    protect_model(model, request.sol)
    stub = find_stub(model)
    if model != "-" and not stub.nl.exists():
        return None  # reading will say so; a mistyped name must not cost an old answer
    if request.sol:
        destination = Destination(Path(request.sol))
    else:
        destination = Destination(stub.beside("sol"), "; name another place with --sol FILE")
    if not is_same_file(destination.name, request.start):  # which stays until there is a new one
        destination.discard_old()
    return destination


def protect_model(model: str, *outputs: str | None) -> None:
    stub = find_stub(model)
    for output in filter(None, outputs):
        if is_same_file(stub.nl, output):
            raise UsageError(f"{output} is the model itself, and would be overwritten")
        if any(is_same_file(stub.beside(extension), output) for extension in ("col", "row")):
            raise UsageError(f"{output} has the model's names, and would be overwritten")


def is_same_file(path: Path, other: str | None) -> bool:
    return bool(other and os.path.isfile(other) and os.path.isfile(path) and path.samefile(other))
