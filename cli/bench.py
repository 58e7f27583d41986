"""`nlsolve bench`: from the arguments to the rows, the progress bar and the summary."""

import math
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from nlsolve.batch.jobs import Job, Solver, find_models, parse_solver
from nlsolve.batch.runs import Run, appending
from nlsolve.batch.schedule import run_jobs
from nlsolve.errors import ModelError, NlsolveError
from nlsolve.support.decoding import read_bytes

from .files import Destination
from .tables import show_table
from .terminal import complain
from .usage import UsageError


class Plan(NamedTuple):
    out: Path
    jobs: int | None
    timeout: float
    sol_dir: Path | None
    scheduler: str | None


def run_bench(paths: Sequence[Path], commands: Sequence[str], plan: Plan) -> None:
    if not plan.timeout > 0:
        raise UsageError("--timeout must be a number of seconds above 0")
    solvers, models = _solvers(commands, local=plan.scheduler is None), find_models(paths)
    keep_sol = _sol_keeper(plan.sol_dir, list(models), several_solvers=len(solvers) > 1)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with appending(plan.out) as (earlier, append):
        runs = _reusable(earlier, models, solvers, plan.out)
        wanted = [(p, s) for p in models for s in solvers.values() if (p, s.name) not in runs]
        if runs:
            complain(f"{plan.out} has {len(runs)} of these runs already, and {len(wanted)} to go")

        with _progress_bar(len(runs), len(runs) + len(wanted)) as advance:

            def record(run: Run, sol: bytes | None) -> None:
                keep_sol(run, sol)  # first, so that a row vouches for its file
                append(run)
                runs[run.problem, run.solver] = run
                advance()

            def jobs() -> Iterator[Job]:
                for name, solver in wanted:
                    try:
                        model = read_bytes(models[name])
                    except ModelError as error:
                        run = Run(name, solver.name, "error", message=str(error))
                        record(run._replace(command=solver.command), None)
                    else:
                        yield Job(name, model, solver, plan.timeout, plan.sol_dir is not None)

            with closing(run_jobs(jobs(), plan.jobs, plan.scheduler)) as answers:
                for answer in answers:
                    record(*answer)
    _summarise(runs, list(models), list(solvers))


def _solvers(commands: Sequence[str], local: bool) -> dict[str, Solver]:
    solvers: dict[str, Solver] = {}
    for command in commands:
        solver, notices = parse_solver(command, local=local)
        if solvers.setdefault(solver.name, solver) is not solver:
            raise UsageError(f"two solvers have the name {solver.name}")
        for notice in notices:
            complain(f"solver {solver.name}: {notice}")
    return solvers


def _reusable(
    earlier: Sequence[Run], models: Mapping[str, Path], solvers: Mapping[str, Solver], out: Path
) -> dict[tuple[str, str], Run]:
    ours = [run for run in earlier if run.solver in solvers]
    for run in ours:
        if run.command.split() != solvers[run.solver].command.split():
            raise UsageError(
                f"in {out}, {run.solver} is {run.command!r}; use another name or another file"
            )
    return {(run.problem, run.solver): run for run in ours if run.problem in models}


def _sol_keeper(
    folder: Path | None, names: Sequence[str], several_solvers: bool
) -> Callable[[Run, bytes | None], None]:
    """Writes each .sol file where its model is, below the folder that all the models are in."""
    if folder is None:
        return lambda run, sol: None
    shared = len(Path(os.path.commonpath([Path(name).parent for name in names])).parts)

    def destination(path: Path) -> Destination:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise NlsolveError(f"cannot write {path.parent}: {error.strerror}") from None
        return Destination(path)

    def keep(run: Run, sol: bytes | None) -> None:
        parts = [run.solver] * several_solvers + f"{run.problem}.sol".split("/")[shared:]
        if sol is None:
            destination(folder.joinpath(*parts)).discard_old()
        else:
            destination(folder.joinpath(*parts)).write(sol)

    destination(folder / "model.sol")  # better to find out now
    return keep


@contextmanager
def _progress_bar(done: int, total: int) -> Iterator[Callable[[], None]]:
    watched = sys.stderr is not None and sys.stderr.isatty()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not watched) as progress:
        task = progress.add_task("Runs", completed=done, total=total)
        yield lambda: progress.advance(task)


def _summarise(runs: Mapping[tuple[str, str], Run], models: list[str], solvers: list[str]) -> None:
    common = [model for model in models if all(runs[model, s].solved for s in solvers)]

    def mean(solver: str, field: str, shift: float) -> str:
        values = [getattr(runs[model, solver], field) for model in common]
        if not values or None in values:
            return "-"
        value = geometric_mean(value + shift for value in values) - shift
        return f"{value:.{max(0, 2 - math.floor(math.log10(max(value, 1e-3))))}f}"

    rows = []
    for solver in solvers:
        counts = Counter(runs[model, solver].status for model in models)
        solved = counts.pop("solved", 0)
        means = (
            *(mean(solver, field, 1) for field in ("iterations", "evaluations")),
            *(mean(solver, field, 1e-3) for field in ("solver_seconds", "wall_seconds")),
        )
        others = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        rows.append((solver, str(solved), *means, others))
    show_table(
        f"{len(models)} model(s); geometric means on the {len(common)} solved by all",
        ("Solver", "Solved", "Iterations", "Evaluations", "Solver s", "Wall s", "Not solved"),
        rows,
    )
