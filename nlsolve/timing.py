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

    def call(self, name: str, function: Callable[..., T], *arguments: object) -> T:
        self.counts[name] += 1
        began = perf_counter()
        try:
            return function(*arguments)
        finally:
            self.seconds[name] += perf_counter() - began
