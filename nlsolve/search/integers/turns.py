"""Shares the work among searches that have one ledger."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from nlsolve.search.integers.ledger import Ledger, Turns


def take_turns(
    ledger: Ledger,
    searches: Sequence[Turns],
    shares: Callable[[], Sequence[float]] | None = None,
    handicap: float = 0.0,
) -> None:
    """Advance whichever has had the least work for its share, until all end or the gap closes.

    The first counts as having had the `handicap` already.
    """
    used = dict.fromkeys(range(len(searches)), 0.0) | {0: handicap}
    with ExitStack() as stack:  # a search that is left may have HiGHS waiting
        for search in searches:
            stack.enter_context(closing(search))
        while used and not ledger.is_closed:
            k, before = min(used, key=used.__getitem__), ledger.budget.work
            if next(searches[k], True):
                del used[k]
            else:
                used[k] += (ledger.budget.work - before) / (shares()[k] if shares else 1.0)


def in_order(*searches: Turns) -> Turns:
    for search in searches:
        yield from search
