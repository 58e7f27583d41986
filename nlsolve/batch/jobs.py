"""What a benchmark is made of: solvers, models, and a job for each pair."""

import os
import re
import shlex
import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from nlsolve.errors import NlsolveError
from nlsolve.linalg.choice import require_factorization
from nlsolve.options.parsing import parse_keywords, read_option_file
from nlsolve.options.table import OUTPUT_OPTIONS, Options
from nlsolve.support.text import printable

_MODEL_NAME = re.compile(r"\.nl(\.gz)?$", re.IGNORECASE)
_OPTION_WORD = re.compile(r"[\w.]+=")


class Solver(NamedTuple):
    name: str
    command: str  # as it was given
    program: tuple[str, ...]  # the words before the model; none for nlsolve in the worker itself
    assignments: tuple[str, ...]  # for a program
    options: dict[str, str]  # for nlsolve


class Job(NamedTuple):
    """All that a worker needs, as it may have no access to our files."""

    problem: str
    model: bytes
    solver: Solver
    timeout: float
    wants_sol: bool


def parse_solver(text: str, *, local: bool) -> tuple[Solver, list[str]]:
    """The solver in NAME=COMMAND, and notices about its options. If `local`, it must be here."""
    name, _, command = (part.strip() for part in text.partition("="))
    try:
        words = [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]
    except ValueError as error:
        raise NlsolveError(f"--solver {text!r}: {str(error).lower()}") from None
    program = [word for word in words if not _OPTION_WORD.match(word)]
    assignments = tuple(word for word in words if _OPTION_WORD.match(word))
    if not program or not re.fullmatch(r"\w[\w.+-]*", name):
        raise NlsolveError(
            f"--solver {text!r} is not NAME=COMMAND, such as 'kkt=nlsolve filter=kkt'"
        )
    if program == ["nlsolve"]:
        options, notices = _own_options(assignments, local)
        return Solver(name, command, (), (), options), notices
    if local:  # it runs in a folder of its own
        # Before Python 3.12, `which` adds Windows' suffix only to a name without a folder.
        found = shutil.which(program[0]) or shutil.which(f"{program[0]}.exe")
        if found is None:
            raise NlsolveError(f"solver {name}: cannot find the executable {program[0]!r}")
        program = [os.path.abspath(w) if os.path.isfile(w) else w for w in (found, *program[1:])]
    return Solver(name, command, tuple(program), assignments, {}), []


def _own_options(assignments: Iterable[str], local: bool) -> tuple[dict[str, str], list[str]]:
    values = dict(pair for word in assignments for pair in parse_keywords(word))
    notices: list[str] = []
    if path := values.pop("option_file_name", ""):
        from_file, notices = read_option_file(Path(path))
        values |= from_file
    for name in [name for name in values if name in OUTPUT_OPTIONS]:
        notices.append(f"Notice: {name} has no effect: bench keeps no log.")
        del values[name]
    for name in [name for name in values if name in ("run_sens", "compute_red_hessian")]:
        notices.append(f"Notice: {name} has no effect: bench keeps no sensitivities.")
        del values[name]
    options = Options(**values)
    if local:
        require_factorization(options)
    return values, notices + options.notices()


def find_models(paths: Iterable[Path]) -> dict[str, Path]:
    """The .nl files in and under the paths, by names that begin with their folder's.

    A name does not depend on how the path is spelt, so a run can be resumed from elsewhere.
    """
    depths: dict[Path, int] = {}
    for given in paths:
        path = Path(os.path.abspath(given))
        if path.is_dir():
            found = [p for p in sorted(path.rglob("*")) if _is_model(p)]
            if not found:
                raise NlsolveError(f"there is no .nl file in {given}")
            depths = {**{p: len(p.parts) - len(path.parts) + 1 for p in found}, **depths}
        elif path.exists():
            depths.setdefault(path, 2)
        else:
            raise NlsolveError(f"cannot read {given}: No such file or directory")
    while True:
        names = {path: _name(path, depth) for path, depth in depths.items()}
        uses = Counter(names.values())
        clashing = [path for path, name in names.items() if uses[name] > 1]
        if not clashing:
            return dict(sorted((name, path) for path, name in names.items()))
        for path in clashing:
            if depths[path] > len(path.parts):
                raise NlsolveError(f"two models have the name {_name(path, 2)}; rename one")
            depths[path] += 1


def _is_model(path: Path) -> bool:
    hidden = path.name.startswith(".")  # such as the ._NAME files of macOS
    return bool(_MODEL_NAME.search(path.name)) and not hidden and path.is_file()


def _name(path: Path, depth: int) -> str:
    return printable(_MODEL_NAME.sub("", "/".join(path.parts[1:][-depth:])))
