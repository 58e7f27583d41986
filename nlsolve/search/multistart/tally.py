"""What the starts have come to: the distinct optima, the best answer, and the work spent."""

from bisect import insort
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from nlsolve.options.table import Options
from nlsolve.result import STATUS_AT, Optimum, Result, Status
from nlsolve.search.multistart.further_start import Finish
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.support.budget import Limit
from nlsolve.transforms.units import Units
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.tolerances import FEASIBLE

ENDINGS = ("solved", "unbounded", "dropped", "failed", "lost", "unfinished")
_CUT_SHORT = {status: limit for limit, status in STATUS_AT.items()}
_SAME_POINT, _SAME_OBJECTIVE = 1e-4, 1e-6  # relative
_LOOSER = 100  # times the margin of a tie, for answers at the acceptable level
_AROUND, _FADED = 1e-2, 1e-4  # times the variables' sizes, and the margin of a tie
_NEIGHBOURS, _SAMPLES = 3, 32
_BETWEEN = 0.381966  # not a half, where a periodic function may have a third optimum


@dataclass
class _Group:
    rank: float
    objective: float
    x: Vector
    starts: list[int]


class Tally:
    """Takes the starts in the order of their numbers, the model's own first."""

    def __init__(self, judge: Judge, options: Options) -> None:
        self._judge, self._options = judge, options
        self._sense = -1.0 if judge.problem.maximise else 1.0
        self._groups: list[_Group] = []
        self._costs: list[int] = []  # the iterations of the starts that were solved, in order
        self._endings: Counter[str] = Counter()
        self._counts: Counter[str] = Counter()
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._best: Result | None = None
        self._best_rank = (np.inf, np.inf)
        self.cut_short: Limit | None = None  # the limit that has ended a start, if any

    @property
    def distinct(self) -> int:
        return len(self._groups)

    @property
    def optimum(self) -> Result | None:
        """The best so far."""
        return self._best if self._groups else None

    @property
    def usual_iterations(self) -> float:
        """The median. A warm start of the user's says nothing of what the others need."""
        return self._costs[len(self._costs) // 2] if self._costs else np.inf

    def add(self, number: int, finish: Finish) -> bool:
        """Is this a better optimum than all before it?"""
        self._endings[_ending(finish)] += 1
        if (result := finish.result) is None:
            return False
        self._counts.update(result.counts, all_iterations=result.iterations)
        for name, seconds in result.seconds.items():
            self._seconds[name] += seconds
        if finish.dropped and result.status is Status.STOPPED:
            result = replace(result, status=Status.STEP_TOO_SMALL)
        if result.status in _CUT_SHORT:
            self.cut_short = _CUT_SHORT[result.status]
        earlier, rank = self.optimum, self._rank(number, result)
        if self._best is None or rank < self._best_rank:
            self._best, self._best_rank = result, rank
        if not result.status.solved:
            return False
        if number:
            insort(self._costs, result.iterations)
        self._group(_Group(rank[1], result.objective, result.x, [number]))
        if earlier is None:
            return True
        return self._best is result and not self._ties(earlier.objective, result.objective)

    def result(self, limit: Status | None, seconds: float) -> Result:
        """An optimum is one whether or not a `limit` kept other starts from being tried."""
        best = self._best
        assert best is not None
        if limit and not best.status.solved and best.status is not Status.UNBOUNDED:
            failed = best.status.code >= Status.ITERATION_LIMIT.code
            best = replace(best, status=limit) if failed or limit is Status.STOPPED else best
        endings = self._endings + Counter(
            unfinished=self._options.multistart - self._endings.total()
        )
        # The parts ran side by side, so they are given as their shares of the time that passed.
        share = seconds / max(seconds, self._seconds["total"])
        groups = sorted(self._groups, key=lambda group: (group.rank, group.x is not best.x))
        groups[1:] = [group for group in groups[1:] if not self._is_plateau(group, best.x)]
        return replace(
            best,
            optima=[Optimum(group.objective, group.x, tuple(group.starts)) for group in groups],
            counts={**self._counts, **{f"starts_{name}": endings[name] for name in ENDINGS}},
            seconds={name: share * spent for name, spent in self._seconds.items()}
            | {"total": seconds},
        )

    def _rank(self, number: int, result: Result) -> tuple[float, float]:
        """An optimum, else unboundedness, else a feasible point, else the first start's verdict."""
        minimised = self._sense * result.objective
        if result.status.solved:  # a looser tolerance must not win by its error
            doubt = self._margin(minimised) if result.status is Status.ACCEPTABLE else 0.0
            return 0, minimised + doubt
        if result.status is Status.UNBOUNDED:
            return 1, number
        claims_none = result.status is Status.INFEASIBLE
        if not (self._groups or claims_none) and np.isfinite(minimised) and self._holds(result.x):
            return 2, minimised
        return 3, number

    def _group(self, new: _Group) -> None:
        if (group := self._match(new)) is None:
            self._groups.append(new)
            return
        group.starts += new.starts
        if new.rank < group.rank:
            group.rank, group.objective, group.x = new.rank, new.objective, new.x

    def _match(self, new: _Group) -> _Group | None:
        """The optimum at the same point, or else one on the same flat floor."""
        extents = self._judge.extents(new.x)
        distances = [max_norm((group.x - new.x) / extents) for group in self._groups]
        nearest = [
            self._groups[k] for k in sorted(range(len(distances)), key=distances.__getitem__)
        ]
        if nearest and min(distances) <= _SAME_POINT and self._is_near(nearest[0], new):
            return nearest[0]
        if self._judge.problem.extras.pairs:  # the rows do not show if a point is complementary
            return None
        level = (group for group in nearest if self._ties(new.objective, group.objective))
        return next((g for g in islice(level, _NEIGHBOURS) if self._is_flat(g, new)), None)

    def _is_near(self, a: _Group, b: _Group) -> bool:
        """Two answers at one point differ in their objectives by their tolerances at most."""
        return abs(a.objective - b.objective) <= _LOOSER * self._margin(a.objective)

    def _is_plateau(self, group: _Group, best: Vector) -> bool:
        """Has the objective faded to a constant, as a bell curve does, with an edge that falls?"""
        judge, x, model = self._judge, group.x, self._judge.problem
        step = judge.slopes.step(x, _AROUND * judge.sizes)
        try:
            change = (np.abs(model.gradient(x + step)) + np.abs(model.gradient(x - step))) * step
            way = np.where(np.abs(change) <= _FADED * self._margin(group.objective), best - x, 0.0)
            for point in (x + share * way for share in np.linspace(0, 1, _SAMPLES + 1)[1:]):
                if not self._ties(group.objective, value := model.objective(point)):
                    return self._sense * (value - group.objective) < 0 and self._holds(point)
        except Exception:  # a user's function need not be defined between two of its optima
            pass
        return False

    def _is_flat(self, a: _Group, b: _Group) -> bool:
        model = self._judge.problem
        between = a.x + _BETWEEN * (b.x - a.x)
        try:
            return self._ties(a.objective, model.objective(between)) and self._holds(between)
        except Exception:  # a user's function need not be defined between two of its optima
            return False

    def _holds(self, x: Vector) -> bool:
        return self._judge.holds(x, FEASIBLE)

    def _ties(self, objective: float, other: float) -> bool:
        return abs(objective - other) <= self._margin(objective)

    def _margin(self, objective: float) -> float:
        return _SAME_OBJECTIVE * max(abs(objective), self._objective_unit)

    @lazy
    def _objective_unit(self) -> float:
        """1, unless the objective is small by nature."""
        scales = Units(self._judge, Options()).scales(self._judge.start)
        return min(1.0, 1 / scales.objective)


def _ending(finish: Finish) -> str:
    if finish.result is None:
        return "failed" if finish.error else "lost"
    status = finish.result.status
    if status.solved:
        return "solved"
    if status is Status.UNBOUNDED:
        return "unbounded"
    if finish.dropped:
        return "dropped"
    return "unfinished" if status in _CUT_SHORT else "failed"
