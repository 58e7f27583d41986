"""Drives the products of a rewriting to 0, through a sequence of smooth problems.

First comes the interior penalty method of Leyffer, López-Calva and Nocedal (2006): the sum of the
products, times π, joins the objective, and π grows until the answer is complementary. If that
fails, the products become rows, with a limit that shrinks (Scholtes, 2001).
"""

import numpy as np

from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Outcome
from nlsolve.local.nonsmooth.branches import Branches, Ending
from nlsolve.local.nonsmooth.stages import Stages, start_at
from nlsolve.model.checked import CheckedProblem
from nlsolve.options.kinds import as_text
from nlsolve.result import Status
from nlsolve.transforms.complementarity import Penalised, Relaxed
from nlsolve.transforms.rewriting import Rewriting, extension
from nlsolve.transforms.units import Units

_COARSEST, _FINEST = 1e-6, 1e-11  # as the tolerance of a stage
# Scaling soon cancels the growth of π, and then only a smaller μ brings the products down.
_PENALTIES = [(10.0**k, max(_COARSEST / 10**k, _FINEST)) for k in range(7)]
_LIMITS = (1.0, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8)
_NEARLY = 1e-3  # the lesser side of every product, from which the branch is clear
_RESCUE: dict[str, object] = {
    "filter": "classic",
    "mu_strategy": "monotone",
    "start_with_resto": True,
}
_HOPELESS = (Status.INFEASIBLE, Status.INVALID_NUMBER)
_SMALL = 50  # products
_TRIAL_ITERATIONS = 75  # on average


class Homotopy:
    def __init__(self, stages: Stages, rewriting: Rewriting, start: Start) -> None:
        self._stages, self._start = stages, start
        self._problem, self._products = rewriting.problem, rewriting.products
        self._rescue: dict[str, object] = {}  # changes to the options, after a stall
        self._judge = stages.judge(self._problem)
        units = Units(self._judge, stages.options)
        self._units, self._objective_unit = units.variables, 1 / units.scales(start.x).objective
        self._branches = Branches(stages, rewriting, self._units, self._objective_unit)

    def solve(self, trials: int) -> Ending:
        """`trials` is how many other branches may be tried in vain after a solution."""
        start = self._start
        if self._stages.options.warm_start_init_point and self._is_near(start):
            ending = self._branches.finish(start)
            if self._settles(ending) and ending.outcome.status is not Status.INFEASIBLE:
                return ending
        ending = self._penalise(self._problem, start)
        if not self._settles(ending):
            ending = self._relax()
        return self._look_around(ending, trials) if ending.stationarity else ending

    def _penalise(self, problem: CheckedProblem, start: Start) -> Ending:
        stages, warm = self._stages, False
        # With no objective to outweigh, π makes no difference.
        for penalty, tol in _PENALTIES if self._judge.has_objective else [(1.0, _FINEST)]:
            penalty *= self._objective_unit
            stages.say(f"Complementarity: the penalty is {penalty:.3g}.")
            penalised = extension(Penalised(problem, self._products, self._units, penalty), problem)
            outcome = self._stage(penalised, start, tol, warm)
            if not outcome.feasible and self._tries_rescue(outcome):
                outcome = self._stage(penalised, start, tol, warm)
            ending = self._after(outcome)
            if self._settles(ending) or not outcome.feasible:
                break
            if outcome.status.solved:
                start, warm = start_at(outcome.solution), True
        return ending

    def _relax(self) -> Ending:
        """A relaxation that is infeasible shows that the model is, and so has the last word."""
        stages, start, warm = self._stages, self._start, False
        for limit in _LIMITS:
            stages.say(f"Complementarity: each product is at most {limit:.3g}.")
            relaxed = Relaxed(self._problem, self._products, self._units, limit)
            problem = extension(relaxed, self._problem)
            outcome = self._stage(problem, start, _COARSEST, warm)
            if not (outcome.feasible or stages.progress.limit_reached()):
                outcome = stages.thorough(problem, start, warm_start_init_point=False)
            ending = self._after(outcome, last=limit == _LIMITS[-1])
            if self._settles(ending) or outcome.status in _HOPELESS:
                return ending
            if outcome.status.solved:
                start, warm = start_at(outcome.solution), True
        if ending.outcome.status.solved:  # but that is not the model itself
            return Ending(ending.outcome._replace(status=Status.STEP_FAILED))
        return ending

    def _stage(self, problem: CheckedProblem, start: Start, tol: float, warm: bool) -> Outcome:
        return self._stages.rough(problem, start, tol, warm_start_init_point=warm, **self._rescue)

    def _look_around(self, best: Ending, trials: int) -> Ending:
        """Let go the sides that hold the objective back most, one at a time."""
        stages, products = self._stages, self._products
        if products.size > _SMALL or not self._judge.has_objective:
            return best
        tried: set[tuple[int, int]] = set()
        progress, last = stages.progress, stages.progress.iterations + _TRIAL_ITERATIONS * trials
        while trials and progress.iterations < last and not progress.limit_reached():
            sides = [
                side for side in self._branches.corners(best.outcome).costly if side not in tried
            ]
            if not sides:
                break
            (side, number), held = sides[0], np.zeros(products.variables.shape, bool)
            tried.add(sides[0])
            held[1 - side, number] = True
            stages.say("Complementarity: looking for a better optimum, with one pair reversed.")
            found = self._penalise(
                products.on_branch(self._problem, held), Start(best.outcome.solution.x)
            )
            if found.stationarity and self._branches.improves(found.outcome, best.outcome):
                best = found
            else:
                trials -= 1
        return best

    def _after(self, outcome: Outcome, *, last: bool = False) -> Ending:
        """The end of the solve if a stage has brought it near, and else that stage's outcome."""
        at = outcome.solution
        start = Start(at.x, at.duals[: len(self._problem.c_lower)])
        if outcome.feasible and not self._stages.progress.limit_reached() and self._is_near(start):
            if outcome.status is not Status.UNBOUNDED:
                ending = self._branches.finish(start, thorough=last)
            else:
                held = self._products.nearest_branch(at.x, self._units)
                branch = self._products.on_branch(self._problem, held)
                ending = Ending(self._stages.brief(branch, self._start))
                if ending.outcome.status.solved:
                    ending = self._branches.finish(start_at(ending.outcome.solution))
            if ending.stationarity or ending.outcome.status is Status.UNBOUNDED:
                return ending
        if outcome.status is Status.UNBOUNDED:
            outcome = outcome._replace(status=Status.STEP_FAILED)
        return Ending(outcome)

    def _tries_rescue(self, failed: Outcome) -> bool:
        """A penalty is far from convex, which matters less once the rows hold."""
        stages = self._stages
        if self._rescue or failed.status is Status.INFEASIBLE or not stages.may_change_filter:
            return False
        self._rescue = stages.options.open_to(_RESCUE)
        changes = " ".join(f"{name}={as_text(value)}" for name, value in self._rescue.items())
        stages.say(f"Retry, after a stall: {changes}.")
        return True

    def _is_near(self, start: Start) -> bool:
        return self._products.error(start.x, self._units) <= _NEARLY

    def _settles(self, ending: Ending) -> bool:
        unbounded = ending.outcome.status is Status.UNBOUNDED
        return bool(ending.stationarity or unbounded or self._stages.progress.limit_reached())
