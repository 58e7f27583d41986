"""The help page and the commands other than a solve. Only these import typer and rich."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nlsolve.options import Options
from nlsolve.report import reference
from nlsolve.report.text import printable

from .arguments import UsageError
from .terminal import NOT_SOLVED, write_out

_HELP = """Solve a nonlinear program in AMPL's .nl format, and write MODEL.sol.

\b
nlsolve MODEL[.nl] [-AMPL] [FLAGS] [NAME=VALUE ...]
nlsolve samples/hs071.nl filter=classic tol=1e-6

\b
MODEL          a file, gzipped or not; - for standard input
NAME=VALUE     an option; 'nlsolve options' lists them
--sol PATH     where the solution goes; - for standard output (also -o)
--json         print the result as JSON, and the log on standard error
--trace FILE   write a line of JSON for each iteration
-AMPL          as a modelling tool calls it: exit 0 if a .sol is written
-s, -e         write the .sol whatever wantsol says; do not echo options
-v, -=         show the version; list the options briefly

Exit code: 0 solved, 1 not solved, 2 bad input or usage.
"""

app = typer.Typer(
    help=_HELP, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich"
)
Model = Annotated[str, typer.Argument(metavar="MODEL", help="An .nl file; - for standard input.")]


@app.command()
def info(model: Model) -> None:
    """Show a model's sizes, structure and ranges of magnitudes."""
    from nlsolve.report.model_facts import model_facts

    from .files import read_problem

    for title, facts in model_facts(read_problem(model, Options())).items():
        _show(title, (), facts.items())


@app.command()
def check(
    model: Model,
    sol: Annotated[Path | None, typer.Argument(help="Unless given, MODEL.sol.")] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, help="On both residuals.")
    ] = Options.unscaled_tol,
) -> None:
    """Test any solver's answer against the optimality conditions. Exit with 1 if it fails."""
    from .check import check_answer

    facts, passed = check_answer(model, sol, tolerance)
    _show("Answer", (), facts.items())
    if not passed:
        raise typer.Exit(NOT_SOLVED)


@app.command()
def options(
    word: Annotated[str, typer.Argument(help="Show only the options that mention this.")] = "",
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print them all as Markdown.")
    ] = False,
) -> None:
    """List the options, with their defaults and meanings."""
    if markdown:
        write_out(reference.markdown())
        return
    found = {
        title: chosen
        for title, rows in reference.sections()
        if (chosen := [row for row in rows if word.lower() in " ".join(row).lower()])
    }
    if not found:
        raise UsageError(f"no option mentions {word!r}")
    for title, rows in found.items():
        _show(
            title, ("Option", "Default", "Meaning"), [(n, d, f"{m} ({v})") for n, d, v, m in rows]
        )


def _show(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table whose cells are plain text: a name such as x[bold] is not markup."""
    table = Table(
        title=title, title_justify="left", title_style="bold", show_header=bool(headings), box=None
    )
    for place, heading in enumerate(headings or ("", "")):
        table.add_column(heading, style="" if place else "cyan", no_wrap=not place, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    terminal = sys.stdout is not None and sys.stdout.isatty()
    coloured = terminal and not os.environ.get("NO_COLOR")
    console = Console(color_system="auto" if coloured else None, width=None if terminal else 120)
    with console.capture() as captured:
        console.print(table)
    write_out("".join(f"{line.rstrip()}\n" for line in [*captured.get().splitlines(), ""]))


def run_command(arguments: list[str]) -> int:
    try:
        app(arguments, prog_name="nlsolve")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 0
    return 0
