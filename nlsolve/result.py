"""What a solve reports: before it starts, after each iteration, and at the end."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple

from nlsolve.support.arrays import Indices, Vector
from nlsolve.support.budget import STOP, Limit

PROVED_INFEASIBLE = "The problem is infeasible."
Proof = Literal["checked", "highs"]


class Status(Enum):
    """How a solve ended, with AMPL's result code and Ipopt's words for the .sol and the log."""

    OPTIMAL = 0, "Optimal Solution Found", "Optimal Solution Found."
    ACCEPTABLE = 1, "Solved To Acceptable Level."
    BEST_FOUND = 2, "Best integer point found; it is not proved globally optimal."
    INFEASIBLE = (
        200,
        "Converged to a locally infeasible point. Problem may be infeasible.",
        "Converged to a point of local infeasibility. Problem may be infeasible.",
    )
    NO_POINT_FOUND = 201, "No integer point found. Problem may be infeasible."
    UNBOUNDED = 300, "Iterates diverging; problem might be unbounded."
    ITERATION_LIMIT = 400, "Maximum Number of Iterations Exceeded."
    CPU_TIME_LIMIT = 401, "Maximum CPU Time Exceeded.", "Maximum CPU time exceeded."
    WALL_TIME_LIMIT = 402, "Maximum Wallclock Time Exceeded.", "Maximum wallclock time exceeded."
    STOPPED = (
        403,
        "User requested stop.",
        "Stopping optimization at current point as requested by user.",
    )
    LIMIT_WITHOUT_POINT = 410, "Limit reached before any integer point was found."
    STOPPED_WITHOUT_POINT = 411, "User requested stop before any integer point was found."
    LIMIT_WITH_POINT = 421, "Limit reached; the answer is the best integer point found."
    STOPPED_WITH_POINT = 422, "User requested stop; the answer is the best integer point found."
    STEP_TOO_SMALL = (
        500,
        "Search Direction becomes Too Small.",
        "Search Direction is becoming Too Small.",
    )
    RESTORATION_FAILED = 501, "Restoration Phase Failed.", "Restoration Failed!"
    STEP_FAILED = 502, "Error in step computation.", "Error in step computation!"
    INVALID_NUMBER = 550, "Invalid number in NLP function or derivative detected."

    def __init__(self, code: int, message: str, exit_message: str = "") -> None:
        self.code = code
        self.message = message
        self.exit_message = exit_message or message

    @property
    def solved(self) -> bool:
        return self.code < 100


STATUS_AT: dict[Limit | None, Status] = {
    STOP: Status.STOPPED,
    "max_cpu_time": Status.CPU_TIME_LIMIT,
    "max_wall_time": Status.WALL_TIME_LIMIT,
}


class BoundCounts(NamedTuple):
    total: int
    lower_only: int
    both: int
    upper_only: int


class Summary(NamedTuple):
    """The size of the problem once its fixed variables are removed."""

    variables: BoundCounts
    inequalities: BoundCounts
    equalities: int
    equality_nonzeros: int
    inequality_nonzeros: int
    hessian_nonzeros: int


class StepRecord(NamedTuple):
    """How an iterate was reached."""

    norm: float = 0.0  # of the primal direction
    regularization: float = 0.0  # δw, added to the Hessian's diagonal
    alpha_dual: float = 0.0
    alpha_primal: float = 0.0
    letter: str = " "  # as in Ipopt's log
    trials: int = 0
    reason: str = "start"


class Inside(NamedTuple):
    """An iterate in the user's units and a Solution's signs, and the factors that scale it."""

    x: Vector
    constraints: Vector
    duals: Vector
    z_lower: Vector
    z_upper: Vector
    lagrangian_gradient: Vector
    objective_scale: float  # negative when maximising
    row_scales: Vector
    variable_scales: Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Iteration:
    """One row of the log."""

    number: int
    restoration: bool
    x: Vector
    objective: float  # of the minimisation, so −f when maximising
    primal_infeasibility: float
    dual_infeasibility: float
    mu: float
    theta: float
    phi: float
    step: StepRecord
    filter_entries: Sequence[str]  # what the numbers in each corner are
    filter_corners: Sequence[tuple[float, ...]]
    look_inside: Callable[[], Inside] | None = field(default=None, repr=False)  # see Extras


class Errors(NamedTuple):
    """The optimality conditions at an iterate, in the maximum norm."""

    objective: float
    dual_infeasibility: float
    constraint_violation: float
    complementarity: float
    overall: float
    bound_violation: float = 0.0  # of the point written


class Residuals(NamedTuple):
    """The relative residuals of the unscaled model; see `nlsolve.verdict.residuals`."""

    primal: float
    dual: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A point and multipliers in AMPL's signs: ∇f = Jᵀ·duals + z_lower + z_upper."""

    x: Vector
    objective: float
    constraints: Vector
    duals: Vector
    z_lower: Vector
    z_upper: Vector
    residuals: Residuals


