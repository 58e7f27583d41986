"""`nlsolve check`: any solver's answer against the test for success."""

import math
from pathlib import Path

from nlsolve.ampl.sol_reader import UNKNOWN_CODE, parse_sol, read_sol
from nlsolve.ampl.stub import find_stub
from nlsolve.local.nonsmooth.answers import judge_any_answer
from nlsolve.options.table import Options
from nlsolve.report.json_output import format_object

from .files import problem_of, read_model, read_standard_input
from .tables import show_table
from .terminal import NOT_SOLVED, SOLVED, write_out
from .usage import Edit, UsageError


def run_check(
    model: str, path: str | None, tolerance: float, as_json: bool, relaxed: bool, edits: list[Edit]
) -> int:
    if path in (None, "-") and model == "-":
        raise UsageError("name the .sol file when the model comes from standard input")
    problem = problem_of(data := read_model(model), model, Options(), edits)
    if path == "-":
        sol = parse_sol(read_standard_input("the answer"), "standard input", problem.header)
    else:
        sol = read_sol(Path(path) if path else find_stub(model).beside("sol"), problem.header)
    if sol.objective_index > 0:
        problem = problem_of(data, model, Options(objno=sol.objective_index + 1), edits)
    discrete: dict[str, object] = {}  # the further fields of the JSON
    discrete_facts: dict[str, str] = {}
    if problem.discrete and not relaxed:
        from nlsolve.search.integers.answers import judge_with_integers
        from nlsolve.search.integers.convexity import convexity_of

        answer, stationarity, missed = judge_with_integers(problem, sol.primals, sol.duals)
        word, phrase = convexity_of(problem)
        discrete = {"integrality_error": missed, "convexity": word}
        discrete_facts = {"integrality error": f"{missed:.2e}", "convexity": phrase}
    else:
        answer, stationarity = judge_any_answer(problem, sol.primals, sol.duals)
    m, found = problem.header.constraints, answer.accuracy
    primal, dual = answer.solution.residuals
    feasible, optimal = answer.feasible(tolerance), answer.optimal(tolerance)
    worst = None
    if not feasible and len(answer.errors):
        names, i = problem.extras.names(), int(answer.errors.argmax())
        worst = names.row(i) if i < m else names.variable(i - m)
    verdict = "optimal" if optimal else "feasible, but not optimal"
    if optimal and discrete:  # one point cannot show that no other choice is better
        verdict = "optimal with its integers fixed"
    if not feasible:
        verdict = "not feasible" if primal < math.inf else "the model is undefined there"
    facts = {
        "solver's message": " ".join(sol.message.split()),
        "solver's code": "none" if sol.code == UNKNOWN_CODE else str(sol.code),
        "objective": f"{answer.solution.objective:.12g}",
        "primal residual": f"{primal:.2e}" + (f", worst at {worst}" if worst else ""),
        "dual residual": f"{dual:.2e}"
        + ("" if len(sol.duals) == m else " (the file has no duals)"),
        "row error": f"{found.rows:.2e}",
        "column error": f"{found.columns:.2e}",
        "duality gap": f"{found.gap + found.overshoot:.2e}",
        **({"stationarity": stationarity} if stationarity and optimal else {}),
        **discrete_facts,
        "verdict": f"{verdict} (tolerance {tolerance:g})",
    }
    if as_json:
        fields = format_object(
            verdict=verdict,
            feasible=bool(feasible),
            optimal=bool(optimal),
            tolerance=tolerance,
            message=facts["solver's message"],
            code=None if sol.code == UNKNOWN_CODE else sol.code,
            objective=answer.solution.objective,
            residuals=answer.solution.residuals._asdict(),
            worst=worst,
            has_duals=len(sol.duals) == m,
            row_error=found.rows,
            column_error=found.columns,
            duality_gap=found.gap + found.overshoot,
            stationarity=facts.get("stationarity"),
            **discrete,
        )
        write_out(fields)
    else:
        show_table("Answer", (), facts.items())
    return SOLVED if optimal else NOT_SOLVED
