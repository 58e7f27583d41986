"""The end of a solve with products: on one branch, and then on those that meet it there."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.start import Start
from nlsolve.result import Status
from nlsolve.strategies.attempt import Outcome
from nlsolve.strategies.stages import Stages
from nlsolve.support.arrays import Mask, Vector
from nlsolve.transforms.rewriting import Rewriting
from nlsolve.verdict.products import BOULIGAND, STRONG, Corners
from nlsolve.verdict.residuals import assess

_GAIN = 1e-6  # the least relative fall of the objective that counts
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
        margin = _GAIN * max(self._objective_unit, abs(on.minimised))
        return found.status.solved and found.minimised < on.minimised - margin

    def _solve(self, held: Mask, start: Start) -> Outcome:
        branch = self._products.on_branch(self._problem, held)
        return self._stages.brief(branch, Start(start.x, start.duals), warm_start_init_point=True)

    def _step(self, held: Mask, best: Outcome) -> tuple[Mask, Ending]:
        """A better branch and its outcome, or else this one with its kind of stationarity."""
        stages, corners = self._stages, self.corners(best)
        here = Start(best.solution.x, best.solution.duals)
        if corners.stationarity == STRONG or stages.progress.limit_reached():
            return held, Ending(best, corners.stationarity)

        # The multipliers may be to blame, as they are not unique. If not, this shows a way down.
        stages.say(f"Complementarity: {corners.found.sum()} pair(s) with both sides 0 are let go.")
        loose = self._solve(held & ~corners.found, here)
        if loose.status.solved and not self.improves(loose, best):
            branch = self._products.on_branch(self._problem, held)
            solution = assess(branch, here.x, loose.solution.duals)
            fits = solution.residuals.dual <= max(best.solution.residuals.dual, _GAIN)
            return held, Ending(best._replace(solution=solution) if fits else best, STRONG)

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
            confirmed += found.status.solved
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
