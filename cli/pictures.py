"""`nlsolve profile` and `nlsolve plot`."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from nlsolve.batch.profiles import SUBJECTS, Metric, column_of, performance_ratios, share_within
from nlsolve.batch.runs import read_runs
from nlsolve.batch.trace import read_trace
from nlsolve.errors import NlsolveError

from .files import Destination
from .mistakes import quoted
from .tables import show_table
from .terminal import complain
from .usage import UsageError

_FORMATS = (".svg", ".png", ".pdf")


def write_profile(path: Path, metric: Metric, solvers: Sequence[str], out: Path) -> None:
    destination, file_format = _picture(out)
    from nlsolve.batch.figures import draw_profile, render

    runs = read_runs(path)
    if unknown := set(solvers) - {run.solver for run in runs}:
        raise UsageError(f"{path} has no solver named {min(unknown)!r}")
    order = list(dict.fromkeys(solvers)) or sorted({run.solver for run in runs})
    runs = [run for solver in order for run in runs if run.solver == solver]
    column = column_of(metric, runs)
    ratios, subject = performance_ratios(runs, column), SUBJECTS[column]
    problems = len(ratios[order[0]])
    if left_out := len({run.problem for run in runs}) - problems:
        complain(f"{left_out} problem(s) are left out, as some solver has no figure for them")
    destination.write(render(lambda figure: draw_profile(figure, ratios, subject), file_format))
    show_table(
        f"{subject}, on {problems} problem(s)",
        ("Solver", "Best", "Within 2x", "Within 10x", "Solved"),
        [
            (solver, *(f"{share_within(values, tau):.1%}" for tau in (1, 2, 10, math.inf)))
            for solver, values in ratios.items()
        ],
    )


def write_plot(paths: Sequence[Path], out: Path) -> None:
    if pictures := [path for path in paths if path.suffix.lower() in _FORMATS]:
        raise UsageError(f"to name the picture, write {quoted('--out', str(pictures[0]))}")
    destination, file_format = _picture(out)
    from nlsolve.batch.figures import draw_runs, render

    traces = [read_trace(path) for path in paths]
    destination.write(render(lambda figure: draw_runs(figure, traces), file_format))


def _picture(out: Path) -> tuple[Destination, str]:
    if out.suffix.lower() not in _FORMATS:
        raise UsageError(f"{out} must end in .svg, .png or .pdf")
    if find_spec("matplotlib") is None:
        raise NlsolveError("drawing needs matplotlib: install nlsolve with its extra, [plot]")
    return Destination(out), out.suffix[1:].lower()
