"""A run, and the CSV file of runs as it is read."""

import csv
import hashlib
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from nlsolve.batch.sheet import Sheet
from nlsolve.errors import NlsolveError
from nlsolve.support.decoding import read_bytes

FORMAT_VERSION = 1
ANSWERS = ("solved", "unconfirmed", "infeasible", "unbounded", "limit")
_STATUSES = (*ANSWERS, "failed", "timeout", "crashed", "error")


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
    model_hash: str = ""  # of the file that was solved
    sol_hash: str = ""  # of the .sol file, if it was kept

    @property
    def solved(self) -> bool:
        return self.status == "solved"


HASHES = ("model_hash", "sol_hash")  # which the files of older releases lack
_TEXTS = ("problem", "solver", "status", "message", "command", *HASHES)
_INTEGERS = ("code", "iterations", "evaluations", "variables", "constraints")
COLUMNS = (*(name for name in Run._fields if name not in HASHES), "format_version", *HASHES)
# As pandas, R and spreadsheets write what is unknown or not finite, which `bench` leaves empty.
_NO_NUMBER = re.compile(r"(?i)|[+-]?(nan|inf|infinity|∞)|<?na>?|#?n/a|#num!|null|none")


def hash_of(data: bytes) -> str:
    return f"sha256:{hashlib.sha256(data).hexdigest()[:16]}"


def read_runs(path: Path) -> list[Run]:
    """The runs in a file as it was written, or as a spreadsheet has saved it again."""
    return runs_of(path, Sheet(read_bytes(path), path))


def runs_of(path: Path, sheet: Sheet) -> list[Run]:
    runs: dict[tuple[str, str], Run] = {}
    try:
        if missing := [name for name in _TEXTS[:3] if name not in sheet.columns]:
            raise ValueError(f"there is no column {missing[0]!r}, as nlsolve bench writes")
        if twice := [name for name in COLUMNS if sheet.columns.count(name) > 1]:
            raise ValueError(f"the column {twice[0]!r} is there twice")
        for cells in sheet.rows():
            if not width_of(sheet) <= len(cells) <= len(sheet.columns):
                raise ValueError(f"it has {len(cells)} cells, not {len(sheet.columns)}")
            run = _parse(dict(zip(sheet.columns, cells, strict=False)), sheet.delimiter)
            if runs.setdefault(run[:2], run) is not run:
                raise ValueError(f"{run.problem} under {run.solver} is there twice")
    except (ValueError, csv.Error) as error:
        raise NlsolveError(f"{path}, line {sheet.line}: {error}") from None
    return list(runs.values())


def width_of(sheet: Sheet) -> int:
    """The cells that a row must have: those of a user's own columns after them may be left off."""
    return max((k + 1 for k, name in enumerate(sheet.columns) if name in COLUMNS), default=0)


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
