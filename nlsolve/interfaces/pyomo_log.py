"""The figures of a log, under the names that Pyomo's second Ipopt interface gives them."""

import re
from typing import Any

_ROW = re.compile(
    r"^ *(\d+)(r?) *(\S+)" + r" +(\S+)" * 6 + r" +(\d\S*\d)([a-zA-Z]?) *(\d+)( .*)?$", re.MULTILINE
)
_COLUMNS = ("objective", "inf_pr", "inf_du", "lg_mu", "d_norm", "lg_rg", "alpha_du", "alpha_pr")
_FINAL = {
    "Objective": "incumbent_objective",
    "Dual infeasibility": "dual_infeasibility",
    "Constraint violation": "constraint_violation",
    "Variable bound violation": "variable_bound_violation",
    "Complementarity": "complementarity_error",
    "Overall NLP error": "overall_nlp_error",
}
_NUMBER = r" +([-+]?(?:\d\S*|inf|nan))"


def iterations_in(log: str) -> list[dict[str, Any]]:
    rows = []
    for number, restoration, *cells, letter, trials, tags in _ROW.findall(log):
        try:
            figures = [None if cell == "-" else float(cell) for cell in cells]
        except ValueError:  # a line of the diagnosis, say
            continue
        row = {"iter": int(number), **dict(zip(_COLUMNS, figures, strict=True)), "ls": int(trials)}
        rows.append(
            {**row, "restoration": bool(restoration), "step_acceptance": letter or None}
            | ({"diagnostic_tags": tags.strip()} if tags.strip() else {})
        )
    return rows


def figures_in(log: str) -> dict[str, Any]:
    count = re.search(r"^Number of Iterations\.*: +(\d+)", log, re.MULTILINE)
    figures: dict[str, Any] = {"iteration_count": int(count[1]) if count else None}
    for label, name in _FINAL.items():
        if found := re.search(rf"^{label}\.*:{_NUMBER}{_NUMBER}$", log, re.MULTILINE):
            figures.setdefault("final_scaled_results", {})[name] = float(found[1])
            figures[name] = float(found[2])
    return figures


def seconds_in(log: str) -> dict[str, float]:
    found = re.findall(r"^Total seconds in (.*?) *= *([\d.]+)", log, re.MULTILINE)
    return {part: float(seconds) for part, seconds in found}
