"""`--set`, `--lower` and `--upper`: limits that the command line changes in a model."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.model.limits import NO_BOUND
from nlsolve.model.lookup import Places
from nlsolve.support.text import exact
from nlsolve.verdict.intervals import describe_limits

from .usage import Edit, UsageError

if TYPE_CHECKING:
    from nlsolve.search.conflicts.explanation import Change

_LOWER, _UPPER = 0, 1
_NO_LIMIT = (("--lower", -math.inf), ("--upper", math.inf))


def named_number(flag: str, text: str) -> tuple[str, float]:
    """A name may have an = in it, as x[a=b] does. Only one side may be made infinite."""
    name, _, written = text.rpartition("=")
    try:
        number = float(written)
    except ValueError:
        number = math.nan
    if name and (math.isfinite(number) or (flag, number) in _NO_LIMIT):
        return name.strip(), number
    raise UsageError(f"{flag} needs NAME=NUMBER, not {text!r}")


def apply_edits(problem: NlProblem, edits: Sequence[Edit]) -> None:
    """The problem's notices then say what has changed."""
    places, n = Places(problem), len(problem.x_start)
    old = np.hstack([[problem.x_lower, problem.x_upper], [problem.c_lower, problem.c_upper]])
    new, moved = old.copy(), set[tuple[int, int]]()
    for flag, text in edits:
        name, number = named_number(flag, text)
        place = _find(problem, places, name)
        if (pairs := problem.extras.pairs) and place - n in pairs.rows:
            raise UsageError(f"{name} is a complementarity condition, which has no limit to move")
        if flag != "--set":
            sides = [_LOWER if flag == "--lower" else _UPPER]
        else:
            sides = [_LOWER, _UPPER] if place < n else _limited_sides(name, *old[:, place])
        if moved & (those := {(side, place) for side in sides}):
            raise UsageError(f"a limit of {name} is given twice")
        moved |= those
        new[sides, place] = number
    problem.x_lower, problem.x_upper = new[:, :n].copy()
    problem.c_lower, problem.c_upper = new[:, n:].copy()
    for place in sorted({place for _, place in moved}):
        now, before = (_described(*limits[:, place]) for limits in (new, old))
        problem.notices.append(f"Changed: {places.names[place]} is {now}; the file has {before}.")


def combined_edits(
    places: Places, given: Sequence[Edit], changes: Sequence["Change"]
) -> list[Edit]:
    """The edits that make those changes to a model that already has the `given` ones."""
    edits: dict[tuple[int, str], str] = {}
    for change in changes:
        place = change.position + places.n * (change.kind == "row")
        flag = "--set" if change.side == "equal" else f"--{change.side}"
        edits[place, flag] = f"{places.typable(place)}={exact(change.new)}"
    changed = {place for place, _ in edits}
    for flag, text in given:
        place = places.find(named_number(flag, text)[0])
        if not ((place, "--set") in edits or (flag == "--set" and place in changed)):
            edits.setdefault((place, flag), text)
    return [(flag, text) for (_, flag), text in edits.items()]


def _find(problem: NlProblem, places: Places, name: str) -> int:
    try:
        return places.find(name)
    except ModelError as error:
        raise UsageError(" ".join([str(error), *problem.names_and_notices[1]])) from None


def _limited_sides(name: str, lower: float, upper: float) -> list[int]:
    if lower == upper:
        return [_LOWER, _UPPER]
    if (lower > -NO_BOUND) == (upper < NO_BOUND):
        count = "two limits" if lower > -NO_BOUND else "no limit"
        raise UsageError(f"the row {name} has {count}; move one with --lower or --upper")
    return [_LOWER if lower > -NO_BOUND else _UPPER]


def _described(lower: float, upper: float) -> str:
    return describe_limits(lower, upper) if np.isfinite([lower, upper]).any() else "no limit"
