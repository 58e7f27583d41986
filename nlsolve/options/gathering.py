"""Gathers options from the environment, the command line and the option file, in that order."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from nlsolve.errors import OptionError
from nlsolve.options.bonmin import CUTOFF, PREFIX
from nlsolve.options.kinds import as_text
from nlsolve.options.parsing import parse_keywords, read_option_file
from nlsolve.options.table import DECLARED, Options, canonical, is_option

_VARIABLES = ("ipopt_options", "nlsolve_options")
_DEFAULT_FILES = ("nlsolve.opt", "ipopt.opt")
_BONMIN_VARIABLES = ("bonmin_options", "nlsolve_options")
_BONMIN_FILES = ("nlsolve.opt", "bonmin.opt")


def default_option_file(*, as_bonmin: bool = False) -> str:
    """The one in the working directory, if there is one."""
    return next(filter(os.path.isfile, _BONMIN_FILES if as_bonmin else _DEFAULT_FILES), "")


def _in_bonmins_file(written: str, *, is_ours: bool) -> str:
    """There its own names need no prefix. Both programs have a `cutoff`, with different signs."""
    is_bonmins = not is_option(written) or ((PREFIX + written).lower() == CUTOFF and not is_ours)
    return canonical(PREFIX * is_bonmins + written)


def gather_options(
    assignments: Iterable[str], environment: Mapping[str, str], echo: bool, as_bonmin: bool = False
) -> tuple[Options, list[str]]:
    """The options, and the lines that the log should have about them."""
    variables = _BONMIN_VARIABLES if as_bonmin else _VARIABLES
    sources = [(f"${name}", environment.get(name, "")) for name in variables]
    sources += [("the command line", text) for text in assignments]
    values: dict[str, str] = {}
    origins: dict[str, str] = {}
    asked = []
    for origin, text in sources:
        try:
            for name, value in parse_keywords(text):
                if value == "?":
                    asked.append(name)
                else:
                    Options(**{name: value})
                    values[name], origins[name] = value, origin
        except OptionError as error:
            where = f"in {origin}: " if origin.startswith("$") else ""
            raise OptionError(f"{where}{error}") from None
    lines = [f"{name}={value}" for name, value in values.items() if echo]

    path = values.get("option_file_name", default_option_file(as_bonmin=as_bonmin))
    if path and not os.path.exists(path):
        lines.append(f"Notice: the option file {path} does not exist.")
    elif path:
        as_in_bonmin = partial(_in_bonmins_file, is_ours=Path(path).name == "nlsolve.opt")
        from_file, notices = read_option_file(Path(path), as_in_bonmin if as_bonmin else canonical)
        lines += [f'Using option file "{path}".', *notices]
        lines += [
            f"Notice: {name}={value} in {path} "
            f"overrides {name}={values[name]} from {origins[name]}."
            for name, value in from_file.items()
            if values.get(name, value) != value
        ]
        values |= from_file
    options = Options(**values)
    lines += [f"{name}={as_text(getattr(options, name))}" for name in asked if name in DECLARED]
    return options, lines + options.notices()
