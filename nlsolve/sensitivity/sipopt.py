"""sIPOPT's options and suffixes: estimates in the .sol file, and the reduced Hessian as text."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from nlsolve.ampl.model import Entries
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import Suffix
from nlsolve.errors import ModelError, NlsolveError
from nlsolve.options.table import Options
from nlsolve.result import Result
from nlsolve.sensitivity.analysis import Sensitivity
from nlsolve.sensitivity.causes import SensitivityError, refusal
from nlsolve.sensitivity.lookup import Key
from nlsolve.sensitivity.suffixes import (
    ROW,
    VARIABLE,
    held_variables,
    numbered,
    values_of,
    without_bounds,
)
from nlsolve.support.arrays import Vector


class Sipopt:
    """Does what the options ask. What fails goes to `errors`, and the rest is still done."""

    def __init__(self, problem: NlProblem, result: Result, options: Options) -> None:
        self._problem, self._result, self._options = problem, result, options
        self.suffixes: list[Suffix] = []
        self.printout: list[str] = []
        self.errors: list[NlsolveError] = []
        for number in range(1, options.n_sens_steps + 1 if options.run_sens else 0):
            if not self._attempt(partial(self._estimate, number)):
                break
        if options.compute_red_hessian:
            self._attempt(self._reduced_hessian)

    def _attempt(self, task: Callable[[], None]) -> bool:
        """False after a bad suffix, as the later steps are then likely to have none."""
        try:
            task()
        except NlsolveError as error:
            if str(error) not in map(str, self.errors):
                self.errors.append(error)
            return isinstance(error, SensitivityError)
        return True

    @cached_property
    def _holding_rows(self) -> dict[int, tuple[int, float]]:
        """The row that holds each parameter, and its slope, by what the row says."""
        rows = np.flatnonzero(values_of(self._problem, ROW, "sens_init_constr"))
        variables, slopes = held_variables(self._problem, rows, self._result.x)
        triples = zip(variables.tolist(), rows.tolist(), slopes.tolist(), strict=True)
        return {variable: (row, slope) for variable, row, slope in triples if variable >= 0}

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        problem = without_bounds(self._problem, np.array(list(self._holding_rows), int))
        return Sensitivity(problem, self._result, **self._options.given)

    def _estimate(self, number: int) -> None:
        problem, options = self._problem, self._options
        parameters = numbered(problem, VARIABLE, f"sens_state_{number}")
        values = values_of(problem, VARIABLE, f"sens_state_value_{number}")
        if (VARIABLE, f"sens_state_value_{number}") not in problem.model.suffixes:
            self.printout.append(f"Notice: sens_state_value_{number} is not set, so counts as 0.")
        limits = dict(self._new_limit(int(j), values[j]) for j in parameters)
        found = self._sensitivity.estimate(
            limits, within_bounds=options.sens_boundcheck, tolerance=options.sens_bound_eps
        )
        # sIPOPT's multipliers belong to the minimisation of f + λᵀc − z_Lᵀx + z_Uᵀx.
        name, sense = f"sens_sol_state_{number}", -1.0 if problem.maximise else 1.0
        self.suffixes += [
            Suffix(name, VARIABLE, _known(found.x)),
            Suffix(name, ROW, _known(-sense * found.duals)),
            Suffix(f"{name}_z_L", VARIABLE, _known(sense * found.z_lower)),
            Suffix(f"{name}_z_U", VARIABLE, _known(-sense * found.z_upper)),
        ]
        if found.causes:
            raise refusal(f"{name} leaves out what is not determined", *found.causes)

    def _new_limit(self, variable: int, value: float) -> tuple[Key, float]:
        problem = self._problem
        if variable in self._holding_rows:
            row, slope = self._holding_rows[variable]
            change = slope * (value - self._result.x[variable])
            return len(problem.x_lower) + row, self._result.constraints[row] + change
        if problem.x_lower[variable] == problem.x_upper[variable]:
            return variable, value
        raise ModelError(
            f"the parameter {problem.extras.names().variable(variable)} must be fixed, or held by "
            "an equation in it alone that has the suffix sens_init_constr"
        )

    def _reduced_hessian(self) -> None:
        variables = numbered(self._problem, VARIABLE, "red_hessian")
        found = self._sensitivity.reduced_hessian(variables.tolist())
        if not np.isfinite(found.inverse).all():
            raise refusal("there is no inverse reduced Hessian", *found.causes)
        self.printout += _matrix_lines(found.inverse)
        if self._options.rh_eigendecomp:
            self.printout += _eigenvalue_lines(np.linalg.eigvalsh(found.inverse).tolist())


def _known(values: Vector) -> Entries:
    """Zeros are written too, since clients look up every entry."""
    indices = np.flatnonzero(np.isfinite(values))
    return Entries(indices, values[indices] + 0.0)


def _matrix_lines(matrix: Vector) -> Iterator[str]:
    name, size = "RedHessian unscaled", len(matrix)
    yield ""
    yield f'DenseSymMatrix "{name}" of dimension {size} (only lower triangular part printed):'
    for column in range(size):
        for row in range(column, size):
            yield f"{name}[{row:5d},{column:5d}]={matrix[row, column]:23.16e}"


def _eigenvalue_lines(values: list[float]) -> Iterator[str]:
    name = "Eigenvalues of reduced hessian matrix"
    yield f'DenseVector "{name}" with {len(values)} elements:'
    yield from (f"{name}[{k:5d}]={value:23.16e}" for k, value in enumerate(values, 1))
