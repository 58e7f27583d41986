"""One solve: from the request to the options, the model and the places for the answer."""

import os
from pathlib import Path
from time import perf_counter

from nlsolve.errors import NlsolveError
from nlsolve.options.gathering import gather_options
from nlsolve.options.table import Options

from .arguments import Request
from .files import (
    Destination,
    Job,
    is_same_file,
    problem_of,
    protect_model,
    read_model,
    sol_destination,
)
from .launch import importing_solver
from .terminal import complain
from .usage import UsageError

_WRITE_SOL = 1  # the bit of wantsol
_LONG_TO_READ = 500_000  # bytes


def run(model: str, request: Request) -> int:
    # A client that asks for a .sol must not find an old one, even if its options are refused.
    destination = sol_destination(model, request) if request.ampl else None
    words = ["warm_start_init_point=yes"] * bool(request.start) + request.assignments
    options, notices = gather_options(words, os.environ, request.echo, request.role)
    _protect_inputs(model, request, options)
    if not request.ampl:
        destination = _destination(model, request, options)
    table = Destination(Path(request.csv)) if request.csv and request.csv != "-" else None
    began = perf_counter()
    data = read_model(model)
    with importing_solver(meanwhile=len(data) > _LONG_TO_READ):
        problem = problem_of(data, model, options, request.edits)
    del data
    if request.start:
        from .starting import start_from

        start_from(problem, request.start)
    seconds = perf_counter() - began
    if table:
        table.discard_old()
    # Callers of a continuous solver, such as MindtPy, count on getting the relaxation.
    is_open = problem.discrete and "relax_integrality" not in options.given
    if is_open and not options.global_search and request.role in ("ipopt", "path"):
        options = options.replace(relax_integrality=True)

    from .answering import solve_and_answer

    return solve_and_answer(
        Job(model, request, options, notices, problem, seconds, destination, table)
    )


def _protect_inputs(model: str, request: Request, options: Options) -> None:
    outputs = [path for path in (request.trace, request.csv, options.output_file) if path]
    protect_model(model, *outputs)
    if request.start and any(is_same_file(Path(request.start), path) for path in outputs):
        raise UsageError(f"{request.start} is the start, and would be overwritten")
    if request.csv not in (None, "-") and [*outputs, request.sol].count(request.csv) > 1:
        raise UsageError(f"{request.csv} is named for two of the results")


def _destination(model: str, request: Request, options: Options) -> Destination | None:
    """One who has asked for the answer in another form gets it, with or without a .sol."""
    is_asked = request.sol or request.always_write
    try:
        return sol_destination(model, request) if is_asked or options.wantsol & _WRITE_SOL else None
    except NlsolveError as error:
        if is_asked or not (request.json or request.csv):
            raise
        complain(f"no .sol file is written: {error}")
        return None
