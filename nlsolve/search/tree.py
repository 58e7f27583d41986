"""Branch and bound: the open nodes, their order, and the bound that they leave."""

import heapq
import math
from collections import deque
from itertools import count, cycle
from typing import Generic, Protocol, TypeVar

from nlsolve.search.ledger import Ledger, Turns

MEMORY = 100e6  # bytes for open nodes, beyond which the search goes depth first
_PATIENCE = 5000  # nodes, after which a tree that has a point but still no bound is given up

Node = TypeVar("Node")


class Bounding(Protocol[Node]):
    """What a tree asks of a kind of relaxation."""

    stage: str  # in the log
    proves: bool  # are its bounds checked?
    node_bytes: int
    plunge: float  # the share of the gap above the tree's bound, up to which a dive goes on

    def root(self) -> Node: ...

    def expand(self, node: Node, bound: float) -> tuple[float, list[Node]]:
        """Its bound, and the nodes that cover it, the most promising first. None for a leaf."""


class Tree(Generic[Node]):
    def __init__(self, bounding: Bounding[Node], ledger: Ledger) -> None:
        self._bounding, self._ledger, self._numbers = bounding, ledger, count()
        self._alternate = cycle((True, False))
        self._heap: list[tuple[float, int, Node]] = []
        self._stack = [(-math.inf, 0, bounding.root())]
        self._unbounded = deque[Node]()  # in their order of age, or a dive might never return
        self._fruitless = 0
        self._floor = math.inf  # the least bound of the leaves

    @property
    def bound(self) -> float:
        least = min([self._floor, *(entry[0] for entry in (*self._heap[:1], *self._stack))])
        return -math.inf if self._unbounded else least

    def turns(self) -> Turns:
        """Yields after each node. It dives from the best open node for as long as that pays."""
        bounding, ledger, claims = self._bounding, self._ledger, self._ledger.claims
        while (self._stack or self._heap or self._unbounded) and self._fruitless < _PATIENCE:
            bound, node = self._next()
            children: list[Node] = []
            if bound < claims.cutoff:
                ledger.stage = bounding.stage
                bound, children = bounding.expand(node, bound)
            if not children:
                self._floor = min(self._floor, bound)
            self._add(bound, children)
            if bounding.proves:
                claims.note_checked(least := self.bound)
                self._fruitless += least == -math.inf and ledger.best is not None
            yield

    def _next(self) -> tuple[float, Node]:
        """Nodes with no bound may never end. They wait for a point, then get every other turn."""
        is_due = not self._heap or (self._ledger.best and next(self._alternate))
        if self._unbounded and not self._stack and is_due:
            return -math.inf, self._unbounded.popleft()
        bound, _, node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        return bound, node

    def _add(self, bound: float, children: list[Node]) -> None:
        bounding, heap = self._bounding, self._heap
        entries = [(bound, -next(self._numbers), child) for child in children]
        if (len(heap) + len(self._unbounded)) * bounding.node_bytes >= MEMORY:
            self._stack += reversed(entries)
        elif bound == -math.inf and bounding.proves:
            self._unbounded += children
        else:
            least, cutoff = heap[0][0] if heap else bound, self._ledger.claims.cutoff
            dives = not bound - least > bounding.plunge * (cutoff - least)
            self._stack += entries[:dives]
            for entry in entries[dives:]:
                heapq.heappush(heap, entry)
