"""`nlsolve explain`: the changes that make a model feasible, and the conflicts behind them."""

import os
from collections.abc import Sequence
from itertools import chain

from nlsolve.model.lookup import Places
from nlsolve.options.gathering import gather_options
from nlsolve.report.json_output import format_object
from nlsolve.result import Result, Status
from nlsolve.search.conflicts.costs import Wishes
from nlsolve.search.conflicts.explain import explain_problem
from nlsolve.search.conflicts.explanation import Explanation
from nlsolve.support.text import exact, printable

from .edits import combined_edits
from .files import is_stream, read_problem
from .mistakes import names_a_model, quoted, refuse_values_as_options
from .tables import show_table
from .terminal import NOT_SOLVED, SOLVED, complain, write_out
from .usage import Edit, UsageError

_MOST_ROWS, _MOST_DOUBTFUL_ROWS = 50, 10
_SIDES = {"lower": "lower limit", "upper": "upper limit", "equal": "value"}


def run_explain(
    model: str, assignments: list[str], wishes: Wishes, edits: list[Edit], as_json: bool
) -> int:
    if any(names_a_model(word) for word in assignments):
        raise UsageError("explain takes one model at a time")
    refuse_values_as_options(model, assignments)
    options, notices = gather_options(assignments, os.environ, False)
    problem = read_problem(model, options, edits)
    for notice in [*notices, *problem.names_and_notices[1]]:
        complain(notice)
    say = complain if options.print_level else lambda _: None
    with (budget := options.budget()).interruptible(as_command=True):
        found = explain_problem(problem, options, say, budget, wishes)
    flags = list(chain(*combined_edits(Places(problem), edits, found.changes)))
    if as_json:
        write_out(_as_json(found, flags if found.changes else []))
    else:
        relaxing = ["relax_integrality=yes"] * options.relax_integrality
        _show(found, quoted("nlsolve", "MODEL" if is_stream(model) else model, *flags, *relaxing))
    return NOT_SOLVED if found.status == "unknown" else SOLVED


def _as_json(found: Explanation, flags: list[str]) -> str:
    check = found.check
    return format_object(
        status=found.status,
        message=found.message,
        changes=[change._asdict() for change in found.changes],
        flags=flags,
        check=check and {"status": check.status.name.lower(), "objective": check.objective},
        conflicts=[
            conflict._asdict() | {"members": [member._asdict() for member in conflict.members]}
            for conflict in found.conflicts
        ],
        notes=found.notes,
    )


def _show(found: Explanation, command: str) -> None:
    write_out(f"{printable(found.message)}\n" + "\n" * bool(found.conflicts))
    if found.changes:
        rows = [
            (c.name, f"{c.kind}'s {_SIDES[c.side]}", exact(c.old), exact(c.new))
            for c in found.changes
        ]
        title = f"Changes that {'' if found.check else 'may '}make it feasible"
        _show_some(title, ("Name", "What", "Old", "New"), rows, _MOST_ROWS)
        lead = (
            f"Checked: with these changes the model {_outcome(found.check)}."
            if found.check
            else "To try them:"
        )
        write_out(f"{lead}\n  {printable(command)}\n\n")
    for number, conflict in enumerate(found.conflicts, 1):
        write_out(f"Conflict {number}. {conflict.summary}:\n")
        members = [(member.name, member.kind, member.text) for member in conflict.members]
        _show_some("", (), members, _MOST_ROWS if conflict.irreducible else _MOST_DOUBTFUL_ROWS)
    write_out("".join(f"{printable(note)}\n" for note in found.notes))


def _outcome(check: Result) -> str:
    if check.status is Status.UNBOUNDED:
        return "is unbounded"
    outcome = "solves" if check.status.solved else "has a feasible point"
    return f"{outcome}, with objective {check.objective:.9g}"


def _show_some(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], most: int
) -> None:
    if (more := len(rows) - most) > 0:
        rows = [*rows[:most], ("...", f"{more:,} more, which --json lists")]
    show_table(title, headings, rows)
