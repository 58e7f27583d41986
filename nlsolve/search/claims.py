"""The one place where a search comes to say "bound", "optimal" or "infeasible".

Objectives here are *values*: negated if the model maximises, so that lower is better.

A bound is *checked* if we have computed it with its rounding accounted for: by intervals, or from
multipliers by `relaxation/_bound.pyx`, in each leaf of one of our trees. It is *believed* if it is
HiGHS's word on a program that `relaxation/ranges.py` has found well ranged. No status of HiGHS's or
of a local solve's is ever a bound, and a point always overrules one.
"""

import math

from nlsolve.options.table import Options
from nlsolve.result import Proof, Status

_FINEST_GAP = 1e-8  # relative; the subproblems are no more accurate
_MARGIN = 0.9  # of the gap, so that rounding does not reopen it
_ACCURACY = 1e-6  # relative, by which a point that is feasible to a tolerance may beat a bound


class Claims:
    def __init__(self, options: Options, sense: float) -> None:
        self._options, self.sense = options, sense
        self.given_cutoff = sense * options.cutoff if abs(options.cutoff) < 1e50 else math.inf
        self.value = math.inf  # of the best point, which has passed the test on the user's model
        self.objective_size = 1.0  # less, if all the objective's coefficients are
        self._bounds: dict[Proof, float] = {"checked": -math.inf, "highs": -math.inf}
        self.refuted: list[Proof] = []  # the kinds that a point has contradicted

    def tolerance(self, value: float) -> float:
        options, absolute = self._options, self._options.absolute_gap
        if "absolute_gap" not in options.changed:
            absolute *= self.objective_size
        finest = _FINEST_GAP * max(abs(value), self.objective_size)
        return max(absolute, options.relative_gap * abs(value), finest)

    @property
    def cutoff(self) -> float:
        """Only lower values are worth looking for."""
        if self.value == math.inf:
            return self.given_cutoff
        return self.value - _MARGIN * self.tolerance(self.value)

    def note_point(self, value: float) -> None:
        self.value = min(self.value, value)
        self._overrule()

    def note_checked(self, bound: float) -> None:
        self._bounds["checked"] = max(self._bounds["checked"], bound)
        self._overrule()

    def note_believed(self, bound: float) -> None:
        """HiGHS is not believed that there is no point at all."""
        if bound < math.inf:
            self._bounds["highs"] = max(self._bounds["highs"], bound)
            self._overrule()

    def _overrule(self) -> None:
        if (value := self.value) < math.inf:
            slack = max(self.tolerance(value), _ACCURACY * max(abs(value), self.objective_size))
            beaten = [kind for kind, bound in self._bounds.items() if bound > value + slack]
            self.refuted += [kind for kind in beaten if kind not in self.refuted]

    @property
    def _standing(self) -> tuple[float, Proof | None]:
        """The best bound and its kind. A checked one that closes the gap needs no other."""
        checked, believed = (-math.inf if k in self.refuted else b for k, b in self._bounds.items())
        if believed > checked and not self._closes(checked):
            return believed, "highs"
        return checked, "checked" if checked > -math.inf else None

    def _closes(self, bound: float) -> bool:
        if self.value == math.inf:
            return bound >= self.given_cutoff
        return bound >= self.value - self.tolerance(self.value)

    @property
    def proof(self) -> Proof | None:
        return self._standing[1]

    @property
    def is_closed(self) -> bool:
        return self._closes(self._standing[0])

    @property
    def verdict(self) -> Status | None:
        """What is proved, if anything."""
        if self.is_closed and self.value < math.inf:
            return Status.OPTIMAL
        return Status.INFEASIBLE if self._standing[0] == math.inf else None

    def bound_and_gap(self) -> tuple[float | None, float | None]:
        """The bound in the model's own sense, and the gap over the larger magnitude."""
        if not math.isfinite(bound := min(self._standing[0], self.value)):
            return None, None
        size = max(abs(self.value), abs(bound), self.tolerance(0.0) / Options.relative_gap)
        gap = (self.value - bound) / size + 0.0 if self.value < math.inf else None
        return self.sense * bound + 0.0, gap
