"""One solve: from the request to the log, the .sol file and the exit code."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter

from nlsolve import __version__
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import format_sol
from nlsolve.errors import ModelError
from nlsolve.interfaces.answer import answer
from nlsolve.options.gathering import gather_options
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback, open_for_lines
from nlsolve.result import Result, Status
from nlsolve.support.text import printable

from .arguments import Request
from .files import protect_model, read_problem, sol_destination
from .terminal import BAD_INPUT, NOT_SOLVED, SOLVED, complain, is_terminal, log_writer, write_out

_WRITE_SOL, _PRINT_VARIABLES, _PRINT_DUALS, _NO_MESSAGE = 1, 2, 4, 8  # the bits of wantsol


def run(model: str, request: Request) -> int:
    # A client that asks for a .sol must not find an old one, even if its options are refused.
    destination = sol_destination(model, request) if request.ampl else None
    options, notices = gather_options(request.assignments, os.environ, request.echo, request.role)
    protect_model(model, request.trace, options.output_file)
    if not request.ampl and (request.sol or request.always_write or options.wantsol & _WRITE_SOL):
        destination = sol_destination(model, request)
    began = perf_counter()
    problem = read_problem(model, options)
    reading_seconds = perf_counter() - began
    # Callers of a continuous solver, such as MindtPy, count on getting the relaxation.
    is_open = problem.discrete and "relax_integrality" not in options.given
    if is_open and not options.global_search and request.role in ("ipopt", "path"):
        options = options.replace(relax_integrality=True)

    stdout_is_taken = request.json or "-" in (request.sol, request.trace)
    write_log = log_writer(sys.stderr if stdout_is_taken else sys.stdout)
    watched = not (stdout_is_taken or request.ampl) and is_terminal(sys.stdout)
    with ExitStack() as stack:
        stack.enter_context((budget := options.budget()).interruptible(as_command=True))
        callbacks = [_tracer(stack, request.trace)] if request.trace else []
        result, sol, errors = answer(
            problem, options, write_log, notices, callbacks, budget=budget, for_people=watched
        )
        if request.role == "couenne" and result.status is Status.BEST_FOUND:
            sol = sol._replace(code=Status.LIMIT_WITH_POINT.code)  # its callers take 2 for a proof
        if request.sol == "-":
            write_out(format_sol(sol, problem.header))
        elif destination:
            destination.write(format_sol(sol, problem.header))

    lists_values = options.wantsol & (_PRINT_VARIABLES | _PRINT_DUALS)
    if request.json or result.diagnosis or lists_values or watched:
        for notice in problem.names_and_notices[1] if options.print_level else ():
            write_log(f"{printable(notice)}\n")
    if watched and options.print_level and not lists_values:
        from .showing import answer_lines

        write_log("".join(f"{printable(line)}\n" for line in answer_lines(model, problem, result)))
    if not request.ampl:
        _print_answer(write_log, problem, result, options)
    if request.json:
        from nlsolve.report.json_output import format_result

        write_out(format_result(result, problem.names_and_notices[0], reading_seconds))
    for error in errors:
        complain(str(error))
    if request.ampl and (destination or request.sol == "-"):
        return SOLVED
    if any(isinstance(error, ModelError) for error in errors):
        return BAD_INPUT
    return SOLVED if result.status.solved and not errors else NOT_SOLVED


def _tracer(stack: ExitStack, path: str) -> Callback:
    from nlsolve.report.json_output import format_iteration

    write = write_out if path == "-" else open_for_lines(stack, path)
    return lambda iteration: write(format_iteration(iteration))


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
