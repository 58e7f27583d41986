"""Shares the work among searches that have one ledger."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing

from nlsolve.search.ledger import Ledger, Turns

Shares = Callable[[], Sequence[float]]


def run(ledger: Ledger, search: Turns, until: Callable[[], bool] = bool) -> None:
    """To its end, unless the gap closes."""
    with closing(search):  # one that is left may have HiGHS waiting
        while not (ledger.claims.is_closed or until() or next(search, True)):
            pass


def in_turns(
    ledger: Ledger,
    searches: Sequence[Turns],
    shares: Shares | None = None,
    handicap: float = 0.0,
    *,
    first_ends_all: bool = False,
) -> Turns:
    """Advance whichever has had the least work for its share. The first has the `handicap`."""
    used = dict.fromkeys(range(len(searches)), 0.0) | {0: handicap}
    with ExitStack() as stack:
        for search in searches:
            stack.enter_context(closing(search))
        while used and (0 in used or not first_ends_all):
            k, before = min(used, key=used.__getitem__), ledger.budget.work
            if next(searches[k], True):
                del used[k]
            else:
                used[k] += (ledger.budget.work - before) / (shares()[k] if shares else 1.0)
            yield


def in_order(*searches: Iterable[None]) -> Turns:
    for search in searches:
        yield from search


def within(ledger: Ledger, work: float, search: Turns) -> Turns:
    """The search, for as long as that much work lasts."""
    end = ledger.budget.work + work
    with closing(search):
        for _ in search:
            if ledger.budget.work > end:
                return
            yield
