"""What it costs to move each limit, by the user's wishes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlsolve.model.lookup import Places
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.support.arrays import Mask, Vector


class Wishes(NamedTuple):
    protect: Sequence[str] = ()  # names and patterns, whose limits stay
    relative: bool = False  # does a change count as a share of its limit?


def protected(conditions: Conditions, wishes: Wishes) -> Mask:
    """By the wishes, or by the model's suffix."""
    places, by_suffix = Places(conditions.problem), conditions.model.extras.protected
    chosen = [place for pattern in wishes.protect for place in places.matching(pattern)]
    return np.isin(conditions.places, [*chosen, *by_suffix])


def costs_of(conditions: Conditions, wishes: Wishes) -> Vector:
    """For a unit of each condition, and infinite if it must stay."""
    pairs = conditions.pairs
    stays = protected(conditions, wishes) | conditions.is_pair
    stays |= np.isin(conditions.places, pairs.variables if pairs else [])
    # A binary that may be 2 would be another model, but one that is fixed may be freed.
    is_loose = (conditions.lower <= 0) & (conditions.upper >= 1)
    stays |= np.isin(conditions.places, conditions.binaries) & is_loose
    costs = np.ones(len(stays))
    if wishes.relative:
        sizes = np.abs(conditions.limits)
        costs /= np.where(sizes > conditions.margins, sizes, conditions.sizes)
        costs /= np.median(costs[~stays]) if not stays.all() else 1.0
    return np.where(stays, np.inf, costs)
