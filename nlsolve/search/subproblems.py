"""The continuous problems of a search: relaxations on a box, and those with fixed integers."""

import math

import numpy as np

from nlsolve.local.solve import Request, solve_locally
from nlsolve.model.checked import checked
from nlsolve.model.domain import Domain
from nlsolve.model.view import view_of, with_bounds
from nlsolve.options.table import Options
from nlsolve.relaxation.highs import LinearProgram
from nlsolve.relaxation.multipliers import bound_by_tangents
from nlsolve.relaxation.relaxation import Relaxation
from nlsolve.result import Iteration, Observer, Result, Solution, Status
from nlsolve.search.ledger import Ledger
from nlsolve.search.work import SETTING_UP, iteration_work
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Box, Vector, defined
from nlsolve.support.keeping import Kept
from nlsolve.verdict.optimality import judge_answer
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.tolerances import STRICTLY_FEASIBLE

_WARM_ITERATIONS, _COLD_ITERATIONS, _THOROUGH_ITERATIONS = 60, 200, 600
_MOST_REMEMBERED = 200_000
_STAY = {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4, "mu_strategy": "monotone"}
_NEAR = 0.05  # of the tolerance on the gap


class Unbounded(Exception):
    """The objective has no bound even with the integers fixed."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result


class Subproblems(Observer):
    """It observes each solve, to pass its iterates on to the user's callbacks."""

    is_listening = False
    relaxation: Relaxation | None = None

    def __init__(self, request: Request, domain: Domain, ledger: Ledger) -> None:
        problem, options = request.problem, request.options
        self._request, self._problem = request._replace(kept=Kept()), problem
        self._domain, self._ledger = domain, ledger
        self._options = options.replace(derivative_test="none")

        def variant(iterations: int, **changes: object) -> Options:
            own = options.open_to({"max_iter": iterations, **changes})
            return self._options.replace(**own)

        self._thorough = variant(_THOROUGH_ITERATIONS)
        self._cold = variant(_COLD_ITERATIONS, retry=False)
        self._near = variant(_COLD_ITERATIONS, retry=False, **_STAY)
        self._warm = variant(_WARM_ITERATIONS, retry=False, warm_start_init_point=True)
        self._iteration_work = iteration_work(problem)
        self._bounds: dict[bytes, float] = {}  # proved, for the choices that have been tried

    @property
    def is_convex(self) -> bool:
        return bool(self.relaxation and self.relaxation.is_convex)

    def iteration(self, iteration: Iteration) -> bool:
        if self._ledger.observer.inner_iteration(iteration):
            self._ledger.budget.stop()
        self._ledger.is_spent()
        return False

    def root(self, start: Solution | Vector | None, *, many_starts: bool = False) -> Result:
        if many_starts:
            result = self.from_many_starts(self._domain.box, self._domain.model.x_start)
        else:  # of a nonconvex model with integers, it is only the first guess
            is_guess = len(self._domain.variables) and not self.is_convex
            options = self._thorough if is_guess else self._options
            result = self._run(self._domain.box, options, start, diagnosed=True)
        self._ledger.diagnosis = result.diagnosis
        return result

    def warm(self, box: Box, start: Solution) -> Result:
        return self._run(box, self._warm, start)

    def cold(self, box: Box, start: Vector) -> Result:
        return self._run(box, self._cold, defined(start))

    def thorough(self, box: Box, start: Vector) -> Result:
        return self._run(box, self._thorough, defined(start))

    def from_many_starts(self, box: Box, start: Vector) -> Result:
        """As the option multistart asks."""
        from nlsolve.search.multistart.search import solve_from_many_starts

        problem = view_of(with_bounds(self._problem, box), x_start=np.clip(defined(start), *box))
        request = self._request._replace(problem=problem, options=self._options)
        return self._counted(solve_from_many_starts(request, self, self._ledger.budget))

    def fixed(
        self, box: Box, start: Vector, *, near: bool = False, insist: bool = True
    ) -> Result | None:
        """Try one choice of the integers. None if intervals prove that it has no point."""
        self._ledger.budget.work += self._iteration_work
        if self._domain.propagated(box) is None:
            self._remember(box, math.inf)
            return None
        result = self._by_simplex(box) if self.relaxation and self.relaxation.is_linear else None
        result = result or self._run(box, self._near if near else self._cold, defined(start))
        if insist and not (result.status.solved or result.status is Status.INFEASIBLE):
            result = self.thorough(box, start)
        self.submit(box, result)
        return result

    def polish(self) -> None:
        """If the best point came from no solve, put a solution that is as good in its place."""
        ledger, claims = self._ledger, self._ledger.claims
        if ledger.best and ledger.best.status is Status.BEST_FOUND:
            result = self._run(ledger.best_box, self._near.replace(retry=True), ledger.best.x)
            value = claims.sense * result.objective
            if result.status.solved and value <= claims.value + _NEAR * claims.tolerance(value):
                ledger.best, claims.value = result, value

    def proved_by(self, result: Result, box: Box) -> float:
        """The bound on the box that follows from a solution, if the model is convex."""
        relaxation, domain, claims = self.relaxation, self._domain, self._ledger.claims
        if not (relaxation and relaxation.is_convex and result.status.solved):
            return -math.inf
        box = np.maximum(box[0], relaxation.box[0]), np.minimum(box[1], relaxation.box[1])
        value, bound = (
            claims.sense * result.objective,
            bound_by_tangents(domain.model, relaxation, result, box),
        )
        if bound >= min(claims.cutoff, value - _NEAR * claims.tolerance(value)):
            return bound
        # Far bounds magnify what the multipliers leave. No point that matters is that far away.
        level = max(
            claims.cutoff if claims.cutoff < math.inf else value, value + claims.tolerance(value)
        )
        if (near := domain.below(level, box)) is None:
            return bound
        return max(bound, min(level, bound_by_tangents(domain.model, relaxation, result, near)))

    def submit(self, box: Box, result: Result) -> None:
        """Take note of the result of a problem with fixed integers."""
        ledger, solved = self._ledger, result.status.solved
        if result.status is Status.UNBOUNDED and result.residuals.primal <= Options.unscaled_tol:
            raise Unbounded(result)
        value = ledger.sense * result.objective
        fails = result.status is Status.INFEASIBLE or result.residuals.primal == np.inf
        if np.array_equal(*box) and (solved or fails):  # a single point, which has been evaluated
            self._remember(box, value if solved else math.inf)
        else:
            self._remember(
                box, math.inf if result.proved_infeasible else self.proved_by(result, box)
            )
        if solved:
            ledger.offer(result, box)
        elif (
            result.residuals.primal <= STRICTLY_FEASIBLE and result.status is not Status.INFEASIBLE
        ):
            spare = (
                ledger.sense * ledger.spare.objective
                if ledger.spare
                else ledger.claims.given_cutoff
            )
            ledger.spare = result if value < spare else ledger.spare

    def known(self, box: Box) -> float | None:
        """The bound that is proved for this choice, if it has been tried."""
        return self._bounds.get(self._domain.key(box))

    def _remember(self, box: Box, bound: float) -> None:
        if len(self._bounds) >= _MOST_REMEMBERED:
            del self._bounds[next(iter(self._bounds))]
        self._bounds[self._domain.key(box)] = bound

    def _by_simplex(self, box: Box) -> Result | None:
        """A vertex and its duals, if HiGHS finds one that passes the usual test."""
        problem, sense = with_bounds(self._problem, box), self._ledger.sense
        model, origin = checked(problem, self._options, Meter(), self), np.zeros(len(box[0]))
        program = LinearProgram(sense * model.gradient(origin), box)
        if len(constants := model.constraints(origin)):
            limits = model.c_lower - constants, model.c_upper - constants
            program.add_rows(model.jacobian_sparsity, model.jacobian(origin), limits)
        found = program.solve(self._ledger.is_spent)
        self._ledger.budget.work += 3 * self._iteration_work
        if found.status != "optimal":
            return None
        x, duals = np.clip(found.x, *box) + 0.0, sense * found.duals + 0.0
        if not judge_answer(model, x, duals).optimal(self._options.acceptable_tol):
            return None
        return Result(**vars(assess(model, x, duals)), status=Status.OPTIMAL)

    def _run(
        self, box: Box, options: Options, start: Solution | Vector | None, diagnosed: bool = False
    ) -> Result:
        self._ledger.check()
        problem = with_bounds(self._problem, box)
        request = self._request._replace(problem=problem, options=options, start=start)
        return self._counted(solve_locally(request, self, self._ledger.budget, diagnosed=diagnosed))

    def _counted(self, result: Result) -> Result:
        ledger = self._ledger
        ledger.account(result)
        ledger.budget.work += self._iteration_work * (result.iterations + SETTING_UP)
        if not result.status.solved:
            ledger.check()
        return result
