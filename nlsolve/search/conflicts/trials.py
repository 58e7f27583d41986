"""Tries whether a set of conditions can hold, and how nearly."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nlsolve.local.solve import Request, solve_locally
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.relaxation.highs import LinearProgram
from nlsolve.result import Observer, Result, Status
from nlsolve.search.conflicts import proofs
from nlsolve.search.conflicts.conditions import Conditions
from nlsolve.search.conflicts.explanation import Proof
from nlsolve.search.conflicts.subproblems import Subproblem, subproblem
from nlsolve.search.work import SETTING_UP, iteration_work
from nlsolve.support.arrays import Indices, Mask, Vector
from nlsolve.support.budget import Budget
from nlsolve.support.scatter import scatter

_MOST_ITERATIONS, _REMEMBERED = 1000, 100
_QUIET = 1.0  # seconds between lines of progress
# These speak of the model's own objective, start or suffixes, which a subproblem has not.
_MODELS_OWN = ("multistart", "warm_start", "derivative_test", "obj_scaling", "halt_on", "iisfind")


class Trial(NamedTuple):
    verdict: proofs.Verdict
    proof: Proof | None = None


class Stretch(NamedTuple):
    """A point at which the cost of the violations is least."""

    x: Vector
    pulls: Vector  # the magnitude of each condition's multiplier
    is_least: bool  # and not only locally


FEASIBLE, UNKNOWN = Trial("feasible"), Trial("unknown")


class Trials:
    is_relaxed = True  # integrality and sets are ignored

    def __init__(
        self, conditions: Conditions, options: Options, budget: Budget, say: Callable[[str], object]
    ) -> None:
        self.conditions, self.budget, self.say, self._said = conditions, budget, say, 0.0
        self.near = conditions.judge.start  # the most promising point to start from
        self.weights = np.zeros(len(conditions.all))  # how hard each pulls on a least violation
        self.work, self.has_given_up = 0.0, False  # that of nonlinear solves, as a Budget counts
        self._patience = self._deadline = math.inf
        self._met: deque[Mask] = deque(maxlen=_REMEMBERED)  # what holds at the points found
        given = {
            name: value
            for name, value in options.given.items()
            if not name.startswith(_MODELS_OWN) and value != "user-scaling"
        }
        self._options = Options(**given | {"max_iter": min(options.max_iter, _MOST_ITERATIONS)})

    def progress(self, text: str) -> None:
        if self.budget.seconds - self._said >= _QUIET:
            self._said = self.budget.seconds
            self.say(text)

    def solve(self, problem: Problem, options: Options) -> Result:
        result = solve_locally(Request(problem, options), Observer(), self.budget)
        self.count(problem, result)
        return result

    def count(self, problem: Problem, result: Result) -> None:
        self.work += iteration_work(problem) * (result.iterations + SETTING_UP)

    def be_patient_for(self, work: float) -> None:
        """Without this, a conflict is shrunk to the end, whatever that takes."""
        self._patience = work

    def renew_patience(self, *, unless_begun: bool = False) -> None:
        if not (unless_begun and self._deadline < math.inf):
            self._deadline = self.work + self._patience

    def gives_up(self) -> bool:
        self.has_given_up |= (is_late := self.work > self._deadline)
        return is_late

    def offer(self, x: Vector, kept: Indices, *, strictly: bool = False) -> bool:
        """Do those conditions hold at x? If so that is remembered. Its pairs must be known to."""
        if not self.conditions.hold(x, kept, strictly=strictly):
            return False
        met = (self.conditions.excess(x) == 0) & ~self.conditions.is_pair
        met[kept] = True
        self._met.append(met)
        return True

    def are_met(self, kept: Indices) -> bool:
        return any(met[kept].all() for met in self._met)

    def by_intervals(self, kept: Indices) -> Trial:
        refuted = proofs.narrowed(self.conditions, kept) is None
        return Trial("infeasible", "intervals") if refuted else UNKNOWN

    def by_solving(self, kept: Indices) -> Trial:
        """ "Feasible" rests on a checked point, and "infeasible" may come without a proof."""
        conditions = self.conditions
        if self.are_met(kept):
            return FEASIBLE
        if (trial := self.by_intervals(kept)).proof:
            return trial
        if not conditions.is_row[kept].any() and self.offer(self.near, kept):
            return FEASIBLE
        return self._as_linear(kept) if conditions.are_linear(kept) else self._locally(kept)

    def _as_linear(self, kept: Indices) -> Trial:
        """HiGHS and local solves only propose points. That they find none says nothing."""
        conditions, stop = self.conditions, self.budget.is_spent
        found = self.stretch(kept, np.full(len(kept), np.inf))
        if found and self.offer(found.x, kept, strictly=True):
            return FEASIBLE
        if (verdict := proofs.exactly(conditions, kept, stop)) == "feasible":
            self._met.append(np.isin(conditions.all, kept))
            return FEASIBLE
        if clash := proofs.linear(conditions, kept, stop):
            return Trial("infeasible", "linear" if clash.is_proved else None)
        if verdict == "infeasible":  # by less than the margin of a proof
            return Trial("infeasible")
        if (found and self.offer(found.x, kept)) or self._locally(kept) == FEASIBLE:
            return FEASIBLE
        return UNKNOWN

    def _locally(self, kept: Indices) -> Trial:
        """Without a proof, "infeasible" says that no start led to a feasible point."""
        conditions, hard, trial = self.conditions, np.full(len(kept), np.inf), UNKNOWN
        for tried, start in enumerate(self._starts()):
            part = subproblem(conditions, kept, start, hard)
            options = self._options.replace(retry=False) if tried else self._options
            result = self.solve(part.problem, options)
            x = part.point(result.x)
            if result.status.solved and self.offer(x, kept):
                return FEASIBLE
            if result.status is Status.INFEASIBLE:
                if proofs.convex(conditions, kept, x, self.budget.is_spent):
                    return Trial("infeasible", "convex")
                trial = Trial("infeasible")
            if self.budget.is_spent():
                return UNKNOWN
        return trial

    def stretch(self, kept: Indices, costs: Vector, start: Vector | None = None) -> Stretch | None:
        """The least cost of violating those conditions; locally, unless they are linear."""
        conditions = self.conditions
        if self.budget.is_spent():
            return None
        if conditions.are_linear(kept):
            part = subproblem(conditions, kept, proofs.origin(conditions), costs)
            answer = _linear_program(part).solve(self.budget.is_spent)
            z, duals, pulls = answer.x, answer.duals, answer.reduced_costs
            solved = answer.status == "optimal"
        else:
            part = subproblem(conditions, kept, self.near if start is None else start, costs)
            result = self.solve(part.problem, self._options)
            z, duals, pulls = result.x, result.duals, result.z_lower + result.z_upper
            solved = result.status.solved
        if not solved:
            return None
        on_variables = np.zeros(conditions.n + len(conditions.model.c_lower))
        on_variables[part.variables] = pulls[: len(part.variables)]
        pulls = on_variables[conditions.places]
        pulls[part.rows] = duals
        binds = np.where(pulls > 0, conditions.lower > -np.inf, conditions.upper < np.inf)
        pulls = np.abs(pulls) * (binds | conditions.is_pair)
        return Stretch(part.point(z), pulls, conditions.are_linear(kept))

    def _starts(self) -> Iterator[Vector]:
        """With conditions left out, feasible points may lie far from those tried so far."""
        own, sizes = self.conditions.judge.start, self.conditions.judge.sizes
        yield self.near
        if not np.array_equal(own, self.near):
            yield own
        yield own + 2 * (sizes + np.abs(self.near - own)) * scatter(len(own), 11)


def _linear_program(part: Subproblem) -> LinearProgram:
    problem, z = part.problem, part.problem.x_start
    (rows, columns), slopes = problem.jacobian_sparsity, problem.jacobian(z)
    constants = problem.constraints(z) - np.bincount(rows, slopes * z[columns], len(part.rows))
    bounds = problem.x_lower, problem.x_upper
    program = LinearProgram(problem.gradient(z), bounds, primal_feasibility_tolerance=1e-9)
    limits = problem.c_lower - constants, problem.c_upper - constants
    program.add_rows(problem.jacobian_sparsity, slopes, limits)
    return program
