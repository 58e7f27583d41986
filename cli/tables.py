"""Tables for people, drawn by rich."""

import os
import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from nlsolve.support.text import printable

from .terminal import is_terminal, write_out


def show_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table that is all plain text: a name such as x[bold] is not markup."""
    table = Table(
        title=Text(printable(title), style="bold"),
        title_justify="left",
        show_header=bool(headings),
        box=None,
        min_width=len(title),
    )
    for place, heading in enumerate(headings or ("", "")):
        style = "" if place else "cyan"
        table.add_column(Text(printable(heading)), style=style, no_wrap=not place, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    terminal = is_terminal(sys.stdout)
    coloured = terminal and not os.environ.get("NO_COLOR")
    console = Console(color_system="auto" if coloured else None, width=None if terminal else 120)
    with console.capture() as captured:
        console.print(table)
    write_out("".join(f"{line.rstrip()}\n" for line in [*captured.get().splitlines(), ""]))
