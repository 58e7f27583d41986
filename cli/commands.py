"""The help page."""

from typing import Annotated

import typer

app = typer.Typer(add_completion=False)


@app.command()
def nlsolve(
    model: Annotated[str, typer.Argument(metavar="MODEL[.nl]", help="An AMPL .nl file.")],
    options: Annotated[
        list[str] | None,
        typer.Argument(metavar="[name=value ...]", help="Such as filter=classic or tol=1e-6."),
    ] = None,
    ampl: Annotated[bool, typer.Option("-AMPL", help="Exit with 0 if a .sol is written.")] = False,
    version: Annotated[bool, typer.Option("--version", "-v", help="Show the version.")] = False,
) -> None:
    """Solve a nonlinear program and write MODEL.sol.

    Exit code: 0 solved, 1 not solved, 2 bad input or usage.
    """


def show_help() -> None:
    app(["--help"], prog_name="nlsolve", standalone_mode=False)
