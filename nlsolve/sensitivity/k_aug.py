"""What k_aug and dot_sens do: derivatives at the point in a model's file, passed on as text.

Their vectors have the n variables and then the m multipliers λ of the minimisation of f + λᵀc.
"""

from collections.abc import Callable, Collection, Iterable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.model import Entries, SuffixTarget
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import Suffix
from nlsolve.errors import ModelError
from nlsolve.options.table import Options
from nlsolve.sensitivity.analysis import sensitivity_at
from nlsolve.sensitivity.causes import Cause, blame, refusal
from nlsolve.sensitivity.given_point import optimum_at
from nlsolve.sensitivity.linearisation import Linearisation, conditions_of
from nlsolve.sensitivity.suffixes import (
    ROW,
    VARIABLE,
    held_variables,
    marked,
    numbered,
    values_of,
    without_bounds,
)
from nlsolve.support.arrays import Indices, Vector, defined

_NOT_A_SOLUTION = "the point is not a solution, so these are not the derivatives of one"


class Outcome(NamedTuple):
    x: Vector
    files: dict[str, str]  # the text of each, by its path in the working directory
    warnings: list[str]
    suffixes: tuple[Suffix, ...] = ()


def given_duals(problem: NlProblem) -> Vector:
    duals = problem.extras.duals
    return np.zeros(len(problem.c_lower)) if duals is None else defined(duals)


@np.errstate(all="ignore")
def k_aug(problem: NlProblem, flags: Collection[str]) -> Outcome:
    if "print_kkt" in flags:
        return _derivatives_of_the_model(problem)
    return _parameter_steps(problem) if "dsdp_mode" in flags else _reduced_hessian(problem, flags)


@np.errstate(all="ignore")
def dot_sens(problem: NlProblem, flags: Collection[str], read: Callable[[str], str]) -> Outcome:
    began, n = perf_counter(), len(problem.x_start)
    old = np.append(problem.x_start, -_sense(problem) * given_duals(problem))
    if "dsdp_mode" in flags:
        rows = numbered(problem, ROW, "dcdp")
        changes = values_of(problem, ROW, "DeltaP")[rows]
        steps = _read_vectors(read, _stamped(problem, "dsdp_in_"), len(rows), len(old))
        move = changes[changes != 0] @ steps[changes != 0]
        files = {"delta_p.out": _table(changes[:, None])}
    else:
        variables, changes = marked(problem, VARIABLE, "dof_v"), values_of(problem, ROW, "npdp")
        steps = _read_vectors(read, _stamped(problem, "dot_in_"), len(variables), len(old))
        move, files = np.zeros(len(old)), {}
        move[variables] = -steps[:, n:][:, changes != 0] @ changes[changes != 0]
    files["dot_out.out"] = _table(np.column_stack([old, old + move, -move]))
    timings = f"timings_dot_driver{'_dsdp' * ('dsdp_mode' in flags)}.txt"
    files[timings] = f"{perf_counter() - began:.6f}\n"
    warnings = []
    if len(unknown := np.flatnonzero(~np.isfinite(move[:n]))):
        first = problem.extras.names().variable(unknown[0])
        warnings.append(
            f"{len(unknown)} variable(s), such as {first}, have no derivative and were not moved"
        )
    return Outcome(problem.x_start + defined(move[:n]), files, warnings)


def _parameter_steps(problem: NlProblem) -> Outcome:
    began, x = perf_counter(), problem.x_start
    rows = numbered(problem, ROW, "dcdp")
    listed = values_of(problem, VARIABLE, "var_order").any()
    order = numbered(problem, VARIABLE, "var_order") if listed else None
    parameters = held_variables(problem, rows, x)[0]
    conditions = conditions_of(without_bounds(problem, parameters[parameters >= 0]), Options())
    optimum, solved = optimum_at(conditions, x, given_duals(problem))
    found = sensitivity_at(optimum).derivatives((len(x) + rows).tolist())
    steps = np.vstack([-found.x, conditions.sense * found.duals])
    numbers = np.rint(values_of(problem, ROW, "dcdp")).astype(int)
    files = {
        _stamped(problem, "dsdp_in_"): _vectors(steps.T),
        "conorder.txt": "".join(f"{number}\n" for number in numbers),
        "timings_k_aug_dsdp.txt": f"{perf_counter() - began:.6f}\n",
    }
    if order is not None:
        files["dxdp_.dat"] = _table(steps[order])
    return Outcome(x, files, _warnings(solved, found.causes))


