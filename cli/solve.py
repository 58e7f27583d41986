"""One solve: from the request to the log, the .sol file and the exit code."""

from nlsolve import __version__
from nlsolve.ampl.nl import read_nl
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import Sol, format_sol
from nlsolve.linalg import feral_ldl
from nlsolve.options import Options
from nlsolve.report.log import Log, format_ending
from nlsolve.solver import solve

from .arguments import Request
from .files import model_paths, write_atomically
from .terminal import NOT_SOLVED, SOLVED, write_out


def run(stub: str, request: Request) -> int:
    options = Options(**request.options)
    nl_path, sol_path = model_paths(stub)
    model = read_nl(nl_path)
    problem = NlProblem(model, options.objno if "objno" in options.given else None)
    header = model.header
    del model  # the expression graph is large, and no longer needed

    notices = options.notices()
    warning = ""
    if header.integer_variables:
        warning = f"Warning: {header.integer_variables} integer variables are relaxed."
        notices.append(warning)
    write_out("".join(f"{notice}\n" for notice in notices))
    result = solve(problem, options, Log(write_out, options, feral_ldl.NAME))
    write_out(format_ending(result))

    solution = result.solution
    sol = Sol(
        message=f"{warning}\nnlsolve {__version__}: {result.status.message}",
        code=result.status.code,
        objective_index=problem.objno - 1 if problem.objno else 0,
        primals=solution.x,
        duals=solution.duals,
        variable_suffixes={"ipopt_zU_out": solution.z_upper, "ipopt_zL_out": solution.z_lower},
    )
    write_atomically(sol_path, format_sol(sol, header))
    return SOLVED if request.ampl or result.status.solved else NOT_SOLVED
