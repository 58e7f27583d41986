"""What a search for conflicts reports."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nlsolve.result import Result
from nlsolve.verdict.intervals import describe_limits

Kind = Literal["variable", "row"]
Side = Literal["lower", "upper", "equal", "pair"]
Proof = Literal["limits", "linear", "intervals", "convex", "integers"]

_PROOFS = {
    "limits": "at any point, as the limits cross",
    "linear": "at any point, as a weighted sum of them proves",
    "intervals": "at any point, as intervals prove",
    "convex": "at any point, as convexity proves",
    "integers": "at any integer point, as a search proves",
    None: "near the points tried, which is no proof",
}


class Member(NamedTuple):
    """A limit of a variable or a row. A complementarity pair is known by its row."""

    name: str
    kind: Kind
    position: int  # among the variables, or the rows
    side: Side
    limit: float | None

    @property
    def text(self) -> str:
        if self.limit is None:
            return "complementarity"
        lower = -float("inf") if self.side == "upper" else self.limit
        return describe_limits(lower, float("inf") if self.side == "lower" else self.limit)


class Conflict(NamedTuple):
    members: list[Member]
    proof: Proof | None  # None if it is only local
    irreducible: bool  # without any one member, the others can hold

    @property
    def summary(self) -> str:
        least = "none can be spared" if self.irreducible else "the set may not be the least"
        return f"These cannot all hold {_PROOFS[self.proof]}; {least}"


class Change(NamedTuple):
    name: str
    kind: Kind
    position: int
    side: Side
    old: float
    new: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Explanation:
    status: Literal["feasible", "infeasible", "locally_infeasible", "unknown"]
    message: str
    conflicts: list[Conflict] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    check: Result | None = None  # of solving the model with those changes
    notes: list[str] = field(default_factory=list)  # on what is missing or uncertain
