"""The help page and the commands other than a solve. Only these import typer and rich."""

from enum import StrEnum
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from nlsolve.batch.profiles import Metric
from nlsolve.options.table import Options
from nlsolve.report import reference
from nlsolve.support.text import printable

from .mistakes import as_option, bench_hint, flag_hint, quoted
from .tables import show_table
from .terminal import write_out
from .usage import EDITS, FLAGS, Edit, UsageError

_FLAGS = "\n".join(f"{f'{flag} {value}':<20}{meaning}" for flag, value, meaning in FLAGS)
_HELP = f"""Solve a nonlinear program in AMPL's .nl format, and write MODEL.sol.

\b
nlsolve MODEL[.nl] [-AMPL] [FLAGS] [NAME=VALUE ...]
nlsolve samples/hs071.nl filter=classic tol=1e-6

\b
MODEL               a file, gzipped or not; - for standard input
NAME=VALUE          an option; 'nlsolve options' lists them
{_FLAGS}

Exit code: 0 solved, 1 not solved, 2 bad input or usage.
"""


class _PlainHelp:
    """Some versions of typer show a flag as if it took a value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    def parse_args(self, context: Any, words: list[str]) -> list[str]:
        own = {flag for parameter in self.get_params(context) for flag in parameter.opts}
        for word, following in pairwise([*words, ""] if own & {"words", "paths"} else []):
            if word.partition("=")[0] not in own and (option := as_option(word, following)):
                hint = bench_hint([option]) if "paths" in own else flag_hint(word, following)
                raise UsageError(f"unknown flag {word!r}; {hint}")
        return super().parse_args(context, words)

    def invoke(self, context: Any) -> Any:
        """With a click that is newer than it, typer lets a missing argument through as None."""
        for parameter in self.params:
            if parameter.required and context.params.get(parameter.name) in (None, (), []):
                context.fail(
                    f"Missing argument '{parameter.metavar or str(parameter.name).upper()}'."
                )
        return super().invoke(context)


app = typer.Typer(
    cls=_Group,
    help=_HELP,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
)
Model = Annotated[str, typer.Argument(metavar="MODEL", help="An .nl file; - for standard input.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print everything as JSON.")]
Picture = Annotated[Path, typer.Option(help="An .svg, .png or .pdf file.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="As for a solve.")
]
Side = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="As for a solve.")]


class Shell(StrEnum):
    BASH = "bash"
    ZSH = "zsh"
    FISH = "fish"


def _edits(*given: list[str] | None) -> list[Edit]:
    return [(flag, text) for flag, texts in zip(EDITS, given, strict=True) for text in texts or ()]


@app.command(cls=_Command)
def info(model: Model, as_json: AsJson = False) -> None:
    """Show a model's sizes, structure and ranges of magnitudes."""
    from nlsolve.report.model_facts import facts_as_json, model_facts

    from .files import read_problem

    sections = model_facts(read_problem(model, Options()))
    if as_json:
        write_out(facts_as_json(sections))
        return
    for title, facts in sections.items():
        show_table(title, (), [(label, fact.text) for label, fact in facts.items()])


@app.command(cls=_Command)
def explain(
    model: Model,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[OPTION=VALUE]...", help="Those of a solve, such as max_wall_time=60."
        ),
    ] = None,
    protect: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Never change the limits of these; * is any text."),
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="Weigh each change by its limit's size.")
    ] = False,
    fixed: Set = None,
    lower: Side = None,
    upper: Side = None,
    as_json: AsJson = False,
) -> None:
    """Say what to change in an infeasible model, and which of its limits clash."""
    from nlsolve.search.conflicts.costs import Wishes

    from .explain import run_explain

    wishes, edits = Wishes(protect or (), relative), _edits(fixed, lower, upper)
    raise typer.Exit(run_explain(model, words or [], wishes, edits, as_json))


