"""`nlsolve check`: any solver's answer against the unscaled optimality test."""

from pathlib import Path

import numpy as np

from nlsolve.ampl.sol_reader import UNKNOWN_CODE, read_sol
from nlsolve.ampl.stub import find_stub
from nlsolve.options.table import Options
from nlsolve.verdict.optimality import assess_answer, violations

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
    answer = assess_answer(problem, sol.primals, sol.duals)
    m = problem.header.constraints
    with np.errstate(all="ignore"):
        rows = violations(answer.constraints, problem.c_lower, problem.c_upper)
        misses = np.append(rows, violations(answer.x, problem.x_lower, problem.x_upper))
    primal, dual = answer.residuals
    worst = ""
    if primal > tolerance and len(misses):
        names, i = problem.extras.names(), int(misses.argmax())
        worst = f", worst at {names.row(i) if i < m else names.variable(i - m)}"
    verdict = "optimal" if dual <= tolerance else "feasible, but not optimal"
    if primal > tolerance:
        verdict = "not feasible" if primal < np.inf else "the model is undefined there"
    facts = {
        "solver's message": " ".join(sol.message.split()),
        "solver's code": "none" if sol.code == UNKNOWN_CODE else str(sol.code),
        "objective": f"{answer.objective:.12g}",
        "primal residual": f"{primal:.2e}{worst}",
        "dual residual": f"{dual:.2e}"
        + ("" if len(sol.duals) == m else " (the file has no duals)"),
        "verdict": f"{verdict} (tolerance {tolerance:g})",
    }
    return facts, max(primal, dual) <= tolerance
