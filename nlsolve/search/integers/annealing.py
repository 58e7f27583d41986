"""Guesses for a model whose variables are all whole, but for those that only name its objective."""

import numpy as np

from nlsolve.expressions._propagation import Intervals
from nlsolve.model.domain import Domain
from nlsolve.search.integers._walk import Walk
from nlsolve.search.ledger import Ledger, Turns
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Vector, defined

_FIRST_MOVES, _GROWTH = 20, 1.3  # for each variable, in a cooling; and from one to the next
_PATIENCE = 12  # coolings in a row that bring no better point
_MOST_MOVES = 100_000
_OPERATIONS = 100_000  # in a unit of work
_LONGEST = 50.0  # the work of a cooling, as nothing interrupts one


def annealing(domain: Domain, subproblems: Subproblems, ledger: Ledger, start: Vector) -> Turns:
    lower, upper = domain.box
    if not (walk := _walk(domain, ledger.sense, start)):
        return
    moves, idle, least = min(_FIRST_MOVES * int((lower < upper).sum()), 2000), 0, np.inf
    while (idle := idle + 1) <= _PATIENCE:
        ledger.check()
        ledger.stage, before = "anneal", walk.operations
        x = walk.cool(moves)
        ledger.budget.work += (work := (walk.operations - before) / _OPERATIONS)
        moves = min(int(moves * min(_GROWTH, _LONGEST / work)) + 1, _MOST_MOVES)
        if x is not None and walk.least < least:
            least = walk.least
            solutions = ledger.solutions
            subproblems.fixed(domain.fixed(x), x, near=True, insist=False)
            idle *= ledger.solutions == solutions
        yield


def _walk(domain: Domain, sense: float, start: Vector) -> Walk | None:
    """A share from 0 to 1 counts as a binary.

    Any other continuous variable must be in just one row, which then becomes part of the cost.
    """
    model, (lower, upper) = domain.model, domain.box
    j = np.union1d(domain.integers, np.flatnonzero((lower == 0) & (upper == 1)))
    x = np.clip(defined(start), lower, upper)
    x[j] = np.round(x[j])
    is_movable = np.isin(np.arange(len(x)), j) & (lower < upper)
    others, (rows, columns) = np.flatnonzero((lower < upper) & ~is_movable), model.jacobian_sparsity
    entries = np.flatnonzero(np.isin(columns, others))
    if not model.expressions or domain.sets or not is_movable.any():
        return None
    if not np.array_equal(np.sort(columns[entries]), others):
        return None
    tape, m = model.expressions.tape, len(model.c_lower)
    weights = np.append(np.zeros(m), np.full(tape.outputs - m, sense))
    limits = np.tile([-np.inf, np.inf], (len(x) + tape.outputs, 1))
    limits[: len(x) + m] = np.column_stack(
        [np.r_[lower, model.c_lower], np.r_[upper, model.c_upper]]
    )
    prices = -sense * model.gradient(x)[columns[entries]] / model.jacobian(x)[entries]
    weights[rows[entries]], limits[len(x) + rows[entries]] = prices, (-np.inf, np.inf)
    values = Intervals(tape, 0).ranges(x, x).mean(axis=1)
    is_defined = np.isfinite(values).all() and np.isfinite(weights).all() and prices.all()
    return Walk(tape, weights, limits, is_movable, values) if is_defined else None