@app.command(cls=_Command)
def check(
    model: Model,
    sol: Annotated[
        str | None, typer.Argument(help="Unless given, MODEL.sol; - for standard input.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, help="On the residuals and relative errors.")
    ] = Options.unscaled_tol,
    as_json: AsJson = False,
    relaxed: Annotated[
        bool, typer.Option("--relax-integrality", help="Ignore integrality and SOS sets.")
    ] = False,
    fixed: Set = None,
    lower: Side = None,
    upper: Side = None,
) -> None:
    """Test any solver's answer against the optimality conditions. Exit with 1 if it fails."""
    from .check import run_check

    raise typer.Exit(
        run_check(model, sol, tolerance, as_json, relaxed, _edits(fixed, lower, upper))
    )


@app.command(cls=_Command)
def sensitivity(
    model: Model,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]... [OPTION=VALUE]...",
            help="Fixed variables, or rows whose limits move; unless given, all fixed variables. "
            "Under --fit and --hessian, variables; unless given, all that are not fixed.",
        ),
    ] = None,
    new_values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Estimate the answer for this value."),
    ] = None,
    within_bounds: Annotated[
        bool, typer.Option("--within-bounds", help="Keep that estimate within all limits.")
    ] = False,
    fit: Annotated[
        bool, typer.Option("--fit", help="Standard errors and correlations of least squares.")
    ] = False,
    gauss_newton: Annotated[
        bool,
        typer.Option(
            "--gauss-newton",
            help="The fit's covariance as NIST, R and SciPy give it; implies --fit.",
        ),
    ] = False,
    observations: Annotated[
        int | None, typer.Option(min=1, help="Of the fit; unless given, its squares are counted.")
    ] = None,
    variance: Annotated[
        float | None, typer.Option(help="Of one residual of the fit; unless given, estimated.")
    ] = None,
    hessian: Annotated[
        bool, typer.Option("--hessian", help="The reduced Hessian, its inverse and eigenvalues.")
    ] = False,
    top: Annotated[int, typer.Option(min=1, help="The most variables in a table of moves.")] = 10,
    as_json: AsJson = False,
) -> None:
    """Solve, and show how the answer moves with the data. Exit with 1 if that is not determined."""
    from .sensitivity import Question, run_sensitivity

    question = Question(
        words=words or [],
        new_values=new_values or [],
        within_bounds=within_bounds,
        fit=fit or gauss_newton or observations is not None or variance is not None,
        gauss_newton=gauss_newton,
        observations=observations,
        variance=variance,
        hessian=hessian,
        top=top,
    )
    raise typer.Exit(run_sensitivity(model, question, as_json))


@app.command(cls=_Command)
def link(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is missing.")],
) -> None:
    """Put ipopt, bonmin, couenne and their kin in a folder, for tools that look on the PATH."""
    from .link import make_links

    for line in make_links(folder):
        write_out(f"{printable(line)}\n")


@app.command(cls=_Command)
def completion(shell: Annotated[Shell, typer.Argument(help="The one that you use.")]) -> None:
    """Print a script with which Tab completes commands, flags, options and their values."""
    from .completion import script

    group: Any = typer.main.get_command(app)
    write_out(script(shell.value, group.commands))


@app.command(cls=_Command)
def preload(
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="What to run.")],
) -> None:
    """Run a script, a shell or AMPL, in which every call of nlsolve or a link starts at once."""
    raise UsageError(f"put -- before the command: {quoted('nlsolve', 'preload', '--', *command)}")


@app.command(cls=_Command)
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
        show_table(
            title, ("Option", "Default", "Meaning"), [(n, d, f"{m} ({v})") for n, d, v, m in rows]
        )


@app.command(cls=_Command)
def bench(
    paths: Annotated[list[Path], typer.Argument(help="Files and folders of .nl models.")],
    out: Annotated[Path, typer.Option(help="The CSV file; runs already in it are skipped.")] = Path(
        "runs.csv"
    ),
    solver: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=COMMAND", help="Once for each solver; unless given, nlsolve."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Runs at a time; unless given, one for each core or worker."),
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds for each run.")] = 600,
    sol_dir: Annotated[Path | None, typer.Option(help="Keep the .sol files here.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON for each run, and no summary.")
    ] = False,
) -> None:
    """Run solvers over many models, and write a row for each run."""
    from .bench import Plan, run_bench

    plan = Plan(out, jobs, timeout, sol_dir, scheduler, as_json)
    run_bench(paths, solver or ["nlsolve=nlsolve"], plan)


@app.command(cls=_Command)
def profile(
    runs: Annotated[Path, typer.Argument(help="A file that bench wrote.")],
    metric: Annotated[Metric, typer.Option(help="What to compare.")] = Metric.TIME,
    out: Picture = Path("profile.svg"),
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these, in this order.")
    ] = None,
) -> None:
    """Draw the solvers' performance profiles."""
    from .pictures import write_profile

    write_profile(runs, metric, solver or [], out)


@app.command(cls=_Command)
def plot(
    traces: Annotated[list[Path], typer.Argument(help="Files that --trace wrote.")],
    out: Picture = Path("plot.svg"),
) -> None:
    """Draw a run, or several side by side: the convergence, the iterates and the filter."""
    from .pictures import write_plot

    write_plot(traces, out)


def run_command(arguments: list[str]) -> int:
    try:
        app(arguments, prog_name="nlsolve")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 0
    return 0
