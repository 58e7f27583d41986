"""Searches over a model's integers and sets, or for its global optimum, stage by stage."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import takewhile
from typing import Any

from nlsolve.barrier.start import given_start
from nlsolve.errors import ModelError
from nlsolve.local.solve import Request
from nlsolve.model.checked import checked
from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.relaxation.relaxation import Relaxation, relaxation_of
from nlsolve.result import Observer, Result, Solution, Status
from nlsolve.search.ending import ending
from nlsolve.search.integers.annealing import annealing
from nlsolve.search.integers.continuous import ContinuousNodes
from nlsolve.search.integers.convexity import convexity
from nlsolve.search.integers.guesses import Guesses, rounded_safely
from nlsolve.search.integers.master import Master
from nlsolve.search.integers.outer import OuterApproximation
from nlsolve.search.ledger import Ledger, LimitReached, Turns
from nlsolve.search.subproblems import Subproblems, Unbounded
from nlsolve.search.tree import Tree
from nlsolve.search.turns import in_order, in_turns, run, within
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector, defined, max_norm
from nlsolve.support.budget import Budget

_LEADERS_SHARE = 10.0
_TREES_HANDICAP = 200.0  # in the budget's work, if the model is separable
_BEFORE_HIGHS = 2000.0
_FURTHER_TREES = 4
_LARGE = 10_000  # nodes of the tape
# Work for what may or may not pay: guesses once the tree has ended, and a proof after HiGHS.
_FOR_GUESSES, _FOR_PROOF = 1500.0, 3000.0
_GUESSES_SHARE, _STARTS_SHARE = 1.5, 0.2  # beside the work on a global proof
_HEAD_START = 300.0  # of that proof, in which most small models end


def search(request: Request, observer: Observer, budget: Budget) -> Result:
    options = request.options
    model = checked(request.problem, options, Meter(), observer)
    if options.global_search and not model.expressions:
        raise ModelError(
            "global_search needs the model's expressions, which a model has only if it is an .nl "
            "file without imported functions, and not under evaluator=asl"
        )
    ledger = Ledger(options, observer, budget, -1.0 if model.maximise else 1.0)
    domain = Domain(model, relaxed=options.relax_integrality)
    subproblems = Subproblems(request, domain, ledger)
    if options.derivative_test != "none":
        from nlsolve.verdict.derivative_test import check_derivatives

        check_derivatives(model, model.x_start, options, observer)
    with budget.interruptible():
        try:
            _Stages(domain, subproblems, ledger).run(request.start)
            subproblems.polish()
        except (LimitReached, Unbounded) as reason:
            return ending(model, ledger, reason)
    return ending(model, ledger, None)


class _Stages:
    def __init__(self, domain: Domain, subproblems: Subproblems, ledger: Ledger) -> None:
        self._domain, self._subproblems, self._ledger = domain, subproblems, ledger
        self._options, self._claims = ledger.options, ledger.claims
        self._is_automatic = self._wants_master = self._options.integer_search == "auto"
        self._spatial: Tree[Any] | None = None

    def run(self, start: Solution | Vector | None) -> None:
        domain, ledger, claims = self._domain, self._ledger, self._claims
        if not len(domain.variables):
            self._continuous(start)
            return

        # 1. What the expressions prove.
        relaxation = self._relaxation()
        for line in _introduction(domain, relaxation, self._options):
            ledger.observer.message(line)
        if domain.propagated(domain.box) is None:
            claims.note_checked(math.inf)
            return
        x = given_start(domain.model, start).x
        self._try_start(defined(x))

        if self._is_automatic and not (relaxation and relaxation.is_convex):
            run(ledger, annealing(domain, self._subproblems, ledger, x))

        # 2. A model that needs no cuts goes to HiGHS directly.
        exact = relaxation if relaxation and relaxation.is_exact else None
        if exact and not exact.is_convex and self._options.global_search:  # but our tree first
            run(ledger, within(ledger, _BEFORE_HIGHS, self._spatial_tree()))
        if exact and not (exact.blocks or claims.is_closed):
            self._by_master(exact, x)
        if claims.is_closed:
            return

        # 3. The continuous relaxation, and the searches that begin at its solution.
        ledger.count_node()
        root = self._subproblems.root(start)
        if root.status is Status.UNBOUNDED:
            self._unbounded(root)
        if _is_large(domain) and root.status.solved:  # HiGHS may need long for a first point
            x = rounded_safely(domain, root.x)
            self._subproblems.fixed(domain.fixed(x), x, insist=False)
        if exact and exact.is_convex and (self._wants_master or not self._is_automatic):
            self._convex(exact, root)
        elif exact:
            self._by_master(exact, root.x)

        # 4. What is still open is for our own tree to prove; without convexity, only if asked.
        if self._options.global_search:
            self._prove_beside(self._guesses(relaxation, root), _GUESSES_SHARE)
        elif exact and (self._is_automatic or exact.is_convex):
            run(ledger, within(ledger, max(_FOR_PROOF, ledger.budget.work), self._spatial_tree()))
        if not (self._options.global_search or (exact and exact.is_convex)):
            run(ledger, self._guesses(relaxation, root), until=lambda: ledger.seems_optimal)

    def _relaxation(self) -> Relaxation | None:
        if relaxation := relaxation_of(self._domain, self._ledger.check):
            self._subproblems.relaxation = relaxation
            self._claims.objective_size = relaxation.objective_size
        return relaxation

    def _continuous(self, start: Solution | Vector | None) -> None:
        """Under global_search. The first point is the one that a solve without it finds."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        ledger.observer.message("Searching for the global optimum.")
        ledger.count_node()
        root = subproblems.root(start, many_starts=self._options.multistart > 1)
        subproblems.submit(domain.box, root)
        if root.proved_infeasible:
            self._claims.note_checked(math.inf)
            return
        if _is_large(domain):  # so a first bound, from the kernels, comes before the analysis
            self._make_spatial_tree()
        if root.status.solved and (not _is_large(domain) or _may_be_convex(domain)):
            self._relaxation()
            self._claims.note_checked(subproblems.proved_by(root, domain.box))
        guesses = Guesses(domain, subproblems, ledger).further_starts()
        self._prove_beside(guesses, _STARTS_SHARE)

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
            run(ledger, self._outer(outer), until=lambda: outer.is_finished)

    def _unbounded(self, root: Result) -> None:
        """That says nothing of the integer points, but each that is found may begin a ray."""
        from nlsolve.search.rays import follow_rays

        ledger, followed = self._ledger, None
        turns = self._spatial_tree() if self._domain.model.expressions else iter(())
        for _ in within(ledger, _FOR_GUESSES, in_order(iter([None]), turns)):
            if ledger.best is not followed:
                followed = ledger.best
                follow_rays(self._domain, self._subproblems, ledger, root.x)

    def _convex(self, relaxation: Relaxation, root: Result) -> None:
        """Most work goes to the master if cuts suit the model, and else to the better bound."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        if root.status.solved:
            self._claims.note_checked(subproblems.proved_by(root, domain.box))
        ledger.show()
        master = Master(domain, relaxation, ledger, root.x)
        tree = Tree(ContinuousNodes(domain, subproblems, ledger, master, root), ledger)
        outer = OuterApproximation(domain, master, subproblems, ledger)

        def shares() -> tuple[float, float]:
            bound = max(tree.bound, ledger.sense * root.objective)
            leads = master.is_separable or outer.bound > bound + self._claims.tolerance(bound)
            return (1.0, _LEADERS_SHARE) if leads else (_LEADERS_SHARE, 1.0)

        searches = [tree.turns(), self._outer(outer)] if self._wants_master else [tree.turns()]
        handicap = _TREES_HANDICAP * master.is_separable
        run(ledger, in_turns(ledger, searches, shares, handicap), until=lambda: outer.is_finished)

    def _outer(self, outer: OuterApproximation) -> Turns:
        """Once HiGHS's bound is in doubt, our own tree gets half of its turns."""
        with closing(outer.turns()) as turns:
            for _ in takewhile(lambda _: not outer.is_doubted, turns):
                yield
            if not outer.is_finished:
                searches = [turns, self._spatial_tree()]
                yield from in_turns(self._ledger, searches, first_ends_all=True)

    def _prove_beside(self, guesses: Turns, share: float) -> None:
        searches, ledger = [self._spatial_tree(), guesses], self._ledger
        turns = in_turns(ledger, searches, lambda: (1.0, share), -_HEAD_START, first_ends_all=True)
        run(ledger, turns)

    def _guesses(self, relaxation: Relaxation | None, root: Result) -> Turns:
        """A tree of local solves and the other guesses take equal turns."""
        domain, subproblems, ledger = self._domain, self._subproblems, self._ledger
        guesses = Guesses(domain, subproblems, ledger)
        if has_many_starts := self._options.multistart > 1:
            root = subproblems.from_many_starts(domain.box, domain.model.x_start)
        ledger.show()
        first = [guesses.restarts(), guesses.flips()]
        if relaxation and self._wants_master:
            first.insert(0, guesses.masters(Master(domain, relaxation, ledger, root.x), root))
        yield from in_turns(ledger, [in_order(*first), self._local_tree(root)])

        later = in_order(guesses.restarts(), guesses.flips(), self._further_trees(guesses))
        yield from within(ledger, max(_FOR_GUESSES, ledger.budget.work / 2), later)
        if has_many_starts and ledger.best:
            box = ledger.best_box
            subproblems.submit(box, subproblems.from_many_starts(box, ledger.best.x))

    def _local_tree(self, root: Result) -> Turns:
        domain, ledger = self._domain, self._ledger
        yield from Tree(
            ContinuousNodes(domain, self._subproblems, ledger, None, root), ledger
        ).turns()
        ledger.is_finished = ledger.best is not None and not self._options.global_search

    def _further_trees(self, guesses: Guesses) -> Turns:
        """From other local solutions of the relaxation."""
        for _ in range(_FURTHER_TREES):
            self._ledger.count_node()
            yield from self._local_tree(self._subproblems.cold(self._domain.box, guesses.start()))

    def _spatial_tree(self) -> Turns:
        """Each call goes on with the same tree."""
        yield from self._make_spatial_tree().turns()

    def _make_spatial_tree(self) -> Tree[Any]:
        from nlsolve.search.spatial.nodes import SpatialNodes

        if self._spatial is None:
            nodes = SpatialNodes(self._domain, self._subproblems, self._ledger)
            self._spatial = Tree(nodes, self._ledger)
        return self._spatial


def _is_large(domain: Domain) -> bool:
    expressions = domain.model.expressions
    return bool(expressions and len(expressions.tape.operators) > _LARGE)


def _may_be_convex(domain: Domain) -> bool:
    """One nonlinear equality may define the objective."""
    model = domain.model
    assert model.structure
    return bool(((model.c_lower == model.c_upper) & ~model.structure.plain_rows[0]).sum() <= 1)


def _introduction(domain: Domain, relaxation: Relaxation | None, options: Options) -> Iterator[str]:
    what = domain.discrete.description
    yield f"Searching over {what}. The model is {convexity(domain, relaxation)[1]}."
    if not (relaxation and relaxation.is_exact):
        if not options.global_search:
            yield "So the search is local: it proves no bound, and may miss better points."
    elif options.multistart > 1 and (relaxation.is_convex or options.integer_search == "auto"):
        yield "Notice: multistart has no effect: this search is global."
    has_hints = domain.discrete.priority is not None or domain.discrete.direction is not None
    if has_hints and options.integer_search != "tree":
        yield "Notice: priority and direction guide only the tree; see integer_search."
