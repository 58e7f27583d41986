"""What all parts of a search share: the best point, the bound, the counts and the limits.

Objectives here are *values*: negated if the model maximises, so that lower is better.
"""

import math
from collections import Counter
from collections.abc import Generator

from nlsolve.options.table import Options
from nlsolve.result import Finding, Observer, Result, SearchRow
from nlsolve.support.arrays import Box
from nlsolve.support.budget import Budget

_FINEST_GAP = 1e-8  # relative; the subproblems are no more accurate
_MARGIN = 0.9  # of the gap, so that rounding does not reopen it
_CONTRADICTION = 1e-4  # relative, by which a point must beat a bound to discredit it
_QUIET = 1.0  # seconds between rows of the log

Turns = Generator[None, None, None]  # a search, which yields wherever another may take its turn


class LimitReached(Exception):
    """Ends the search, from however deep in it. Its argument names the limit."""


class Ledger:
    best_box: Box  # in which the best point's choices are fixed

    def __init__(self, options: Options, observer: Observer, budget: Budget, sense: float) -> None:
        self._options, self.observer, self.budget, self.sense = options, observer, budget, sense
        self.best: Result | None = None  # of a problem with fixed integers
        self.spare: Result | None = None  # a feasible point of one whose solve failed
        self.value, self.bound = math.inf, -math.inf
        self.tells_bound = False  # only with proved convexity
        self.objective_size, self.relative_gap = 1.0, options.relative_gap
        self.given_cutoff = sense * options.cutoff if abs(options.cutoff) < 1e50 else math.inf
        self.nodes = self.iterations = self.solutions = 0
        self.counts, self.times = Counter[str](), dict[str, float]()
        self.diagnosis: list[Finding] = []  # of the continuous relaxation
        self.is_finished = False  # all that is left is to try for a better point by chance
        self.stage = "root"
        self._shown = budget.seconds

    def tolerance(self, value: float) -> float:
        options, absolute = self._options, self._options.absolute_gap
        if "absolute_gap" not in options.changed:
            absolute *= self.objective_size
        finest = _FINEST_GAP * max(abs(value), self.objective_size)
        return max(absolute, options.relative_gap * abs(value), finest)

    @property
    def cutoff(self) -> float:
        """Only lower values are worth looking for."""
        if self.best is None:
            return self.given_cutoff
        return self.value - _MARGIN * self.tolerance(self.value)

    @property
    def is_closed(self) -> bool:
        if self.best is None:
            return self.bound >= self.given_cutoff
        return self.bound >= self.value - self.tolerance(self.value)

    def offer(self, result: Result, box: Box) -> None:
        """A solution of a problem with fixed integers."""
        value = self.sense * result.objective
        if not value < min(self.value, self.given_cutoff):
            return
        is_news = value < self.cutoff
        if value < self.bound - _CONTRADICTION * max(abs(value), self.objective_size):
            self.bound, self.tells_bound = -math.inf, False
            self.observer.message("A point is better than the bound, so no bound is claimed.")
        self.best, self.best_box, self.value = result, box, value
        if is_news:
            self.solutions += 1
            self.show(improved=True)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def account(self, result: Result) -> None:
        self.counts.update(result.counts)
        self.iterations += self.counts.pop("all_iterations", result.iterations)  # of many starts
        for name, seconds in result.seconds.items():
            self.times[name] = self.times.get(name, 0.0) + seconds

    def is_spent(self) -> bool:
        """Has the budget run out? Whoever asks keeps the log going."""
        if (now := self.budget.seconds) - self._shown >= max(_QUIET, now / 20):
            self.show()
        return self.budget.is_spent()

    def check(self) -> None:
        if self.is_spent():
            raise LimitReached(self.budget.reached)
        if self.solutions >= self._options.max_solutions:
            raise LimitReached("max_solutions")

    @property
    def nodes_left(self) -> int:
        return self._options.max_nodes - self.nodes

    def count_node(self) -> None:
        self.check()
        if self.nodes_left <= 0:
            raise LimitReached("max_nodes")
        self.nodes += 1

    def claims(self) -> tuple[float | None, float | None]:
        """The bound in the model's sense, and the gap."""
        bound = min(self.bound, self.value)
        if not (self.tells_bound and math.isfinite(bound)):
            return None, None
        size = max(abs(self.value), abs(bound), self.tolerance(0.0) / Options.relative_gap)
        return self.sense * bound + 0.0, (self.value - bound) / size + 0.0 if self.best else None

    def show(self, *, improved: bool = False) -> None:
        self._shown = self.budget.seconds
        objective = self.best.objective if self.best else None
        row = SearchRow(self.stage, improved, self.nodes, objective, *self.claims(), self._shown)
        self.observer.search_row(row)
