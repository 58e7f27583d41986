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
from nlsolve.batch.run_file import Key, RunFile
from nlsolve.batch.runs import ANSWERS, Run, hash_of
from nlsolve.batch.schedule import run_jobs
from nlsolve.errors import ModelError, NlsolveError
from nlsolve.report.json_output import format_object
from nlsolve.result import Status
from nlsolve.support.decoding import read_bytes

from .files import Destination
from .mistakes import bench_hint
from .tables import show_table
from .terminal import complain, is_terminal, write_out
from .usage import UsageError

_UNREADABLE = "unreadable"  # in place of a hash


class Plan(NamedTuple):
    out: Path
    jobs: int | None
    timeout: float
    sol_dir: Path | None
    scheduler: str | None
    as_json: bool


class _Answers:
    """The .sol files. Each is where its model is, below the folder that all the models are in."""

    def __init__(self, folder: Path, names: Sequence[str], several_solvers: bool) -> None:
        self._folder, self._several_solvers = folder, several_solvers
        self._shared = len(Path(os.path.commonpath([Path(name).parent for name in names])).parts)
        self._destination(folder / "model.sol")  # better to find out now

    def keep(self, run: Run, sol: bytes | None) -> Run:
        if sol is None:
            self._destination(self._path(run)).discard_old()
            return run
        self._destination(self._path(run)).write(sol)
        return run._replace(sol_hash=hash_of(sol))

    def lacks(self, run: Run) -> bool:
        """Has the run an answer that is not here?"""
        if run.status not in ANSWERS and run.code is None:
            return False
        found = _hash_of_file(self._path(run))
        return found != run.sol_hash if run.model_hash else found == _UNREADABLE

    def _path(self, run: Run) -> Path:
        parts = f"{run.problem}.sol".split("/")[self._shared :]
        return self._folder.joinpath(*[run.solver] * self._several_solvers, *parts)

    @staticmethod
    def _destination(path: Path) -> Destination:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise NlsolveError(f"cannot write {path.parent}: {error.strerror}") from None
        return Destination(path)


def run_bench(paths: Sequence[Path], commands: Sequence[str], plan: Plan) -> None:
    if not plan.timeout > 0:
        raise UsageError("--timeout must be a number of seconds above 0")
    if words := [str(p) for p in paths if "=" in str(p) and not p.exists()]:
        raise UsageError(bench_hint(words))
    solvers, models = _solvers(commands, local=plan.scheduler is None), find_models(paths)
    answers = _Answers(plan.sol_dir, list(models), len(solvers) > 1) if plan.sol_dir else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(RunFile(plan.out)) as file:
        runs = _earlier(file.runs, models, solvers, plan.out)
        if stale := _stale(runs, models, answers):
            file.remove(stale)
            runs = {key: run for key, run in runs.items() if key not in stale}
        wanted = [(p, s) for p in models for s in solvers.values() if (p, s.name) not in runs]
        if runs:
            complain(f"{plan.out} has {len(runs)} of these runs already, and {len(wanted)} to go")
        for run in runs.values() if plan.as_json else ():
            write_out(_as_json(run, models[run.problem], reused=True))
        hashes: dict[Key, str] = {}

        with _progress_bar(len(runs), len(runs) + len(wanted), plan.as_json) as advance:

            def record(run: Run, sol: bytes | None) -> None:
                run = run._replace(model_hash=hashes.get((run.problem, run.solver), ""))
                if answers:  # first, so that a row vouches for its file
                    run = answers.keep(run, sol)
                file.append(run)
                runs[run.problem, run.solver] = run
                if plan.as_json:
                    write_out(_as_json(run, models[run.problem], reused=False))
                advance()

            def jobs() -> Iterator[Job]:
                for name, solver in wanted:
                    try:
                        model = read_bytes(models[name])
                    except ModelError as error:
                        run = Run(name, solver.name, "error", message=str(error))
                        hashes[name, solver.name] = _UNREADABLE
                        record(run._replace(command=solver.command), None)
                    else:
                        hashes[name, solver.name] = hash_of(model)
                        yield Job(name, model, solver, plan.timeout, plan.sol_dir is not None)

            with closing(run_jobs(jobs(), plan.jobs, plan.scheduler)) as ended:
                for answer in ended:
                    record(*answer)
    if not plan.as_json:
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


def _earlier(
    earlier: Sequence[Run], models: Mapping[str, Path], solvers: Mapping[str, Solver], out: Path
) -> dict[Key, Run]:
    ours = [run for run in earlier if run.solver in solvers]
    for run in ours:
        if run.command.split() != solvers[run.solver].command.split():
            raise UsageError(
                f"in {out}, {run.solver} is {run.command!r}; use another name or another file"
            )
    return {(run.problem, run.solver): run for run in ours if run.problem in models}


def _stale(
    runs: Mapping[Key, Run], models: Mapping[str, Path], answers: _Answers | None
) -> set[Key]:
    """The runs that must be done again. It says why."""
    now = {name: _hash_of_file(models[name]) for name in {name for name, _ in runs}}
    changed = {key for key, run in runs.items() if run.model_hash not in ("", now[run.problem])}
    lost = {key for key, run in runs.items() if answers and answers.lacks(run)} - changed
    unknown = {key for key, run in runs.items() if not run.model_hash} - lost
    for those, text in (
        (changed, "are done again, as the model's file has changed"),
        (lost, "are done again, as --sol-dir lacks the answer"),
        (unknown, "may be stale, as their rows have no model_hash; delete a row to redo it"),
    ):
        if those:
            complain(f"{len(those)} run(s), such as that of {min(those)[0]}, {text}")
    return changed | lost


def _hash_of_file(path: Path) -> str:
    try:
        return hash_of(read_bytes(path))
    except ModelError:
        return _UNREADABLE


def _as_json(run: Run, model: Path, *, reused: bool) -> str:
    """`status` is a solve's if the code is one of ours, but no success that failed the test."""
    status = next((s for s in Status if s.code == run.code), None)
    if status is Status.BEST_FOUND and "nlsolve" not in run.message:  # Ipopt's, for a square model
        status = Status.OPTIMAL
    name = status.name.lower() if status and run.status != "unconfirmed" else run.status
    fields = run._asdict() | {"status": name, "verdict": run.status, "reused": reused}
    return format_object(model=str(model), **fields)


@contextmanager
def _progress_bar(done: int, total: int, as_json: bool) -> Iterator[Callable[[], None]]:
    watched = is_terminal(sys.stderr) and not (as_json and is_terminal(sys.stdout))
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, disable=not watched, redirect_stdout=False
    ) as progress:
        task = progress.add_task("Runs", completed=done, total=total)
        yield lambda: progress.advance(task)


def _summarise(runs: Mapping[Key, Run], models: list[str], solvers: list[str]) -> None:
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
