"""The option reference, generated from the declarations."""

from collections.abc import Iterator
from itertools import groupby

from nlsolve.options.kinds import Option, as_text, as_words
from nlsolve.options.relations import IMPLICATIONS, PRESETS, Values
from nlsolve.options.table import ALIASES, GROUPS

Row = tuple[str, str, str, str]
HEADINGS: Row = ("Option", "Default", "Values", "Meaning")


def sections() -> Iterator[tuple[str, list[Row]]]:
    for group in GROUPS:
        rows = []
        for name, option in vars(group).items():
            if isinstance(option, Option):
                aliases = "".join(f" Its other name is {a}." for a in ALIASES if ALIASES[a] == name)
                rows.append(
                    (name, as_text(option.default), option.allowed, option.description + aliases)
                )
        yield str(group.__doc__), rows


def keyword_list() -> str:
    """What `-=` prints."""
    rows = sorted(row for _, rows in sections() for row in rows)
    return "".join(f"{name:<37}{meaning}\n" for name, _, _, meaning in rows)


def markdown() -> str:
    lines = [
        "# Options",
        "",
        "This page is the output of `nlsolve options --markdown`. [usage.md](usage.md#options)",
        "says how to set them, and what happens to Ipopt's other options. The symbols are those of",
        "[algorithm.md](algorithm.md), and [terms.md](terms.md) defines *row* and *natural size*.",
    ]
    for title, rows in sections():
        lines += ["", f"## {title}", "", f"| {' | '.join(HEADINGS)} |", "| --- " * 4 + "|"]
        lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows]
    return "\n".join([*lines, *_relations(), ""])


def _relations() -> Iterator[str]:
    yield from ("", "## Presets", "", "| `method=` | Sets |", "| --- | --- |")
    yield from (f"| `{name}` | `{as_words(sets)}` |" for name, sets in PRESETS.items() if sets)
    yield from ("", "## Options that imply others", "")
    yield "Only a value other than the default implies anything, and the log then says so."
    yield "An option that you have set keeps its value."
    yield from ("", "| Setting | Implies |", "| --- | --- |")
    for effects, alike in groupby(IMPLICATIONS, lambda implication: implication.effects):
        settings = " or ".join(f"`{_setting(causes)}`" for causes, _ in alike)
        yield f"| {settings} | `{as_words(effects)}` |"


def _setting(causes: Values) -> str:
    return " ".join(name if v is None else as_words({name: v}) for name, v in causes.items())
