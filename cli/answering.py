"""Solves the model that the command has read, and gives the answer in the forms asked for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from nlsolve import __version__
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import format_sol
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import ModelError
from nlsolve.interfaces.answer import answer
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback, open_for_lines
from nlsolve.result import Result, Status
from nlsolve.support.text import printable

from .arguments import Request
from .files import Destination, Job
from .terminal import BAD_INPUT, NOT_SOLVED, SOLVED, complain, is_terminal, log_writer, write_out

_PRINT_VARIABLES, _PRINT_DUALS, _NO_MESSAGE = 2, 4, 8  # bits of wantsol


def solve_and_answer(job: Job) -> int:
    """Returns the exit code."""
    model, request, options, notices, problem, reading_seconds, destination, table = job
    write_log = log_writer(sys.stderr if request.takers_of_output else sys.stdout)
    watched = not (request.takers_of_output or request.ampl) and is_terminal(sys.stdout)
    with ExitStack() as stack:
        stack.enter_context((budget := options.budget()).interruptible(as_command=True))
        callbacks = [_tracer(stack, request.trace, model, options)] if request.trace else []
        result, sol, errors = answer(
            problem, options, write_log, notices, callbacks, budget=budget, for_people=watched
        )
        if request.role == "couenne" and result.status is Status.BEST_FOUND:
            sol = sol._replace(code=Status.LIMIT_WITH_POINT.code)  # its callers take 2 for a proof
        if request.sol == "-":
            write_out(format_sol(sol, problem.header))
        elif destination:
            destination.write(format_sol(sol, problem.header))
        if request.csv:
            from nlsolve.report.table import format_table

            (table.write if table else write_out)(format_table(problem, result))

    if options.print_level:
        remarks = _remarks(model, request, problem, result, options, destination, watched)
        write_log("".join(f"{printable(line)}\n" for line in remarks))
    if not request.ampl:
        _print_answer(write_log, problem, result, options)
    if request.json:
        from nlsolve.report.json_output import format_result

        names = problem.names_and_notices[0]
        write_out(format_result(result, names, _path_of(model), reading_seconds))
    for error in errors:
        complain(str(error))
    if request.ampl and (destination or request.sol == "-"):
        return SOLVED
    if any(isinstance(error, ModelError) for error in errors):
        return BAD_INPUT
    return SOLVED if result.status.solved and not errors else NOT_SOLVED


def _path_of(model: str) -> str:
    return model if model == "-" else str(find_stub(model).nl)


def _tracer(stack: ExitStack, path: str, model: str, options: Options) -> Callback:
    from nlsolve.report.json_output import format_iteration

    write, model = write_out if path == "-" else open_for_lines(stack, path), _path_of(model)
    return lambda iteration: write(format_iteration(iteration, model, options.filter))


def _remarks(
    model: str,
    request: Request,
    problem: NlProblem,
    result: Result,
    options: Options,
    destination: Destination | None,
    watched: bool,
) -> Iterator[str]:
    """What follows the log: the answer on a terminal, or after a failure the next step."""
    lists_values = options.wantsol & (_PRINT_VARIABLES | _PRINT_DUALS)
    if request.json or request.csv or result.diagnosis or lists_values or watched:
        yield from problem.names_and_notices[1]
    if not (result.status.solved or request.ampl):
        from .advice import next_steps

        sol = str(destination.name) if destination else None
        yield from ("", *next_steps(model, request, problem, result, sol))
    elif watched and not lists_values:
        from .showing import answer_lines

        yield from answer_lines(problem, result)


def _print_answer(
    write: Callable[[str], None], problem: NlProblem, result: Result, options: Options
) -> None:
    if options.print_level and not options.wantsol & _NO_MESSAGE:
        verdict = result.message.rstrip(".")
        is_told = result.has_point and not result.proved_infeasible
        objective = f"; objective {result.objective:.9g}" if is_told else ""
        write(f"\nnlsolve {__version__}: {verdict}{objective}\n")
    if not (options.wantsol & (_PRINT_VARIABLES | _PRINT_DUALS) and result.has_point):
        return
    names = problem.names_and_notices[0]
    for bit, heading, name, values in (
        (_PRINT_VARIABLES, ("variable", "value"), names.variable, result.x),
        (_PRINT_DUALS, ("constraint", "dual value"), names.row, result.duals),
    ):
        if options.wantsol & bit:
            rows = [
                heading,
                *((printable(name(i)), repr(v)) for i, v in enumerate(values.tolist())),
            ]
            width = max(len(label) for label, _ in rows)
            write("\n" + "".join(f"{label:<{width}}  {value}\n" for label, value in rows))
