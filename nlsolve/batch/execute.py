"""Runs one solver on one model, and judges its answer from the model alone."""

import os
import re
import subprocess
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time

from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import Sol, format_sol, sol_of
from nlsolve.ampl.sol_reader import UNKNOWN_CODE, read_sol
from nlsolve.batch.jobs import Job
from nlsolve.batch.runs import Run
from nlsolve.errors import NlsolveError
from nlsolve.local.nonsmooth.answers import judge_any_answer
from nlsolve.options.table import Options
from nlsolve.solver import solve
from nlsolve.support.decoding import plain_bytes

_STATUSES = {2: "infeasible", 3: "unbounded", 4: "limit"}  # by the hundreds of the result code
_ITERATIONS = r"Number of Iterations\.*: *(\d+)"
_ALL_ITERATIONS = r"\nStarts: \d+, in (\d+) iterations"
_EVALUATIONS = r"Number of objective function evaluations *= *(\d+)"
_SECONDS = r"Total (?:CPU )?sec(?:ond)?s in [^=\n]+= *(\d+\.?\d*)"
_ALL_SECONDS = r"Total seconds in IPOPT *= *(\d+\.?\d*)"
_RELAXING = r"(?i)relax_integrality=(yes|true)"
_LOG_TAIL = 1 << 22  # bytes


def execute(job: Job, folder: Path, clock: Callable[[], None]) -> tuple[Run, bytes | None]:
    """The row and the .sol file. `clock` is called as the solver starts, and as it ends."""
    run = Run(job.problem, job.solver.name, "error", command=job.solver.command)
    try:
        if job.solver.program:
            return _run_program(job, run, folder, clock)
        return _run_nlsolve(job, run, clock)
    except NlsolveError as error:
        return run._replace(message=str(error)), None
    except MemoryError:
        return run._replace(message="out of memory"), None


def _run_nlsolve(job: Job, run: Run, clock: Callable[[], None]) -> tuple[Run, bytes | None]:
    options = Options(**job.solver.options)
    if not options.given.keys() & {"multistart_workers", "multistart_scheduler"}:
        options = options.replace(multistart_workers=1)  # it is --jobs that shares out the cores
    clock()
    wall, cpu = perf_counter(), process_time() + _children_seconds()
    problem = NlProblem(job.model, options)
    result = solve(problem, options)
    wall, cpu = perf_counter() - wall, process_time() + _children_seconds() - cpu
    clock()
    sol = sol_of(result, problem)
    run = _judged(run, problem, sol, options.relax_integrality)._replace(
        iterations=result.counts.get("all_iterations", result.iterations),
        evaluations=result.counts.get("objective", 0),
        solver_seconds=round(result.seconds["total"], 6),
        cpu_seconds=round(cpu, 6),
        wall_seconds=round(wall, 6),
    )
    return run, format_sol(sol, problem.header) if job.wants_sol else None


def _run_program(
    job: Job, run: Run, folder: Path, clock: Callable[[], None]
) -> tuple[Run, bytes | None]:
    problem, sol_path = NlProblem(job.model, Options()), folder / "model.sol"
    (folder / "model.nl").write_bytes(plain_bytes(job.model))
    command = [*job.solver.program, "model.nl", "-AMPL", *job.solver.assignments]
    with (folder / "output").open("w+b") as output:
        clock()
        wall, cpu = perf_counter(), _children_seconds()
        try:
            exit_code = subprocess.call(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        except OSError as error:
            raise NlsolveError(f"cannot run {command[0]}: {error.strerror}") from None
        wall, cpu = perf_counter() - wall, _children_seconds() - cpu
        clock()
        output.seek(max(0, output.seek(0, os.SEEK_END) - _LOG_TAIL))
        log = output.read().decode(errors="replace")

    iterations, evaluations, seconds = (
        sum(map(float, found)) if (found := re.findall(pattern, log)) else None
        for pattern in (_ITERATIONS, _EVALUATIONS, _SECONDS)
    )
    if of_all_starts := re.findall(_ALL_ITERATIONS, log):
        iterations = sum(map(float, of_all_starts))
    if whole := re.findall(_ALL_SECONDS, log):  # the other lines are then parts of it
        seconds = sum(map(float, whole))
    run = run._replace(
        iterations=None if iterations is None else int(iterations),
        evaluations=None if evaluations is None else int(evaluations),
        solver_seconds=seconds and round(seconds, 6),
        cpu_seconds=round(cpu, 6) if os.name == "posix" else None,
        wall_seconds=round(wall, 6),
        variables=problem.header.variables,
        constraints=problem.header.constraints,
    )
    if not sol_path.is_file():
        ending = f"signal {-exit_code}" if exit_code < 0 else f"exit code {exit_code}"
        said = log.strip().rpartition("\n")[2][-200:]
        message = f"{ending} and no .sol file: {said}".removesuffix(": ")
        return run._replace(status="crashed" if exit_code else "failed", message=message), None
    try:
        sol = read_sol(sol_path, problem.header, values_needed=False)
    except NlsolveError as error:
        message = str(error).replace(str(sol_path), sol_path.name)
        return run._replace(status="crashed" if exit_code else "failed", message=message), None
    if sol.objective_index > 0:
        problem = NlProblem(job.model, Options(objno=sol.objective_index + 1))
    relaxed = any(re.fullmatch(_RELAXING, word) for word in job.solver.assignments)
    return _judged(run, problem, sol, relaxed), sol_path.read_bytes() if job.wants_sol else None


def _children_seconds() -> float:
    if os.name != "posix":
        return 0.0
    import resource  # finer than os.times

    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def _judged(run: Run, problem: NlProblem, sol: Sol, relaxed: bool) -> Run:
    header, claims_success = problem.header, sol.code < 200
    run = run._replace(
        status="unconfirmed" if claims_success else _STATUSES.get(sol.code // 100, "failed"),
        code=None if sol.code <= UNKNOWN_CODE else sol.code,
        variables=header.variables,
        constraints=header.constraints,
        message=" ".join(sol.message.split())[:200],
    )
    if len(sol.primals) != header.variables:
        return run
    if problem.discrete and not relaxed:
        from nlsolve.search.integers.answers import judge_with_integers

        judged, *_ = judge_with_integers(problem, sol.primals, sol.duals)
    else:
        judged, _ = judge_any_answer(problem, sol.primals, sol.duals)
    answer, confirmed = judged.solution, claims_success and judged.optimal(Options.unscaled_tol)
    return run._replace(
        status="solved" if confirmed else run.status,
        objective=answer.objective,
        primal_residual=float(f"{answer.residuals.primal:.3e}"),
        dual_residual=float(f"{answer.residuals.dual:.3e}"),
    )
