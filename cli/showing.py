"""The end of a solve on a terminal: the answer by name, or how to see it."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.result import Result
from nlsolve.support.arrays import Vector
from nlsolve.support.text import printable

_MOST_LINES = 30
_ACTIVE = 1e-6  # the distance from a limit, relative to that or to 1


def answer_lines(problem: NlProblem, result: Result) -> Iterator[str]:
    if len(result.x) > _MOST_LINES:
        yield ""
        yield f"To see the {len(result.x):,} variables and the duals, add wantsol=7 or --csv FILE."
        return
    names = problem.extras.names()
    bounds = _limits_met(result.x, problem.x_lower, problem.x_upper, "bound", "fixed")
    yield from _table(
        ("variable", "value", ""),
        [(names.variable(j), f"{value:z.8g}", bounds[j]) for j, value in enumerate(result.x)],
    )
    limits = _limits_met(result.constraints, problem.c_lower, problem.c_upper, "limit", "equality")
    active = [
        (names.row(i), f"{result.constraints[i]:z.8g}", f"{result.duals[i]:z.8g}", limit)
        for i, limit in enumerate(limits)
        if limit
    ]
    if len(active) > _MOST_LINES:
        yield from ("", f"To see the duals of the {len(active):,} active rows, add wantsol=5.")
    elif active:
        yield from _table(("active row", "value", "dual", ""), active)


def _limits_met(values: Vector, lower: Vector, upper: Vector, noun: str, equal: str) -> list[str]:
    below, above = values - lower, upper - values
    near = np.minimum(below, above) <= _ACTIVE * np.minimum(
        np.maximum(np.abs(values), 1), upper - lower
    )
    side = np.where(below <= above, f"at its lower {noun}", f"at its upper {noun}")
    labels: list[str] = np.where(lower == upper, equal, np.where(near, side, "")).tolist()
    return labels


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for name, *numbers, remark in cells:
        aligned = map(str.rjust, numbers, widths[1:])
        yield "  ".join(["", name.ljust(widths[0]), *aligned, remark]).rstrip()