def _reduced_hessian(problem: NlProblem, flags: Collection[str]) -> Outcome:
    x, variables = problem.x_start, marked(problem, VARIABLE, "dof_v")
    conditions = conditions_of(problem, Options())
    optimum, solved = optimum_at(conditions, x, given_duals(problem))
    found = sensitivity_at(optimum).reduced_hessian(variables.tolist())
    rates = [response.rates for response in optimum.pulling(variables.tolist())]
    columns = [np.append(values[: len(x)], -multipliers[len(x) :]) for values, multipliers in rates]
    files = {
        "result_red_hess.txt": _table(found.inverse),
        _stamped(problem, "dot_in_"): _vectors(np.array(columns)),
    }
    if "compute_inv" in flags:
        files[_stamped(problem, "inv_")] = _table(found.matrix)
    if "eig_rh" in flags:
        known = np.isfinite(found.inverse).all()
        roots = np.linalg.eigvalsh(found.inverse) if known else found.eigenvalues
        files["eig_red_hess.txt"] = _table(np.array(roots, float)[:, None])
    positions = Entries(variables, np.arange(len(variables), dtype=float))
    suffix = Suffix("rh_name", VARIABLE, positions, real=False)
    return Outcome(x, files, _warnings(solved, found.causes), (suffix,))


def _derivatives_of_the_model(problem: NlProblem) -> Outcome:
    conditions, n = conditions_of(problem, Options()), len(problem.x_start)
    at = Linearisation(conditions, problem.x_start, conditions.sense * given_duals(problem))
    if (undefined := at.undefined(np.ones(conditions.order, bool))).any():
        raise refusal("there is nothing to print", blame("undefined", conditions, undefined))
    (rows, columns), values = at.matrix.sparsity, at.matrix.values
    slopes = rows >= n
    files = {
        "GJH/gradient_f_print.txt": _table(conditions.sense * at.gradient[:, None]),
        "GJH/A_print.txt": _triplets(columns[slopes], rows[slopes] - n, values[slopes]),
        "GJH/H_print.txt": _triplets(rows[~slopes], columns[~slopes], values[~slopes]),
        "GJH/kkt_print.txt": _triplets(rows, columns, values),
    }
    return Outcome(at.x, files, [])


def _sense(problem: NlProblem) -> float:
    return -1.0 if problem.maximise else 1.0


def _warnings(solved: bool, causes: Iterable[Cause]) -> list[str]:
    found = [f"some entries are nan: {cause}" for cause in causes]
    return found if solved else [_NOT_A_SOLUTION, *found]


def _stamped(problem: NlProblem, stem: str) -> str:
    entries = problem.model.suffixes.get((SuffixTarget.PROBLEM, "f_timestamp"))
    stamp = entries.values[0] if entries and len(entries.values) else 0
    return f"{stem}{stamp:.0f}.in" if stamp else f"{stem}.in"


def _vectors(vectors: Vector) -> str:
    return "".join(f"\t{value!r}\n" for value in (vectors.ravel() + 0.0).tolist())


def _table(matrix: Vector) -> str:
    return "".join("\t".join(map(repr, row)) + "\n" for row in (matrix + 0.0).tolist())


def _triplets(first: Indices, second: Indices, values: Vector) -> str:
    """Numbered from 1, in the order of the second index."""
    order = np.lexsort((first, second))
    entries = zip(first[order] + 1, second[order] + 1, values[order].tolist(), strict=True)
    return "".join(f"{i}\t{j}\t{value!r}\n" for i, j, value in entries)


def _read_vectors(read: Callable[[str], str], name: str, count: int, size: int) -> Vector:
    try:
        values = np.array(read(name).split(), float)
    except ValueError as error:
        raise ModelError(f"{name} is not what k_aug writes: {error}") from None
    if len(values) != count * size:
        raise ModelError(
            f"{name} has {len(values)} numbers, not {count * size}: run k_aug on this model first"
        )
    return values.reshape(count, size)
