"""Finds one conflict among some conditions, and leaves out all that it can spare."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nlsolve.search.conflicts import proofs
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.explanation import Conflict, Proof
from nlsolve.search.conflicts.trials import FEASIBLE, UNKNOWN, Trial, Trials
from nlsolve.support.arrays import Indices, Mask, max_norm

_INVOLVED = 1e-6  # a multiplier, in natural sizes, beside the largest


class Found(NamedTuple):
    kept: Indices
    proof: Proof | None
    irreducible: bool = False

    def named(self, trials: Trials, changed: Indices) -> Conflict:
        """Those to be changed come first, in their order, and then the others by weight."""
        conditions, kept = trials.conditions, self.kept
        rank = np.full(len(conditions.all), len(changed))
        rank[changed] = np.arange(len(changed))
        weights = np.round(trials.weights[kept] / (max_norm(trials.weights[kept]) or 1.0), 3)
        order = np.lexsort((kept, ~conditions.is_row[kept], -weights, rank[kept]))
        members = [conditions.member(k) for k in kept[order].tolist()]
        return Conflict(members, self.proof, self.irreducible)


def linear_conflict(
    conditions: Conditions, kept: Indices, stop: Callable[[], bool]
) -> Found | None:
    """It takes no nonlinear solve. Only the sign of a pair's row counts, so more may be spared."""
    if (found := proofs.crossed(conditions, kept)) is not None:
        return Found(found, "limits", True)
    if clash := proofs.linear(conditions, kept, stop):
        irreducible = clash.is_irreducible and not conditions.is_pair[clash.members].any()
        return Found(clash.members, "linear" if clash.is_proved else None, irreducible)
    return None


def find_conflict(trials: Trials, kept: Indices, known: Trial = UNKNOWN) -> Found | None:
    """`known` is what a solve has said of them all. `trials.are_met` tells why there is none."""
    conditions = trials.conditions
    if trials.are_met(kept):
        return None
    if not trials.is_relaxed:
        trial = trials.by_solving(kept)
        return reduced(trials, Found(kept, trial.proof)) if trial.verdict == "infeasible" else None
    found = linear_conflict(conditions, kept, trials.budget.is_spent)
    if not (found and found.proof) and trials.by_intervals(kept).proof:
        found = _filtered(trials, Found(kept, "intervals"), trials.by_intervals)
    if found:
        return reduced(trials, found)
    if conditions.are_linear(kept):  # a local solve's word on them is only a hint
        known = UNKNOWN

    # The multipliers of the least violation show which conditions matter.
    sizes, elastic = conditions.sizes, conditions.is_row & ~conditions.is_pair
    if least := trials.stretch(kept, np.where(elastic, 1 / sizes, np.inf)[kept]):
        trials.near, scores = least.x, least.pulls * sizes
        kept = kept[np.argsort(scores[kept], kind="stable")]
        trials.weights[kept] = scores[kept]
        for part in _suspects(conditions, kept, scores[kept] > _INVOLVED * scores.max()):
            if (trial := trials.by_solving(part)).verdict != "infeasible":
                continue
            # A part that seems infeasible says nothing if the whole can be solved from that point.
            if trial.proof or trials.by_solving(kept) != FEASIBLE:
                return reduced(trials, Found(part, trial.proof))
            break
    trial = trials.by_solving(kept)
    trial = known if trial == UNKNOWN else trial
    return reduced(trials, Found(kept, trial.proof)) if trial.verdict == "infeasible" else None


def _suspects(conditions: Conditions, kept: Indices, pulls: Mask) -> Iterator[Indices]:
    """Those that pull; and then with the idle bounds, which may keep them from a point far away."""
    yield kept[pulls]
    used = np.isin(conditions.places[kept], conditions.entries(kept[pulls])[0].columns)
    if (used & ~pulls).any() and not (used | pulls).all():
        yield kept[used | pulls]


def reduced(trials: Trials, found: Found) -> Found:
    if found.irreducible:
        return found
    trials.renew_patience(unless_begun=True)
    return _filtered(trials, found, trials.by_solving)


def _filtered(trials: Trials, found: Found, test: Callable[[Indices], Trial]) -> Found:
    """A deletion filter that drops runs of conditions. What is left is a conflict at all times."""
    kept, proof, _ = found
    needed, run, unsure, goal = 0, max(1, len(kept) // 4), list[int](), len(kept) / 2
    while needed < len(kept):
        if len(kept) - needed <= goal:  # half of the work is done, so it pays
            goal = (len(kept) - needed) / 2
            trials.renew_patience()
        if trials.budget.is_spent() or (test == trials.by_solving and trials.gives_up()):
            return Found(kept, proof)
        trials.progress(f"Conflict: {len(kept)} limits left, of which {needed} are needed.")
        run = min(run, len(kept) - needed)
        rest = np.delete(kept, slice(needed, needed + run))
        trial = test(rest)
        if trial.verdict == "infeasible" and (trial.proof or not proof):  # never lose a proof
            kept, proof, run = rest, trial.proof, 2 * run
        elif run > 1:
            run //= 2
        else:
            unsure += [] if trial == FEASIBLE else [int(kept[needed])]
            needed += 1
    # What could not be settled in a larger set may be now.
    if unsure and len(kept) < len(found.kept):
        return _filtered(trials, Found(kept, proof), test)
    return Found(kept, proof, not unsure)
