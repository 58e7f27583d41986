"""One solve as a modelling tool asks for it, shared by the command and the Pyomo plugin."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import Sol, gap_suffixes, sol_of
from nlsolve.errors import NlsolveError, OptionError
from nlsolve.linalg.choice import require_factorization
from nlsolve.options.integers import NOT_WITH_INTEGERS
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback, open_logs
from nlsolve.result import Result
from nlsolve.solver import solve
from nlsolve.support.budget import Budget
from nlsolve.support.text import printable

_NOTHING_WARM = (
    "Notice: the warm start has no multipliers to start from, as the model has no duals, "
    "ipopt_zL_in or ipopt_zU_in. In a shell, --start FILE.sol takes an earlier answer."
)


class Answer(NamedTuple):
    result: Result
    sol: Sol
    errors: Sequence[NlsolveError] = ()  # in what was asked for beyond the solution


def answer(
    problem: NlProblem,
    options: Options,
    write: Callable[[str], object],
    notices: Sequence[str],
    callbacks: Sequence[Callback] = (),
    *,
    budget: Budget | None = None,
    for_people: bool = False,
) -> Answer:
    require_factorization(options)
    is_searched = problem.discrete and not options.relax_integrality
    if is_searched and (options.run_sens or options.compute_red_hessian):
        raise OptionError(NOT_WITH_INTEGERS)
    notices = [*notices, *problem.notices_under(options)]
    if options.warm_start_init_point and not problem.has_warm_start:
        notices.append(_NOTHING_WARM)
    with open_logs(
        options, write, notices=notices, callbacks=callbacks, for_people=for_people
    ) as log:
        result = solve(problem, options, log, budget)
    sol = sol_of(result, problem)
    sol = sol._replace(suffixes=(*sol.suffixes, *gap_suffixes(result, problem, options)))
    if not (options.run_sens or options.compute_red_hessian):
        return Answer(result, sol)

    from nlsolve.sensitivity.sipopt import Sipopt

    found = Sipopt(problem, result, options)
    write("".join(f"{line}\n" for line in found.printout))
    # Clients look for the status on the message's second line, so all else goes on the first.
    remarks = "".join(f"Warning: {printable(str(error)).rstrip('.')}. " for error in found.errors)
    sol = sol._replace(message=remarks + sol.message, suffixes=(*sol.suffixes, *found.suffixes))
    return Answer(result, sol, found.errors)