class Resumption(NamedTuple):
    """Where a warm start goes on after a limit, unless its x is no longer the one reported."""

    reported: Vector
    last: Solution


class Finding(NamedTuple):
    """One part of the diagnosis of a failure."""

    kind: str
    summary: str
    items: list[dict[str, object]]  # each has a "name" and a "text", and the figures behind it


class Optimum(NamedTuple):
    """One of the distinct local optima that many starts have found."""

    objective: float
    x: Vector
    starts: tuple[int, ...]  # the numbers of those that reached it; 0 is the model's own


class SearchRow(NamedTuple):
    """One row of the log of a search over integers. What is not known is None."""

    stage: str
    improved: bool
    nodes: int
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Solution):
    """The answer, and how the solve came to it."""

    status: Status
    iterations: int = 0
    diagnosis: list[Finding] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)  # by Problem's methods, and factorisations
    seconds: dict[str, float] = field(default_factory=dict)  # by the same names, and the "total"
    errors: tuple[Errors, Errors] | None = None  # scaled and unscaled, if there was an iterate
    natural_sizes: Vector | None = field(default=None, repr=False)  # if the solve found them
    resumption: Resumption | None = field(default=None, repr=False)
    is_on_kink: bool = field(default=False, repr=False)  # so the slopes at x prove nothing
    optima: Sequence[Optimum] = ()  # under `multistart`, the best first
    stationarity: str | None = None  # of a solution with complementarity constraints
    proved_infeasible: bool = False
    iis: Indices | None = None  # under `iisfind`, AMPL's marks on the variables and then the rows
    nodes: int | None = None  # of the search over integers and SOS sets, if there was one
    bound: float | None = None  # that it proved: no point has a better objective
    gap: float | None = None  # between that and the objective, over the larger of them
    proof: Proof | None = None  # what the bound, or a search's verdict of infeasibility, rests on
    is_global: bool = field(default=False, repr=False)  # was that search under `global_search`?
    proved_optimal: bool = False  # globally, to within the gap
    optimum_range: tuple[float, float] | None = field(default=None, repr=False)  # for the .sol

    @property
    def has_point(self) -> bool:
        """False if a search has found no integer point. All values are then NaN."""
        return self.nodes is None or not math.isnan(self.objective)

    @property
    def message(self) -> str:
        """The status in Ipopt's words, unless a proof has removed their doubt."""
        proved = self.proved_infeasible and self.status is Status.INFEASIBLE
        return PROVED_INFEASIBLE if proved else self.worded(self.status.message)

    def worded(self, message: str) -> str:
        """A global search need have no integers."""
        return message.replace("integer point", "point") if self.is_global else message


class Observer:
    """Is told about a solve as it runs. This one does nothing."""

    is_listening = True  # else it is spared the start, and what would be said about it

    def start(self, summary: Summary) -> None:
        """Called once, before the first iteration."""

    def iteration(self, iteration: Iteration) -> bool:
        """Called for the starting point and after every step. True stops the solve."""
        return False

    def search_row(self, row: SearchRow) -> None:
        """Called now and then in a search over integers, in place of `start` and `iteration`."""

    def inner_iteration(self, iteration: Iteration) -> bool:
        """Called for the iterates of that search's subproblems. True stops the search."""
        return False

    def transformed(self, text: str) -> None:
        """Called before `start`, with what scaling or presolve has changed."""
        self.message(text)

    def message(self, text: str) -> None:
        """Called with a line about something out of the ordinary, such as a retry."""

    def end(self, result: Result) -> None:
        """Called once, last."""


class Relay(Observer):
    """Passes on what a local solve says, unless a subclass has a use for it."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def start(self, summary: Summary) -> None:
        self._observer.start(summary)

    def iteration(self, iteration: Iteration) -> bool:
        return self._observer.iteration(iteration)

    def transformed(self, text: str) -> None:
        self._observer.transformed(text)

    def message(self, text: str) -> None:
        self._observer.message(text)
