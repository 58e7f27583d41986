"""Standard output, standard error and exit codes."""

import errno
import os
import sys

from nlsolve.errors import NlsolveError
from nlsolve.support.text import printable

TYPE_CHECKING = False  # spares the import of typing
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TextIO

SOLVED, NOT_SOLVED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_GREEN, _RED, _PLAIN = "\x1b[1;32m", "\x1b[1;31m", "\x1b[0m"
_IS_WINDOWS = sys.platform == "win32"
_READER_GONE = (errno.EPIPE, errno.EINVAL) if _IS_WINDOWS else (errno.EPIPE, errno.ESHUTDOWN)


def write_out(content: str | bytes) -> None:
    _write(sys.stdout, content)


def complain(message: str) -> None:
    _write(sys.stderr, f"nlsolve: {printable(message)}\n")


def is_terminal(stream: "TextIO | None") -> bool:
    return stream is not None and stream.isatty()


def log_writer(stream: "TextIO | None") -> "Callable[[str], None]":
    """Writes the log, with its verdict in colour if a person is watching."""
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    # Unlike Windows Terminal, the older console prints the codes as they are.
    knows_codes = not _IS_WINDOWS or "WT_SESSION" in os.environ
    coloured = is_terminal(stream) and knows_codes and not plain

    def write(text: str) -> None:
        before, mark, verdict = text.rpartition("\nEXIT: ")
        if coloured and mark:
            colour = _GREEN if verdict.startswith(("Optimal", "Solved", "Best")) else _RED
            text = f"{before}\n{colour}EXIT: {verdict.rstrip()}{_PLAIN}\n"
        _write(stream, text)

    return write


def _write(stream: "TextIO | None", content: str | bytes) -> None:
    """Write and flush. If the reader has gone, the work goes on without it."""
    if stream is None:
        return
    if isinstance(content, str):
        content = content.replace("\n", os.linesep).encode(stream.encoding, "backslashreplace")
    try:
        if _IS_WINDOWS and stream.isatty():  # os.write would take UTF-8 for the console's code page
            stream.buffer.write(content)
            stream.buffer.flush()
            return
        rest = memoryview(content)
        while rest:
            rest = rest[os.write(stream.fileno(), rest) :]
    except OSError as error:
        if error.errno not in _READER_GONE and stream is not sys.stderr:
            raise NlsolveError(f"cannot write to standard output: {error.strerror}") from None
