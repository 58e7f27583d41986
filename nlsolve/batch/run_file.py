"""The CSV file of runs as it is written: a whole row at a time, in the file's own style."""

import math
import os
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from nlsolve.batch.runs import COLUMNS, FORMAT_VERSION, HASHES, Run, runs_of, width_of
from nlsolve.batch.sheet import Sheet
from nlsolve.errors import NlsolveError
from nlsolve.support.text import printable

_HEADER = ",".join(COLUMNS).encode()
_FORMULA_STARTS = ("=", "+", "-", "@", "'")  # a spreadsheet would run such text
_LOCKED_BYTE = 2**31 - 2  # far past the end, as Windows lets nobody else read what is locked

Key = tuple[str, str]  # the problem and the solver


class RunFile:
    """`runs` are those that it had when it was opened. A row that was cut short is dropped."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise NlsolveError(f"cannot write {path}: it is not a regular file")
        self._path, self._removed = path, dict[Key, dict[str, str]]()
        with self._reporting():
            self._file = _locked(path)
            try:
                self.runs = self._read()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._file.close()

    def append(self, run: Run) -> None:
        """If it takes the place of a row that was removed, it gets the user's own cells of that."""
        if any(name not in self._sheet.columns for name in HASHES):
            self.remove(())
        values = {name: _cell(value) for name, value in run._asdict().items()}
        earlier = self._removed.get((run.problem, run.solver), {})
        self._write(self._sheet.format(earlier | values | {"format_version": FORMAT_VERSION}))

    def remove(self, keys: Collection[Key]) -> None:
        """The file is replaced as a whole, and gets the columns that an older release left out."""

        def keeps(cells: list[str]) -> bool:
            row = dict(zip(sheet.columns, cells, strict=False))
            problem, solver = (row.get(name, "").removeprefix("'") for name in COLUMNS[:2])
            if (problem, solver) in keys:
                self._removed[problem, solver] = row
            return (problem, solver) not in keys

        real = Path(os.path.realpath(self._path))
        temporary = real.with_name(f".nlsolve-{os.urandom(6).hex()}")
        with self._reporting():
            sheet = Sheet(real.read_bytes(), self._path)
            data = sheet.edited([name for name in HASHES if name not in sheet.columns], keeps)
            try:
                temporary.write_bytes(data)
                shutil.copymode(real, temporary)
                self.close()  # Windows replaces no open file
                temporary.replace(real)
            finally:
                temporary.unlink(missing_ok=True)
            self._file, self._sheet = _locked(self._path), Sheet(data, self._path)

    def _read(self) -> list[Run]:
        path = self._path
        self._file.seek(0)
        if _HEADER.startswith(data := self._file.read()):
            self._write(_HEADER[len(data) :] + b"\n")
            data = _HEADER + b"\n"
        sheet = self._sheet = Sheet(data, path)
        if not sheet.appendable:
            raise NlsolveError(f"{path} is compressed, so nothing is added; unpack it")
        if missing := [name for name in Run._fields if name not in (*sheet.columns, *HASHES)]:
            raise NlsolveError(
                f"{path} has no column {missing[0]!r}, so nothing is added; "
                "put the column back, or name another file"
            )
        cells, size = sheet.unfinished_row()
        lacks_version = sheet.columns == list(COLUMNS[:-2]) and cells[-1:] == [""]
        is_cut = bool(cells) and (len(cells) < width_of(sheet) or lacks_version)
        runs = runs_of(path, Sheet(data[:-size], path) if is_cut else sheet)
        if is_cut:
            self._file.truncate(len(data) - size)
        elif size:
            self._write(sheet.newline)
        return runs

    def _write(self, content: bytes) -> None:
        with self._reporting():
            while content:
                content = content[self._file.write(content) :]

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise NlsolveError(f"cannot write {self._path}: {error.strerror}") from None


def _cell(value: object) -> object:
    if isinstance(value, str):
        return printable(f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _locked(path: Path) -> BinaryIO:
    file = path.open("a+b", buffering=0)
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        file.close()
        raise NlsolveError(f"another nlsolve bench is writing {path}") from None
    except OSError:
        pass  # the file system has no locks
    return file


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
