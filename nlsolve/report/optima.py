"""The optima of many starts, for the log and the JSON."""

from nlsolve.model.problem import Names
from nlsolve.result import Result


def optima_lines(result: Result) -> list[str]:
    return [
        f"Optimum {optimum.objective:.9g}, from {len(optimum.starts)} start(s)"
        for optimum in result.optima
    ]


def optima_fields(result: Result, names: Names) -> dict[str, object]:
    listed = [{"objective": o.objective, "count": len(o.starts)} for o in result.optima]
    return {"optima": listed} if listed else {}
