"""What all parts of a search share: the best point, the claims, the counts and the limits."""

from collections import Counter
from collections.abc import Generator

from nlsolve.options.table import Options
from nlsolve.result import Finding, Observer, Result, SearchRow
from nlsolve.search.claims import Claims
from nlsolve.support.arrays import Box
from nlsolve.support.budget import Budget

_QUIET = 1.0  # seconds between rows of the log

Turns = Generator[None, None, None]  # a search, which yields wherever another may take its turn


class LimitReached(Exception):
    """Ends the search, from however deep in it. Its argument names the limit."""


class Ledger:
    best_box: Box  # in which the best point's choices are fixed

    def __init__(self, options: Options, observer: Observer, budget: Budget, sense: float) -> None:
        self.options, self.observer, self.budget, self.sense = options, observer, budget, sense
        self.claims = Claims(options, sense)
        self.best: Result | None = None  # of a problem with fixed integers
        self.spare: Result | None = None  # a feasible point of one whose solve failed
        self.nodes = self.iterations = self.solutions = 0
        self.counts, self.times = Counter[str](), dict[str, float]()
        self.diagnosis: list[Finding] = []  # of the continuous relaxation
        self.remarks: list[str] = []  # on why the gap stays open, if it does
        self.obstacle = ""  # to any bound at all
        self.seems_optimal = False  # by HiGHS's word on the envelopes, which ends a local search
        self.is_finished = False  # all that is left is to try for more by chance
        self.stage, self._shown = "root", budget.seconds

    def offer(self, result: Result, box: Box) -> None:
        """A point of the model, from a problem with fixed integers."""
        claims, value = self.claims, self.sense * result.objective
        if not value < min(claims.value, claims.given_cutoff):
            return
        is_news = value < claims.cutoff
        claims.note_point(value)
        self.best, self.best_box = result, box
        if is_news:
            self.solutions += 1
            self.show(improved=True)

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
        if self.solutions >= self.options.max_solutions:
            raise LimitReached("max_solutions")

    @property
    def nodes_left(self) -> int:
        return self.options.max_nodes - self.nodes

    def count_node(self) -> None:
        self.check()
        if self.nodes_left <= 0:
            raise LimitReached("max_nodes")
        self.nodes += 1

    def show(self, *, improved: bool = False) -> None:
        self._shown, objective = self.budget.seconds, self.best.objective if self.best else None
        figures = self.nodes, objective, *self.claims.bound_and_gap(), self._shown
        self.observer.search_row(SearchRow(self.stage, improved, *figures))
