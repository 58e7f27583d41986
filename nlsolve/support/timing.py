"""Counts and times the parts of a solve."""

from collections import Counter, defaultdict
from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


class Meter:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._accounted = 0.0

    def call(self, name: str, function: Callable[..., T], *arguments: object) -> T:
        self.counts[name] += 1
        began, accounted = perf_counter(), self._accounted
        result = function(*arguments)
        own = perf_counter() - began - (self._accounted - accounted)  # less the calls within it
        self.seconds[name] += own
        self._accounted += own
        return result
