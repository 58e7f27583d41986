"""The changes that make a model feasible, and then the conflicts that call for them."""

from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.errors import OptionError
from nlsolve.linalg.choice import require_factorization
from nlsolve.local.solve import Request
from nlsolve.model.problem import Problem
from nlsolve.options.integers import unused_notices
from nlsolve.options.table import Options
from nlsolve.result import PROVED_INFEASIBLE, Observer
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.costs import Wishes, costs_of, protected
from nlsolve.search.conflicts.explanation import Change, Explanation
from nlsolve.search.conflicts.iis import Look, first_look, look_with_integers, why_none
from nlsolve.search.conflicts.integer_trials import IntegerTrials
from nlsolve.search.conflicts.repair import Repair, find_repair
from nlsolve.search.conflicts.search import Found, find_conflict
from nlsolve.search.conflicts.trials import Trials
from nlsolve.support.arrays import Mask, Vector
from nlsolve.support.budget import Budget

_OF_A_SOLVE = ("wantsol", "output_file", "run_sens", "compute_red_hessian", "global_search")
_OF_AN_OPTIMUM = ("cutoff", "max_solutions", "bestbound", "return_mipgap")
# The work in which a conflict must be halved: so many times the first solve's, or at least this.
_PATIENCE, _LEAST_PATIENCE = 2.0, 1000.0


@np.errstate(all="ignore")
def explain_problem(
    problem: Problem,
    options: Options,
    say: Callable[[str], object],
    budget: Budget,
    wishes: Wishes | None = None,
) -> Explanation:
    """`say` is given lines of progress."""
    conditions, wishes = Conditions(problem, options), wishes or Wishes()
    discrete = conditions.model.extras.discrete
    has_integers = bool(discrete) and not options.relax_integrality
    _refuse(options, _OF_A_SOLVE + _OF_AN_OPTIMUM * has_integers)
    costs = costs_of(conditions, wishes)
    notes = [] if has_integers else unused_notices(options.changed, is_discrete=bool(discrete))
    if discrete and not has_integers:
        notes.append(f"{discrete.warning} All that is said here is of the model so relaxed.")

    # 1. Is it feasible? With integers, the relaxation is asked first.
    say("Solving the model.")
    relaxed = options.replace(relax_integrality=True)
    trials = Trials(conditions, relaxed, budget, say)
    look = first_look(trials, Request(problem, relaxed), Observer())
    whole = IntegerTrials(conditions, options, budget, say) if has_integers else None
    if whole and trials.are_met(conditions.all):
        say("Searching for an integer point.")
        trials, look = whole, look_with_integers(whole, whole.first_point(problem, options))
    if not options.iisfind:
        trials.be_patient_for(max(_LEAST_PATIENCE, _PATIENCE * trials.work))

    # 2. The changes, and 3. the conflicts.
    repair, conflicts, complete = None, list[Found](), False
    if look.is_open:
        repair = _repair(trials, whole, options, costs, look)
        conflicts, complete = _every_conflict(trials, look.conflict(trials), repair)
    if not conflicts and whole and trials is not whole and trials.are_met(conditions.all):
        trials, look = whole, look_with_integers(whole, whole.first_point(problem, options))
        conflicts, complete = _every_conflict(trials, look.conflict(trials), repair)
    if not conflicts:
        return _without_conflict(trials, look, notes)

    if repair and not (repair.check or len(repair.changed)):
        repair = None
    is_protected = protected(conditions, wishes)
    notes += _doubts(trials, repair, conflicts, complete, is_protected)
    if whole:
        notes += _on_integers(trials, repair)
    proved = look.result.proved_infeasible or any(found.proof for found in conflicts)
    ranks = repair.changed if repair else conditions.all[:0]
    return Explanation(
        status="infeasible" if proved else "locally_infeasible",
        message=PROVED_INFEASIBLE if proved else "The problem may be infeasible.",
        conflicts=[found.named(trials, ranks) for found in conflicts],
        changes=_changes(conditions, repair) if repair else [],
        check=repair.check if repair else None,
        notes=notes,
    )


