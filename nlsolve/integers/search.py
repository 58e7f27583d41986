"""Solves a model with integer variables or special ordered sets, and says what that proves."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import cast

import numpy as np

from nlsolve.ampl.discrete import Discrete
from nlsolve.ampl.problem import NlProblem
from nlsolve.integers.convexity import convexity
from nlsolve.integers.domain import INTEGRAL, Domain
from nlsolve.integers.ending import ending
from nlsolve.integers.guesses import Guesses
from nlsolve.integers.ledger import Ledger, LimitReached, Turns
from nlsolve.integers.master import Master
from nlsolve.integers.outer import OuterApproximation
from nlsolve.integers.relaxation import Relaxation, relaxation_of
from nlsolve.integers.subproblems import Subproblems, Unbounded
from nlsolve.integers.tree import Tree
from nlsolve.model.checked import checked
from nlsolve.model.problem import Problem
from nlsolve.multistart.interrupts import on_interrupt
from nlsolve.options.table import Options
from nlsolve.result import Observer, Result, Solution
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector, defined

_HEAD_START = float(
    __import__("os").environ.get("HS", 100)
)  # of outer approximation, in the ledger's work
_LEADERS_SHARE = 6.0
_RESTARTS, _FURTHER_TREES = 6, 4
_AFTERMATH = 1500.0  # work that further trees may take in any case


@np.errstate(all="ignore")
def solve_with_integers(
    solve_once: Callable[..., Result],
    problem: Problem,
    discrete: Discrete,
    options: Options,
    observer: Observer,
    start: Solution | Vector | None,
) -> Result:
    model = checked(problem, options, Meter(), observer)
    ledger = Ledger(options, observer, -1.0 if model.maximise else 1.0)
    domain = Domain(model, discrete)
    subproblems = Subproblems(solve_once, cast(NlProblem, problem), domain, options, ledger)
    if options.derivative_test != "none":
        from nlsolve.verdict.derivative_test import check_derivatives

        check_derivatives(model, model.x_start, options, observer)
    with on_interrupt(ledger.stop):
        try:
            _Search(domain, subproblems, ledger, options).run(start)
        except (LimitReached, Unbounded) as reason:
            return ending(model, ledger, reason)
    return ending(model, ledger, None)


class _Search:
    def __init__(
        self, domain: Domain, subproblems: Subproblems, ledger: Ledger, options: Options
    ) -> None:
        self._domain, self._subproblems = domain, subproblems
        self._ledger, self._options = ledger, options
        self._uses_master = options.integer_search == "auto"

    def run(self, start: Solution | Vector | None) -> None:
        domain, ledger = self._domain, self._ledger
        relaxation = relaxation_of(domain, ledger.check)
        for line in describe(domain, relaxation, self._options):
            ledger.observer.message(line)
        if relaxation:
            self._subproblems.is_linear = relaxation.is_linear
            ledger.tells_bound = relaxation.is_exact
            ledger.objective_size = relaxation.objective_size
        if domain.propagated(domain.box) is None:
            ledger.raise_bound(math.inf)
            return
        x = (
            domain.model.x_start
            if start is None
            else start.x
            if isinstance(start, Solution)
            else start
        )
        self._try_start(x)
        if relaxation and self._uses_master and relaxation.is_exact and not relaxation.blocks:
            outer = OuterApproximation(
                domain, Master(domain, relaxation, ledger, x), self._subproblems, ledger
            )
            self._take_turns([outer.turns()])
            if ledger.is_closed:
                return
        ledger.count_node()
        root = self._subproblems.root(start)
        if relaxation and relaxation.is_convex:
            self._convex(relaxation, root)
        else:
            self._nonconvex(relaxation, root)

    def _try_start(self, x: Vector) -> None:
        """A start that is a point of the model is the first to beat."""
        domain, model = self._domain, self._domain.model
        x = defined(x)
        body, slack = model.constraints(x), 1e-4
        holds = (body >= model.c_lower - slack).all() and (body <= model.c_upper + slack).all()
        if holds and domain.violations(x).max() <= INTEGRAL:
            self._subproblems.fixed(domain.fixed(x), x)

    def _convex(self, relaxation: Relaxation, root: Result) -> None:
        """The search with the better bound gets most of the work."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        if root.status.solved:
            ledger.raise_bound(ledger.sense * root.objective)
        ledger.show()
        master = Master(domain, relaxation, ledger, root.x)
        tree = Tree(domain, subproblems, ledger, master, root)
        outer = OuterApproximation(domain, master, subproblems, ledger)

        def shares() -> list[float]:
            leads = outer.bound > tree.bound + ledger.tolerance(outer.bound)
            return (
                [1.0, _LEADERS_SHARE] if leads or tree.bound == -math.inf else [_LEADERS_SHARE, 1.0]
            )

        if self._uses_master:
            self._take_turns([tree.turns(), outer.turns()], shares, _HEAD_START)
        else:
            self._take_turns([tree.turns()])
        if tree.diverged and not ledger.is_closed:
            raise Unbounded(tree.diverged)

    def _nonconvex(self, relaxation: Relaxation | None, root: Result) -> None:
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        guesses = Guesses(domain, subproblems, ledger, self._options.multistart_seed)
        if self._options.multistart > 1:
            root = subproblems.from_many_starts(domain.box, domain.model.x_start)
        ledger.show()
        tree = Tree(domain, subproblems, ledger, None, root)
        searches = [tree.turns()]
        if relaxation and self._uses_master:
            master = Master(domain, relaxation, ledger, root.x)
            if relaxation.is_exact:
                self._take_turns([OuterApproximation(domain, master, subproblems, ledger).turns()])
            else:
                searches.insert(
                    0,
                    _in_order(
                        guesses.masters(master, root), guesses.restarts(_RESTARTS), guesses.flips()
                    ),
                )
        self._take_turns(searches)
        if tree.diverged and not ledger.is_closed:
            raise Unbounded(tree.diverged)
        end = ledger.work + max(_AFTERMATH, ledger.work / 2)
        for _ in _in_order(
            guesses.restarts(_RESTARTS), guesses.flips(), self._further_trees(guesses)
        ):
            if ledger.is_closed or ledger.work > end:
                break
        if self._options.multistart > 1 and ledger.best:
            box = ledger.best_box
            subproblems.submit(box, subproblems.from_many_starts(box, ledger.best.x))

    def _further_trees(self, guesses: Guesses) -> Turns:
        """From other local solutions of the relaxation."""
        domain, subproblems = self._domain, self._subproblems
        for _ in range(_FURTHER_TREES):
            self._ledger.count_node()
            root = subproblems.cold(domain.box, guesses.start())
            yield from Tree(domain, subproblems, self._ledger, None, root).turns()

    def _take_turns(
        self,
        searches: list[Turns],
        shares: Callable[[], list[float]] | None = None,
        head_start: float = 0.0,
    ) -> None:
        """Advance whichever has had the least work for its share, until all end or the gap closes."""
        ledger = self._ledger
        used = dict.fromkeys(range(len(searches)), 0.0)
        used[0] = head_start
        with ExitStack() as stack:  # a search that is left may have HiGHS waiting
            for search in searches:
                stack.enter_context(closing(search))
            while used and not ledger.is_closed:
                k, before = min(used, key=used.__getitem__), ledger.work
                if next(searches[k], True):
                    del used[k]
                else:
                    used[k] += (ledger.work - before) / (shares()[k] if shares else 1.0)


def _in_order(*searches: Turns) -> Turns:
    for search in searches:
        yield from search


def describe(domain: Domain, relaxation: Relaxation | None, options: Options) -> Iterator[str]:
    counts = (len(domain.integers), "integer variable(s)"), (len(domain.sets), "SOS set(s)")
    what = " and ".join(f"{count} {noun}" for count, noun in counts if count)
    yield f"Searching over {what}. The model is {convexity(domain, relaxation)[1]}."
    if not (relaxation and relaxation.is_exact):
        yield "So the search is local: it proves no bound, and may miss better points."
    if relaxation and relaxation.is_convex and options.multistart > 1:
        yield "Notice: multistart has no effect: a convex relaxation has no other local optima."
    has_hints = domain.discrete.priority is not None or domain.discrete.direction is not None
    if has_hints and options.integer_search != "tree":
        yield "Notice: priority and direction guide only the tree; integer_search=tree uses it alone."
