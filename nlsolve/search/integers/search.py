"""Solves a model with integer variables or special ordered sets, and says what that proves."""

import math
from collections.abc import Iterator

from nlsolve.barrier.start import given_start
from nlsolve.local.solve import Request
from nlsolve.model.checked import checked
from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.relaxation.relaxation import Relaxation, relaxation_of
from nlsolve.result import Observer, Result, Solution
from nlsolve.search.integers.convexity import convexity
from nlsolve.search.integers.ending import ending
from nlsolve.search.integers.guesses import Guesses
from nlsolve.search.integers.ledger import Ledger, LimitReached, Turns
from nlsolve.search.integers.master import Master
from nlsolve.search.integers.outer import OuterApproximation
from nlsolve.search.integers.subproblems import Subproblems, Unbounded
from nlsolve.search.integers.tree import Tree
from nlsolve.search.integers.turns import in_order, take_turns
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector, defined, max_norm
from nlsolve.support.budget import Budget

_LEADERS_SHARE = 10.0
_TREES_HANDICAP = 200.0  # in the ledger's work, if the model is separable
_FURTHER_TREES = 4
_LEAST_FURTHER_WORK = 1500.0  # work for guesses once the tree has ended


def solve_with_integers(request: Request, observer: Observer, budget: Budget) -> Result:
    options = request.options
    model = checked(request.problem, options, Meter(), observer)
    ledger = Ledger(options, observer, budget, -1.0 if model.maximise else 1.0)
    domain = Domain(model)
    subproblems = Subproblems(request, domain, ledger)
    if options.derivative_test != "none":
        from nlsolve.verdict.derivative_test import check_derivatives

        check_derivatives(model, model.x_start, options, observer)
    with budget.interruptible():
        try:
            _Search(domain, subproblems, ledger, options).run(request.start)
        except (LimitReached, Unbounded) as reason:
            return ending(model, ledger, reason)
    return ending(model, ledger, None)


class _Search:
    def __init__(
        self, domain: Domain, subproblems: Subproblems, ledger: Ledger, options: Options
    ) -> None:
        self._domain, self._subproblems = domain, subproblems
        self._ledger, self._options = ledger, options
        self._wants_master = options.integer_search == "auto"

    def run(self, start: Solution | Vector | None) -> None:
        domain, ledger = self._domain, self._ledger

        # 1. What the expressions prove.
        relaxation = relaxation_of(domain, ledger.check)
        for line in _introduction(domain, relaxation, self._options):
            ledger.observer.message(line)
        if relaxation:
            self._subproblems.is_linear = relaxation.is_linear
            ledger.tells_bound = relaxation.is_exact
            ledger.objective_size = relaxation.objective_size
        if domain.propagated(domain.box) is None:
            ledger.raise_bound(math.inf)
            return
        x = given_start(domain.model, start).x
        self._try_start(defined(x))

        # 2. A model that needs no cuts goes to HiGHS directly.
        if relaxation and relaxation.is_exact and not relaxation.blocks:
            self._by_master(relaxation, x)
        if ledger.is_closed:
            return

        # 3. The continuous relaxation, and the searches that begin at its solution.
        ledger.count_node()
        root = self._subproblems.root(start)
        if relaxation and relaxation.is_convex:
            self._convex(relaxation, root)
            return
        if relaxation and relaxation.is_exact:
            self._by_master(relaxation, root.x)
        if not ledger.is_closed:
            self._nonconvex(relaxation, root)

    def _try_start(self, x: Vector) -> None:
        """A start that is a point of the model is the first to beat."""
        domain, model = self._domain, self._domain.model
        missed = max_norm(excess(model.constraints(x), model.c_lower, model.c_upper))
        if missed <= Options.constr_viol_tol and domain.violations(x).max() <= INTEGRAL:
            self._subproblems.fixed(domain.fixed(x), x)

    def _by_master(self, relaxation: Relaxation, x: Vector) -> None:
        """Outer approximation alone, unless it has had its chance."""
        if self._wants_master:
            self._wants_master, domain, ledger = False, self._domain, self._ledger
            master = Master(domain, relaxation, ledger, x)
            outer = OuterApproximation(domain, master, self._subproblems, ledger)
            take_turns(ledger, [outer.turns()])

    def _convex(self, relaxation: Relaxation, root: Result) -> None:
        """Most work goes to the master if cuts suit the model, and else to the better bound."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        if root.status.solved:
            ledger.raise_bound(ledger.sense * root.objective)
        ledger.show()
        master = Master(domain, relaxation, ledger, root.x)
        tree = Tree(domain, subproblems, ledger, master, root)
        outer = OuterApproximation(domain, master, subproblems, ledger)

        def shares() -> tuple[float, float]:
            leads = master.is_separable or outer.bound > tree.bound + ledger.tolerance(tree.bound)
            return (1.0, _LEADERS_SHARE) if leads else (_LEADERS_SHARE, 1.0)

        searches = [tree.turns(), outer.turns()] if self._wants_master else [tree.turns()]
        take_turns(ledger, searches, shares, _TREES_HANDICAP * master.is_separable)
        if tree.diverged and not ledger.is_closed:
            raise Unbounded(tree.diverged)

    def _nonconvex(self, relaxation: Relaxation | None, root: Result) -> None:
        """The tree and the guesses take equal turns."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        guesses = Guesses(domain, subproblems, ledger)
        has_many_starts = self._options.multistart > 1
        if has_many_starts:
            root = subproblems.from_many_starts(domain.box, domain.model.x_start)
        ledger.show()
        first = [guesses.restarts(), guesses.flips()]
        if relaxation and self._wants_master:
            first.insert(0, guesses.masters(Master(domain, relaxation, ledger, root.x), root))
        take_turns(ledger, [in_order(*first), self._local_tree(root)])

        end = ledger.budget.work + max(_LEAST_FURTHER_WORK, ledger.budget.work / 2)
        for _ in in_order(guesses.restarts(), guesses.flips(), self._further_trees(guesses)):
            if ledger.is_closed or ledger.budget.work > end:
                break
        if has_many_starts and ledger.best and not ledger.is_closed:
            box = ledger.best_box
            subproblems.submit(box, subproblems.from_many_starts(box, ledger.best.x))

    def _local_tree(self, root: Result) -> Turns:
        tree = Tree(self._domain, self._subproblems, self._ledger, None, root)
        yield from tree.turns()
        if tree.diverged:
            raise Unbounded(tree.diverged)
        self._ledger.is_finished = self._ledger.best is not None

    def _further_trees(self, guesses: Guesses) -> Turns:
        """From other local solutions of the relaxation."""
        for _ in range(_FURTHER_TREES):
            self._ledger.count_node()
            yield from self._local_tree(self._subproblems.cold(self._domain.box, guesses.start()))


def _introduction(domain: Domain, relaxation: Relaxation | None, options: Options) -> Iterator[str]:
    what = domain.discrete.description
    yield f"Searching over {what}. The model is {convexity(domain, relaxation)[1]}."
    if not (relaxation and relaxation.is_exact):
        yield "So the search is local: it proves no bound, and may miss better points."
    elif options.multistart > 1 and (relaxation.is_convex or options.integer_search == "auto"):
        yield "Notice: multistart has no effect: this search is global."
    has_hints = domain.discrete.priority is not None or domain.discrete.direction is not None
    if has_hints and options.integer_search != "tree":
        yield "Notice: priority and direction guide only the tree; see integer_search."
