"""The CSV file of runs. It only ever grows, a whole row at a time."""

import csv
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from nlsolve.batch.sheet import Sheet
from nlsolve.errors import NlsolveError
from nlsolve.support.decoding import read_bytes
from nlsolve.support.text import printable

FORMAT_VERSION = 1
_ANSWERS = ("solved", "unconfirmed", "infeasible", "unbounded", "limit")
_STATUSES = (*_ANSWERS, "failed", "timeout", "crashed", "error")


class Run(NamedTuple):
    problem: str
    solver: str
    status: str
    code: int | None = None
    objective: float | None = None
    primal_residual: float | None = None
    dual_residual: float | None = None
    iterations: int | None = None
    evaluations: int | None = None  # of the objective
    solver_seconds: float | None = None  # without start-up and reading
    cpu_seconds: float | None = None
    wall_seconds: float | None = None
    variables: int | None = None
    constraints: int | None = None
    message: str = ""
    command: str = ""

    @property
    def solved(self) -> bool:
        return self.status == "solved"


_TEXTS = ("problem", "solver", "status", "message", "command")
_INTEGERS = ("code", "iterations", "evaluations", "variables", "constraints")
_COLUMNS = (*Run._fields, "format_version")
_HEADER = ",".join(_COLUMNS).encode()
_FORMULA_STARTS = ("=", "+", "-", "@", "'")  # a spreadsheet would run such text
# As pandas, R and spreadsheets write what is unknown or not finite, which `bench` leaves empty.
_NO_NUMBER = re.compile(r"(?i)|[+-]?(nan|inf|infinity|∞)|<?na>?|#?n/a|#num!|null|none")


def read_runs(path: Path) -> list[Run]:
    """The runs in a file as it was written, or as a spreadsheet has saved it again."""
    return _runs(path, Sheet(read_bytes(path), path))


def _runs(path: Path, sheet: Sheet) -> list[Run]:
    runs: dict[tuple[str, str], Run] = {}
    try:
        if missing := [name for name in _TEXTS[:3] if name not in sheet.columns]:
            raise ValueError(f"there is no column {missing[0]!r}, as nlsolve bench writes")
        if twice := [name for name in _COLUMNS if sheet.columns.count(name) > 1]:
            raise ValueError(f"the column {twice[0]!r} is there twice")
        for cells in sheet.rows():
            if not _width(sheet) <= len(cells) <= len(sheet.columns):
                raise ValueError(f"it has {len(cells)} cells, not {len(sheet.columns)}")
            run = _parse(dict(zip(sheet.columns, cells, strict=False)), sheet.delimiter)
            if runs.setdefault(run[:2], run) is not run:
                raise ValueError(f"{run.problem} under {run.solver} is there twice")
    except (ValueError, csv.Error) as error:
        raise NlsolveError(f"{path}, line {sheet.line}: {error}") from None
    return list(runs.values())


def _width(sheet: Sheet) -> int:
    """The cells that a row must have: those of a user's own columns after them may be left off."""
    return max((k + 1 for k, name in enumerate(sheet.columns) if name in _COLUMNS), default=0)


def _parse(cells: dict[str, str], delimiter: str) -> Run:
    if (version := _number("format_version", cells, delimiter)) and version > FORMAT_VERSION:
        raise ValueError(f"format version {version:g} needs a later nlsolve")
    values: dict[str, Any] = {name: cells.get(name, "").removeprefix("'") for name in _TEXTS}
    for name in set(Run._fields) - set(_TEXTS):
        number = _number(name, cells, delimiter)
        values[name] = round(number) if name in _INTEGERS and number is not None else number
    if (status := values["status"].lower()) not in _STATUSES:
        raise ValueError(f"status cannot be {status!r}")
    return Run(**values | {"status": status})


def _number(name: str, cells: dict[str, str], delimiter: str) -> float | None:
    text = cells.get(name, "")
    if _NO_NUMBER.fullmatch(text):
        return None
    try:
        number = float(text if delimiter == "," else text.replace(",", "."))
    except ValueError:
        number = math.nan
    whole = name in _INTEGERS
    if not math.isfinite(number) or (whole and number % 1) or (number < 0 and name != "objective"):
        raise ValueError(f"{name} cannot be {text!r}")
    return number


@contextmanager
def appending(path: Path) -> Iterator[tuple[list[Run], Callable[[Run], None]]]:
    """The runs so far, and a function that adds one, in the file's own layout and encoding.

    A row that was cut short is dropped.
    """

    def append(run: Run) -> None:
        write(sheet.format(dict(zip(_COLUMNS, [*map(_cell, run), FORMAT_VERSION], strict=True))))

    def write(content: bytes) -> None:
        try:
            while content:
                content = content[file.write(content) :]
        except OSError as error:
            raise NlsolveError(f"cannot write {path}: {error.strerror}") from None

    if path.exists() and not path.is_file():
        raise NlsolveError(f"cannot write {path}: it is not a regular file")
    try:
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise NlsolveError(f"cannot write {path}: {error.strerror}") from None
    with file:
        _lock(file, path)
        file.seek(0)
        data = file.read()
        if _HEADER.startswith(data):
            write(_HEADER[len(data) :] + b"\n")
            data = _HEADER + b"\n"
        sheet = Sheet(data, path)
        if not sheet.appendable:
            raise NlsolveError(f"{path} is compressed, so nothing is added; unpack it")
        if missing := [name for name in Run._fields if name not in sheet.columns]:
            raise NlsolveError(
                f"{path} has no column {missing[0]!r}, so nothing is added; "
                "put the column back, or name another file"
            )
        cells, size = sheet.unfinished_row()
        ours = sheet.columns == list(_COLUMNS)
        is_cut = bool(cells) and (len(cells) < _width(sheet) or (ours and not cells[-1]))
        runs = _runs(path, Sheet(data[:-size], path) if is_cut else sheet)
        if is_cut:
            file.truncate(len(data) - size)
        elif size:
            write(sheet.newline)
        yield runs, append


def _cell(value: object) -> object:
    if isinstance(value, str):
        return printable(f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _lock(file: BinaryIO, path: Path) -> None:
    if os.name == "posix":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise NlsolveError(f"another nlsolve bench is writing {path}") from None
        except OSError:
            pass  # the file system has no locks