def _refuse(options: Options, names: tuple[str, ...]) -> None:
    if refused := [name for name in names if name in options.changed]:
        raise OptionError(f"{refused[0]} is an option of a plain solve, not of explain.")
    require_factorization(options)


def _repair(
    trials: Trials, whole: Trials | None, options: Options, costs: Vector, look: Look
) -> Repair | None:
    """Changes for the relaxation are the last resort, as they may not be enough."""
    suspects = look.found.kept if look.found else None
    repair = find_repair(whole, options, costs, suspects) if whole else None
    if trials is not whole and not (repair and repair.check):
        repair = find_repair(trials, options.replace(relax_integrality=True), costs, suspects)
    return repair


def _every_conflict(
    trials: Trials, first: Found | None, repair: Repair | None
) -> tuple[list[Found], bool]:
    """Each conflict gives up the members that the repair changes. Is the rest known to hold?"""
    conditions, conflicts = trials.conditions, list[Found]()
    kept, found = conditions.all, first
    if first and repair and repair.check:  # only now, as it holds merely to a solve's tolerance
        trials.offer(repair.check.x, np.setdiff1d(kept, repair.changed))
    while found:
        if found.proof or not trials.are_met(found.kept):
            trials.say(f"Found a conflict of {len(found.kept)} limit(s).")
            conflicts.append(found)
            dropped = np.intersect1d(found.kept, repair.changed if repair else [])
            rows = found.kept[conditions.is_row[found.kept]]
            kept = np.setdiff1d(kept, next(d for d in (dropped, rows, found.kept) if len(d)))
        if trials.budget.is_spent():
            break
        found = find_conflict(trials, kept)
    # A point found on the way may have disproved a conflict that was only local.
    standing = [found for found in conflicts if found.proof or not trials.are_met(found.kept)]
    return standing, trials.are_met(kept) and len(standing) == len(conflicts)


def _without_conflict(trials: Trials, look: Look, notes: list[str]) -> Explanation:
    if not trials.are_met(trials.conditions.all):
        message = f"No conflict can be named: {why_none(trials, look.result)}."
        return Explanation(status="unknown", message=message, notes=notes)
    if trials.is_relaxed and not look.result.status.solved:
        notes.append(f"Its solve fails for another reason: {look.result.message}")
    is_relaxed = trials.is_relaxed and bool(trials.conditions.model.extras.discrete)
    message = f"The {'relaxed ' * is_relaxed}problem is feasible."
    return Explanation(status="feasible", message=message, notes=notes)


def _changes(conditions: Conditions, repair: Repair) -> list[Change]:
    members = map(conditions.member, repair.changed.tolist())
    return [
        Change(member.name, member.kind, member.position, member.side, member.limit or 0.0, new)
        for member, new in zip(members, repair.limits.tolist(), strict=True)
    ]


def _doubts(
    trials: Trials, repair: Repair | None, conflicts: list[Found], complete: bool, stays: Mask
) -> Iterator[str]:
    reason = "the search was cut short" if trials.budget.is_spent() else "a solve failed"
    if not complete:
        yield f"There may be more conflicts: {reason}."
    if trials.has_given_up:
        yield "Shrinking a conflict stopped paying; iisfind=yes goes on until none can be spared."
    if not repair:
        hopeless = [k for k, found in enumerate(conflicts, 1) if stays[found.kept].all()]
        reason = f"all limits of conflict {hopeless[0]} are protected" if hopeless else reason
        yield f"No changes are given: {reason}."
        return
    if not repair.all_free:
        yield "Smaller changes may do: the solve failed when every limit could move."
    elif not repair.is_least:
        yield "The changes are a local minimum: far away, smaller ones may do."
    if not repair.from_start:
        yield "The changed model was solved from a feasible point, but not from its start."
    if not repair.check:
        yield f"The changes are not checked: {reason}."


def _on_integers(trials: Trials, repair: Repair | None) -> Iterator[str]:
    if trials.is_relaxed:
        yield "The conflicts hold even without integrality. With it, fewer limits may clash."
    else:
        yield "Without integrality the model is feasible. Binaries count as 0 or 1 in any conflict."
    if repair and repair.is_relaxed:
        yield "The changes ignore integrality, so they may not be enough."
