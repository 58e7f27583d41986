"""`nlsolve explain`: the conflicts of an infeasible model, and the changes that remove them."""

import os
from collections.abc import Sequence

from nlsolve.options.gathering import gather_options
from nlsolve.report.json_output import format_object
from nlsolve.result import Status
from nlsolve.search.conflicts.explain import explain_problem
from nlsolve.search.conflicts.explanation import Explanation
from nlsolve.support.text import printable

from .files import read_problem
from .mistakes import names_a_model
from .tables import show_table
from .terminal import NOT_SOLVED, SOLVED, complain, write_out
from .usage import UsageError

_MOST_ROWS = 50
_SIDES = {"lower": "lower limit", "upper": "upper limit", "equal": "value"}


def run_explain(model: str, assignments: list[str], as_json: bool) -> int:
    if any(names_a_model(word) for word in assignments):
        raise UsageError("explain takes one model at a time")
    options, notices = gather_options(assignments, os.environ, False)
    problem = read_problem(model, options)
    for notice in [*notices, *problem.names_and_notices[1]]:
        complain(notice)
    say = complain if options.print_level else lambda _: None
    with (budget := options.budget()).interruptible(as_command=True):
        found = explain_problem(problem, options, say, budget)
    if as_json:
        write_out(_as_json(found))
    else:
        _show(found)
    return NOT_SOLVED if found.status == "unknown" else SOLVED


def _as_json(found: Explanation) -> str:
    check = found.check
    return format_object(
        status=found.status,
        message=found.message,
        conflicts=[
            conflict._asdict() | {"members": [member._asdict() for member in conflict.members]}
            for conflict in found.conflicts
        ],
        changes=[change._asdict() for change in found.changes],
        check=check and {"status": check.status.name.lower(), "objective": check.objective},
        notes=found.notes,
    )


def _show(found: Explanation) -> None:
    write_out(f"{printable(found.message)}\n" + "\n" * bool(found.conflicts))
    for number, conflict in enumerate(found.conflicts, 1):
        write_out(f"Conflict {number}. {conflict.summary}:\n")
        _show_some("", (), [(member.name, member.kind, member.text) for member in conflict.members])
    if found.changes:
        rows = [
            (c.name, f"{c.kind}'s {_SIDES[c.side]}", _exact(c.old), _exact(c.new))
            for c in found.changes
        ]
        title = f"Changes that {'' if found.check else 'may '}make it feasible"
        _show_some(title, ("Name", "What", "Old", "New"), rows)
    if check := found.check:
        unbounded = check.status is Status.UNBOUNDED
        outcome = "is unbounded" if unbounded else f"solves, with objective {check.objective:.9g}"
        write_out(f"Checked: with these changes the model {outcome}.\n")
    write_out("".join(f"{printable(note)}\n" for note in found.notes))


def _exact(number: float) -> str:
    return repr(number).removesuffix(".0")


def _show_some(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if (more := len(rows) - _MOST_ROWS) > 0:
        rows = [*rows[:_MOST_ROWS], ("...", f"{more:,} more, which --json lists")]
    show_table(title, headings, rows)
