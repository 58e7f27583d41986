"""The end of a solve with products: on one branch, and then on those that meet it there."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Outcome
from nlsolve.local.nonsmooth.stages import Stages, start_at
from nlsolve.result import Status
from nlsolve.support.arrays import Mask, Vector
from nlsolve.transforms.rewriting import Rewriting
from nlsolve.verdict.products import BOULIGAND, STRONG, Corners
from nlsolve.verdict.residuals import assess

_GAIN = 1e-6  # the least relative fall of the objective that counts
_ROUNDING = 1e-13  # a side that is a row is 0 only as nearly as that row holds
_FEW_CORNERS = 3  # so many have all their branches tried
_MOST_IN_VAIN = 7


class Ending(NamedTuple):
    outcome: Outcome
    stationarity: str | None = None


class Branches:
    """Sides are measured in `units`, and the objective in `objective_unit`."""

    def __init__(
        self, stages: Stages, rewriting: Rewriting, units: Vector, objective_unit: float
    ) -> None:
        self._stages, self._units, self._objective_unit = stages, units, objective_unit
        self._problem, self._products = rewriting.problem, rewriting.products

    def finish(self, start: Start, *, thorough: bool = False) -> Ending:
        """Solve on the branch nearest to the start, and move on while another is better."""
        held = self._products.nearest_branch(start.x, self._units)
        self._stages.say("Complementarity: one side of each pair is held at 0.")
        best = self._solve(held, start)
        if thorough and not best.status.solved and not self._stages.progress.limit_reached():
            best = self._stages.thorough(self._products.on_branch(self._problem, held), start)
        while best.status.solved:
            held, ending = self._step(held, best)
            if ending.stationarity:
                return ending
            best = ending.outcome
        return Ending(best)

    def corners(self, outcome: Outcome) -> Corners:
        return Corners(self._problem, self._products, outcome.solution, self._units)

    def improves(self, found: Outcome, on: Outcome) -> bool:
        if found.status is Status.UNBOUNDED:
            return found.feasible
        return found.status.solved and found.minimised < on.minimised and not self._ties(found, on)

    def _ties(self, found: Outcome, best: Outcome) -> bool:
        margin = _GAIN * max(self._objective_unit, abs(best.minimised))
        return found.status.solved and abs(found.minimised - best.minimised) <= margin

    def _solve(self, held: Mask, start: Start) -> Outcome:
        stages, branch = self._stages, self._products.on_branch(self._problem, held)
        warm = partial(stages.brief, branch, warm_start_init_point=True)
        tight = min(_ROUNDING, stages.options.constr_viol_tol)
        found = warm(Start(start.x, start.duals), constr_viol_tol=tight)
        if found.status is Status.ACCEPTABLE and not stages.progress.limit_reached():
            again = warm(start_at(found.solution))  # it may have missed only that tolerance
            return again if again.status is Status.OPTIMAL else found
        return found

    def _step(self, held: Mask, best: Outcome) -> tuple[Mask, Ending]:
        """A better branch and its outcome, or else this one with its kind of stationarity."""
        stages, corners = self._stages, self.corners(best)
        here = Start(best.solution.x, best.solution.duals)
        if corners.stationarity == STRONG or stages.progress.limit_reached():
            return held, Ending(best, corners.stationarity)

        # The multipliers may be to blame, as they are not unique. If not, this shows a way down.
        stages.say(f"Complementarity: {corners.found.sum()} pair(s) with both sides 0 are let go.")
        loose = self._solve(held & ~corners.found, here)
        if self._ties(loose, best):
            branch = self._products.on_branch(self._problem, held)
            other = best._replace(solution=assess(branch, here.x, loose.solution.duals))
            fits = other.solution.residuals.dual <= max(best.solution.residuals.dual, _GAIN)
            if fits and self.corners(other).stationarity == STRONG:
                return held, Ending(other, STRONG)

        hints = [np.logical_or(*corners.leaving & held)]
        if loose.status.solved:
            nearest = self._products.nearest_branch(loose.solution.x, self._units)
            hints.insert(0, corners.found & (nearest != held)[0])
        confirmed = 1
        for flipped in islice(_flips(corners.found, hints), _MOST_IN_VAIN):
            if stages.progress.limit_reached():
                break
            stages.say(f"Complementarity: the other branch of {flipped.sum()} of those pairs.")
            found = self._solve(held ^ flipped, here)
            if self.improves(found, best):
                return held ^ flipped, Ending(found)
            confirmed += self._ties(found, best)
        all_tried = confirmed == 2 ** int(corners.found.sum())
        return held, Ending(best, BOULIGAND if all_tried else corners.stationarity)


def _flips(corners: Mask, hints: list[Mask]) -> Iterator[Mask]:
    """Distinct sets of corners: the hints, then all sets if they are few, or else single ones."""
    places, numbers = np.flatnonzero(corners), np.arange(len(corners))
    subsets = np.flatnonzero(np.any(hints, axis=0))[:_MOST_IN_VAIN, None].tolist()
    if len(places) <= _FEW_CORNERS:
        subsets = [places[list(bits)] for bits in product((False, True), repeat=len(places))]
    seen = set()
    for flipped in (*hints, *(np.isin(numbers, subset) for subset in subsets)):
        if flipped.any() and flipped.tobytes() not in seen:
            seen.add(flipped.tobytes())
            yield flipped
