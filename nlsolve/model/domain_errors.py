"""Says what is undefined at a point, in the model's own names."""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Vector

_MOST_VARIABLES = 10


def domain_error(problem: CheckedProblem, x: Vector) -> dict[str, object]:
    """The function and the operation at fault, as an item of a diagnosis."""
    names = problem.extras.names()
    found = problem.extras.find_undefined and problem.extras.find_undefined(x)
    if not found:
        rows = np.flatnonzero(~np.isfinite(problem.constraints(x)))
        if len(rows) or not np.isfinite(problem.objective(x)):
            return {
                "name": names.row(rows[0]) if len(rows) else names.objective,
                "text": "no value",
            }
        return {"name": "the model", "text": "a derivative has no value"}
    operation = f"{found.operator}({', '.join(f'{value:g}' for value in found.arguments)})"
    values = [f"{names.variable(j)} = {x[j]:g}" for j in found.variables[:3]]
    where = f", where {', '.join(values)}{', ...' * (len(found.variables) > 3)}" if values else ""
    return {
        "name": names.objective if found.row is None else names.row(found.row),
        "text": f"{operation} has no {'derivative' if found.has_value else 'finite value'}{where}",
        "operator": found.operator,
        "arguments": list(found.arguments),
        "variables": [names.variable(j) for j in found.variables[:_MOST_VARIABLES]],
    }


def describe_undefined(problem: CheckedProblem, x: Vector) -> str:
    item = domain_error(problem, x)
    return f"error evaluating {item['name']}: {item['text']}"
