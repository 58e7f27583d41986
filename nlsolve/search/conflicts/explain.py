"""All the conflicts of a model, and the changes that remove them."""

from collections.abc import Callable

import numpy as np

from nlsolve.errors import OptionError
from nlsolve.linalg.choice import require_factorization
from nlsolve.local.solve import Request
from nlsolve.model.problem import Problem
from nlsolve.options.integers import unused_notices
from nlsolve.options.table import Options
from nlsolve.result import PROVED_INFEASIBLE, Observer
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.explanation import Change, Explanation
from nlsolve.search.conflicts.iis import first_conflict, why_none
from nlsolve.search.conflicts.repair import Repair, find_repair
from nlsolve.search.conflicts.search import Found, find_conflict
from nlsolve.search.conflicts.trials import Trials
from nlsolve.support.budget import Budget

_OF_A_SOLVE = ("wantsol", "output_file", "run_sens", "compute_red_hessian", "global_search")


@np.errstate(all="ignore")
def explain_problem(
    problem: Problem, options: Options, say: Callable[[str], object], budget: Budget
) -> Explanation:
    """`say` is given lines of progress."""
    if refused := [name for name in _OF_A_SOLVE if name in options.changed]:
        raise OptionError(f"{refused[0]} is an option of a plain solve, not of explain.")
    require_factorization(options)
    if "relax_integrality" in options.given and not options.relax_integrality:
        raise OptionError("explain always relaxes integrality; leave relax_integrality out.")
    options = options.replace(relax_integrality=True)
    conditions = Conditions(problem, options)
    trials, discrete = Trials(conditions, options, budget, say), conditions.model.extras.discrete
    notes = unused_notices(options.changed, is_discrete=bool(discrete))
    if discrete:
        notes.append(f"{discrete.warning} All that is said here is of the model so relaxed.")

    say("Solving the model.")
    result, first = first_conflict(trials, Request(problem, options), Observer())
    repair, conflicts = None, list[Found]()
    if first:
        say(f"Found a conflict of {len(first.kept)} limit(s).")
        repair = find_repair(trials, options, first.kept)
        conflicts, complete = _every_conflict(trials, first, repair)
    if not conflicts:
        if trials.are_met(conditions.all):
            if not result.status.solved:
                notes.append(f"Its solve fails for another reason: {result.message}")
            message = f"The {'relaxed ' * bool(discrete)}problem is feasible."
            return Explanation(status="feasible", message=message, notes=notes)
        message = f"No conflict can be named: {why_none(trials, result)}."
        return Explanation(status="unknown", message=message, notes=notes)

    reason = "the search was cut short" if budget.is_spent() else "a solve failed"
    if not complete:
        notes.append(f"There may be more conflicts: {reason}.")
    if repair and not (repair.check or len(repair.changed)):
        repair = None
    notes += _doubts(conditions, repair) if repair else [f"No changes are given: {reason}."]
    if repair and not repair.check:
        notes.append(f"The changes are not checked: {reason}.")
    proved = result.proved_infeasible or any(found.proof for found in conflicts)
    return Explanation(
        status="infeasible" if proved else "locally_infeasible",
        message=PROVED_INFEASIBLE if proved else "The problem may be infeasible.",
        conflicts=[found.named(conditions) for found in conflicts],
        changes=_changes(conditions, repair) if repair else [],
        check=repair.check if repair else None,
        notes=notes,
    )


def _every_conflict(
    trials: Trials, first: Found, repair: Repair | None
) -> tuple[list[Found], bool]:
    """Each conflict gives up the members that the repair changes. Is the rest known to hold?"""
    conditions, conflicts = trials.conditions, list[Found]()
    kept = conditions.all
    found: Found | None = first
    while found:
        if found.proof or not trials.are_met(found.kept):
            conflicts.append(found)
            dropped = np.intersect1d(found.kept, repair.changed if repair else [])
            rows = found.kept[conditions.is_row[found.kept]]
            kept = np.setdiff1d(kept, next(d for d in (dropped, rows, found.kept) if len(d)))
        if trials.budget.is_spent():
            break
        trials.progress(f"Looking for conflict {len(conflicts) + 1}.")
        found = find_conflict(trials, kept)
    # A point found on the way may have disproved a conflict that was only local.
    standing = [found for found in conflicts if found.proof or not trials.are_met(found.kept)]
    return standing, trials.are_met(kept) and len(standing) == len(conflicts)


def _changes(conditions: Conditions, repair: Repair) -> list[Change]:
    members = map(conditions.member, repair.changed.tolist())
    return [
        Change(member.name, member.kind, member.position, member.side, member.limit or 0.0, new)
        for member, new in zip(members, repair.limits.tolist(), strict=True)
    ]


def _doubts(conditions: Conditions, repair: Repair) -> list[str]:
    doubts = []
    if not repair.least:
        doubts.append("Smaller changes may do: the solve failed when every limit could move.")
    elif conditions.pairs or not conditions.is_linear.all():
        doubts.append("The changes are a local minimum: far away, smaller ones may do.")
    if not repair.from_start:
        doubts.append("The changed model was solved from a feasible point, but not from its start.")
    return doubts
