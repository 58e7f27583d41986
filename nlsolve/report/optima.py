"""The optima of many starts, for the log and the JSON."""

from nlsolve.model.problem import Names
from nlsolve.result import Result

_MOST_LISTED = 10
_PREFIX = "starts_"  # of the counts of how the starts ended


def optima_lines(result: Result) -> list[str]:
    """No line begins with a digit, which would pass for an iteration."""
    if not (endings := _endings(result)):
        return []
    parts = ", ".join(f"{count} {name}" for name, count in endings.items() if count)
    iterations = result.counts["all_iterations"]
    lines = ["", f"Starts: {sum(endings.values())}, in {iterations} iterations: {parts}."]
    if not result.optima:
        return [*lines, "No start reached an optimum."]
    lines.append(f"Distinct local optima: {len(result.optima)}. A better one may exist.")
    lines.append(f"  {'rank':<5}{'objective':>18}{'times found':>13}{'first by start':>16}")
    for rank, optimum in enumerate(result.optima[:_MOST_LISTED], 1):
        starts = optimum.starts
        lines.append(f"  #{rank:<4}{optimum.objective:18.10g}{len(starts):13}{starts[0]:16}")
    if rest := result.optima[_MOST_LISTED:]:
        lines.append(f"  and {len(rest)} more, up to {rest[-1].objective:.10g}")
    if endings["unbounded"]:
        lines.append("Warning: from some starts the objective improves without limit.")
    return lines


def optima_fields(result: Result, names: Names) -> dict[str, object]:
    if not _endings(result):
        return {}
    variables = [names.variable(j) for j in range(len(result.x))]
    listed = [
        {
            "objective": optimum.objective,
            "count": len(optimum.starts),
            "starts": optimum.starts,
            "variables": dict(zip(variables, optimum.x.tolist(), strict=True)),
        }
        for optimum in result.optima
    ]
    return {"optima": listed}


def _endings(result: Result) -> dict[str, int]:
    counts = result.counts.items()
    return {name.removeprefix(_PREFIX): n for name, n in counts if name.startswith(_PREFIX)}
