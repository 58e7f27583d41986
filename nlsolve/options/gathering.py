"""Gathers options from the environment, the command line and the option file, in that order."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from nlsolve.errors import OptionError
from nlsolve.options.bonmin import CUTOFF, PREFIXES
from nlsolve.options.kinds import as_text
from nlsolve.options.parsing import parse_keywords, read_option_file
from nlsolve.options.table import DECLARED, Options, canonical, is_option


def default_option_file(role: str = "ipopt") -> str:
    """The one in the working directory, if there is one."""
    return next(filter(os.path.isfile, ("nlsolve.opt", f"{role}.opt")), "")


def _without_prefix(written: str, role: str, *, is_ours: bool) -> str:
    """Where its own names need none. It has a `cutoff` as we have, but with another sign."""
    if written.lower() == "cutoff" and not is_ours:
        return CUTOFF
    return canonical(written if is_option(written) else f"{role}.{written}")


def gather_options(
    assignments: Iterable[str], environment: Mapping[str, str], echo: bool, role: str = "ipopt"
) -> tuple[Options, list[str]]:
    """The options, and the lines that the log should have about them.

    `role` is the solver that nlsolve stands in for.
    """
    role = role if f"{role}." in PREFIXES else "ipopt"
    name_of = partial(_without_prefix, role=role, is_ours=True) if role == "couenne" else canonical
    variables = f"{role}_options", "nlsolve_options"
    sources = [(f"${name}", environment.get(name, "")) for name in variables]
    sources += [("the command line", text) for text in assignments]
    values: dict[str, str] = {}
    origins: dict[str, str] = {}
    asked = []
    for origin, text in sources:
        try:
            for name, value in parse_keywords(text, name_of):
                if value == "?":
                    asked.append(name)
                else:
                    Options(**{name: value})
                    values[name], origins[name] = value, origin
        except OptionError as error:
            where = f"in {origin}: " if origin.startswith("$") else ""
            raise OptionError(f"{where}{error}") from None
    lines = [f"{name}={value}" for name, value in values.items() if echo]

    path = values.get("option_file_name", default_option_file(role))
    if path and not os.path.exists(path):
        lines.append(f"Notice: the option file {path} does not exist.")
    elif path:
        if role != "ipopt":
            name_of = partial(_without_prefix, role=role, is_ours=Path(path).name == "nlsolve.opt")
        from_file, notices = read_option_file(Path(path), name_of)
        lines += [f'Using option file "{path}".', *notices]
        lines += [
            f"Notice: {name}={value} in {path} "
            f"overrides {name}={values[name]} from {origins[name]}."
            for name, value in from_file.items()
            if values.get(name, value) != value
        ]
        values |= from_file
    options = Options(**({"global_search": "yes"} if role == "couenne" else {}) | values)
    lines += [f"{name}={as_text(getattr(options, name))}" for name in asked if name in DECLARED]
    return options, lines + options.notices()
