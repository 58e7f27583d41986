"""`nlsolve check`: any solver's answer against the test for success."""

import math
from pathlib import Path

from nlsolve.ampl.sol_reader import UNKNOWN_CODE, read_sol
from nlsolve.ampl.stub import find_stub
from nlsolve.nonsmooth.answers import judge_any_answer
from nlsolve.options.table import Options

from .arguments import UsageError
from .files import read_problem


def check_answer(model: str, path: Path | None, tolerance: float) -> tuple[dict[str, str], bool]:
    """What there is to say about the answer, by label, and whether it is optimal."""
    if path is None and model == "-":
        raise UsageError("name the .sol file when the model comes from standard input")
    problem = read_problem(model, Options())
    sol = read_sol(path or find_stub(model).beside("sol"), problem.header)
    if sol.objective_index > 0:
        problem = read_problem(model, Options(objno=sol.objective_index + 1))
    answer, stationarity = judge_any_answer(problem, sol.primals, sol.duals)
    m, found = problem.header.constraints, answer.accuracy
    primal, dual = answer.solution.residuals
    feasible, optimal = answer.feasible(tolerance), answer.optimal(tolerance)
    worst = ""
    if not feasible and len(answer.errors):
        names, i = problem.extras.names(), int(answer.errors.argmax())
        worst = f", worst at {names.row(i) if i < m else names.variable(i - m)}"
    verdict = "optimal" if optimal else "feasible, but not optimal"
    if not feasible:
        verdict = "not feasible" if primal < math.inf else "the model is undefined there"
    facts = {
        "solver's message": " ".join(sol.message.split()),
        "solver's code": "none" if sol.code == UNKNOWN_CODE else str(sol.code),
        "objective": f"{answer.solution.objective:.12g}",
        "primal residual": f"{primal:.2e}{worst}",
        "dual residual": f"{dual:.2e}"
        + ("" if len(sol.duals) == m else " (the file has no duals)"),
        "row error": f"{found.rows:.2e}",
        "column error": f"{found.columns:.2e}",
        "duality gap": f"{found.gap + found.overshoot:.2e}",
        **({"stationarity": stationarity} if stationarity and optimal else {}),
        "verdict": f"{verdict} (tolerance {tolerance:g})",
    }
    return facts, optimal
