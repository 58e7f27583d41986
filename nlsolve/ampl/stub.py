"""The files that share a model's stub: MODEL.nl, MODEL.sol, MODEL.col and MODEL.row."""

import os
from pathlib import Path
from typing import NamedTuple

from nlsolve.ampl.header import Header
from nlsolve.errors import ModelError
from nlsolve.model.problem import Names
from nlsolve.support.decoding import read_text


class Stub(NamedTuple):
    stem: str
    nl: Path

    def beside(self, extension: str) -> Path:
        return Path(f"{self.stem}.{extension}")

    def names(self, header: Header, objno: int) -> tuple[Names, list[str]]:
        """The names in the .col and .row files, and a notice for each file that cannot be used."""
        notices: list[str] = []

        def read(extension: str, needed: int, optional: int = 0) -> list[str]:
            path = self.beside(extension)
            try:
                text = read_text(path).strip() if os.path.isfile(path) else ""
                names = [line.strip() for line in text.split("\n")] if text else []
                if names and len(names) not in (needed, needed + optional):
                    raise ModelError(
                        f"{path} is of another model: "
                        f"it has {len(names)} names, not {needed + optional}"
                    )
                if len(set(names[:needed])) < len(names[:needed]):
                    raise ModelError(f"{path} has the same name twice")
            except ModelError as error:
                notices.append(f"Notice: {error}, so numbers are used instead.")
                return []
            return names

        m = header.constraints
        names = Names(read("col", header.variables), rows := read("row", m, header.objectives))
        if objno and len(rows) > m:
            names = names._replace(objective=rows[m + objno - 1])
        return names._replace(rows=rows[:m]), notices


def find_stub(given: str) -> Stub:
    """The model that a name stands for, with or without .nl and .gz."""
    if not os.path.isfile(f"{given}.nl"):
        for extension in (".nl", ".nl.gz", ".gz"):
            if given.lower().endswith(extension):
                return Stub(given[: -len(extension)], Path(given))
        for path in (f"{given}.nl.gz", given):
            if os.path.exists(path) and not os.path.isdir(path):
                return Stub(given, Path(path))
    return Stub(given, Path(f"{given}.nl"))
