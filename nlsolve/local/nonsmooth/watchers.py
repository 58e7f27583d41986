"""Observers that stand between the method and the user while a nonsmooth model is solved."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nlsolve.expressions.kinks import Kinks
from nlsolve.model.checked import CheckedProblem
from nlsolve.result import Iteration, Observer, Relay, Summary
from nlsolve.support.arrays import Mask, Vector
from nlsolve.verdict.tolerances import STRICTLY_FEASIBLE

_FADING, _HINDRANCE = 0.9, 3.2  # four steps in a row reach that score
_CONVERGING = 0.95


class OwnTerms(Relay):
    """Shows the model's own sizes, variables and objective, whatever problem stands in for it."""

    def __init__(
        self, observer: Observer, model: CheckedProblem, summary: Callable[[], Summary]
    ) -> None:
        super().__init__(observer)
        self._model, self._summary = model, summary
        self.is_rewritten = self._started = False

    def start(self, summary: Summary) -> None:
        if not self._started:  # a stage may end before its first iteration
            super().start(self._summary())
        self._started = True

    def transformed(self, text: str) -> None:
        if not self.is_rewritten:  # or it would count the added variables and rows
            super().transformed(text)

    def iteration(self, iteration: Iteration) -> bool:
        model = self._model
        if len(iteration.x) > len(model.x_start):
            x = iteration.x[: len(model.x_start)].copy()
            objective = -model.objective(x) if model.maximise else model.objective(x)
            iteration = replace(iteration, x=x, objective=objective)
        return super().iteration(iteration)


class Hindered(Exception):
    """Ends the solve of a model as it is written. `x` is a better start, if one was reached."""

    def __init__(self, x: Vector | None) -> None:
        super().__init__()
        self.x = x


class KinkWatch(Relay):
    """Raises Hindered once a kink keeps cutting steps short or turning them back, given a `cure`.

    A long step crosses kinks by chance, but seldom the same one again and again.
    """

    def __init__(self, observer: Observer, kinks: Kinks, cure: Callable[[], object]) -> None:
        super().__init__(observer)
        self._kinks, self._cure, self._incurable = kinks, cure, False
        self._best: Iteration | None = None
        self._last: tuple[Vector, Mask] | None = None  # the last iterate, and its pieces
        self._scores, self._least_error = np.zeros(1), np.inf

    def iteration(self, iteration: Iteration) -> bool:
        stop = super().iteration(iteration)
        if stop or self._incurable:
            return stop
        best = self._best = _better(self._best or iteration, iteration)
        # Newton's method may overshoot a kink again and again, and converge all the same.
        converging = iteration.theta < _CONVERGING * self._least_error
        self._least_error = min(self._least_error, iteration.theta)
        self._scores = np.add(
            _FADING * self._scores, self._in_the_way(iteration) & (not converging)
        )
        if np.max(self._scores, initial=0.0) >= _HINDRANCE:
            if self._cure():
                raise Hindered(best.x if best.number else None)
            self._incurable = True
        return False

    def _in_the_way(self, iteration: Iteration) -> Mask:
        """Which parts of the pattern of pieces have had a say in the last step."""
        x, step = iteration.x[: self._kinks.graph.variables], iteration.step
        pieces, earlier = self._kinks.pieces(x), self._last
        self._last = x, pieces
        if earlier is None or step.reason == "start":
            return np.zeros(len(pieces), bool)
        last, before = earlier
        found: Mask = before != pieces
        if step.trials > 1:
            found |= before != self._kinks.pieces(2 * x - last)  # at the last point rejected
        return found


def _better(best: Iteration, new: Iteration) -> Iteration:
    was, now = (max(each.primal_infeasibility, STRICTLY_FEASIBLE) for each in (best, new))
    return new if now < was / 2 or (now <= was and new.objective <= best.objective) else best
