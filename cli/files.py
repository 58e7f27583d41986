"""Where a model comes from, and how its solution is written."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import ModelError, NlsolveError
from nlsolve.options.table import Options
from nlsolve.support.decoding import MAX_BYTES, read_bytes

from .arguments import Request
from .usage import UsageError


def read_problem(model: str, options: Options) -> NlProblem:
    return NlProblem(read_model(model), options, None if model == "-" else find_stub(model))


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

    def __init__(self, path: Path) -> None:
        self._name, self._path = path, Path(os.path.realpath(path))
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
                self._name.write_bytes(content)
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
            raise NlsolveError(f"cannot write {self._name}: {error.strerror}") from None


def sol_destination(model: str, request: Request) -> Destination | None:
    if request.sol == "-" or (model == "-" and not request.sol):
        return None
    protect_model(model, request.sol)
    stub = find_stub(model)
    if model != "-" and not stub.nl.exists():
        return None  # reading will say so; a mistyped name must not cost an old answer
    destination = Destination(Path(request.sol) if request.sol else stub.beside("sol"))
    destination.discard_old()
    return destination


def protect_model(model: str, *outputs: str | None) -> None:
    nl = find_stub(model).nl
    for output in outputs:
        if output and os.path.exists(output) and os.path.exists(nl) and nl.samefile(output):
            raise UsageError(f"{output} is the model itself, and would be overwritten")
