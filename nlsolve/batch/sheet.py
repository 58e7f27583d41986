"""A table as a spreadsheet saves it: any encoding, separator, quoting and order of columns."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nlsolve.errors import NlsolveError
from nlsolve.support.decoding import decoded, is_compressed, wide_encoding

if TYPE_CHECKING:
    from _csv import Reader


class Sheet:
    def __init__(self, data: bytes, path: Path) -> None:
        self._data, self._encoding = data, wide_encoding(data) or "utf-8"
        self.appendable = not is_compressed(data)
        text = decoded(data, path)
        # Blank rows and Excel's line that names the separator may come before the headings.
        before = re.match(r"(?i)(?:[\s,;]*\n)?(?:\"?sep=.\"?[,;\t]*\n)?", text)
        assert before is not None
        self._text, self._skipped = text[before.end() :], before[0].count("\n")
        self.delimiter = max(",;\t|", key=self._text.partition("\n")[0].count)
        self.line = self._skipped + 1  # of the row read last
        try:
            self.columns = [name.strip().lower() for name in next(self._reader(self._text), [])]
        except csv.Error as error:
            raise NlsolveError(f"{path}, line {self.line}: {error}") from None
        self._decimal_comma = self.delimiter != "," and bool(
            re.search(rf"[{self.delimiter}]\"?-?\d+,\d", self._text)
        )
        endings = (ending.encode(self._encoding) for ending in ("\r\n", "\n", "\r"))
        self.newline = next((e for e in endings if e in data), "\n".encode(self._encoding))

    def rows(self) -> Iterator[list[str]]:
        """Those after the headings that are not blank."""
        reader = self._reader(self._text)
        next(reader, None)
        for cells in reader:
            self.line = self._skipped + reader.line_num
            if "".join(cells).strip():
                yield [cell.strip() for cell in cells]

    def unfinished_row(self) -> tuple[list[str], int]:
        """The cells after the last newline, if they are a row of their own, and their bytes."""
        if self._text.endswith("\n"):
            return [], 0
        size = len(self._data.rpartition(self.newline[-len("\n".encode(self._encoding)) :])[2])
        earlier, _, last = self._text.rpartition("\n")
        inside_quotes = earlier.count('"') % 2
        return (next(self._reader(last), []) if earlier and not inside_quotes else []), size

    def edited(self, added: Sequence[str], keeps: Callable[[list[str]], bool]) -> bytes:
        """The file with more columns, and without some rows. All else stays byte for byte."""
        errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        lines = io.StringIO(self._data.decode(self._encoding, errors), newline="").readlines()
        kept, reader, at = lines[: self._skipped], self._reader(self._text), self._skipped
        for number, cells in enumerate(reader):
            record, at = "".join(lines[at : (end := self._skipped + reader.line_num)]), end
            body = record.rstrip("\r\n")
            more = [""] * (len(self.columns) - len(cells) + len(added)) if number else added
            if not (added and "".join(cells).strip()):
                more = []
            if not number or keeps([cell.strip() for cell in cells]):
                kept.append(self.delimiter.join([body, *more]) + record[len(body) :])
        return "".join(kept).encode(self._encoding, errors)

    def format(self, values: Mapping[str, object]) -> bytes:
        """A row in this sheet's style, with nothing in the columns that `values` lacks."""
        cells = [values.get(name) for name in self.columns]
        if self._decimal_comma:
            cells = [repr(c).replace(".", ",") if isinstance(c, float) else c for c in cells]
        line = io.StringIO()
        csv.writer(line, delimiter=self.delimiter, lineterminator="").writerow(cells)
        return line.getvalue().encode(self._encoding) + self.newline

    def _reader(self, text: str) -> "Reader":
        return csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
