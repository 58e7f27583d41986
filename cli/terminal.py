"""Standard output, standard error and exit codes."""

import os
import sys
from typing import TextIO

from nlsolve.report.text import printable

SOLVED, NOT_SOLVED, BAD_INPUT = 0, 1, 2


def write_out(text: str) -> None:
    _write(sys.stdout, text)


def complain(message: str) -> None:
    _write(sys.stderr, f"nlsolve: {printable(message)}\n")


def _write(stream: TextIO | None, text: str) -> None:
    """Write and flush. If the reader has gone, the work goes on without it."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
