"""The sizes, structure and magnitudes of a model, for `nlsolve info`."""

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.model.limits import limits
from nlsolve.support.arrays import Vector

Facts = dict[str, dict[str, str]]  # by section, then by label


def model_facts(problem: NlProblem) -> Facts:
    header, x = problem.header, problem.x_start
    n, m = header.variables, header.constraints
    x_limits = limits(problem.x_lower, problem.x_upper)
    c_limits = limits(problem.c_lower, problem.c_upper)
    rows, columns = problem.jacobian_sparsity
    try:
        hessian = _share(len(problem.hessian_sparsity.rows), n * (n + 1) // 2)
    except ModelError as error:
        hessian = str(error)
    sense = "none" if not problem.objno else "maximise" if problem.maximise else "minimise"
    return {
        "Sizes": {
            "format": "binary" if header.binary else "text",
            "objective": sense + (f" (1 of {header.objectives})" if header.objectives > 1 else ""),
            "variables": _kinds(*x_limits, "fixed"),
            "constraints": _kinds(*c_limits, "equalities"),
            "nonlinear variables": f"{header.nonlinear_variables:,}",
            "integer variables": f"{header.integer_variables:,}",
            "defined variables": f"{header.defined_variables:,}",
            "imported functions": f"{header.functions:,}",
        },
        "Structure": {
            "Jacobian nonzeros": _share(len(rows), n * m),
            "longest row": f"{np.bincount(rows).max(initial=0):,}",
            "longest column": f"{np.bincount(columns).max(initial=0):,}",
            "Hessian nonzeros (one triangle)": hessian,
        },
        "Nonzero magnitudes": {
            "variable bounds": _magnitudes(_finite(x_limits)),
            "constraint bounds": _magnitudes(_finite(c_limits)),
            "starting point": _magnitudes(x),
            "objective at the start": _magnitudes(np.array([problem.objective(x)])),
            "gradient at the start": _magnitudes(problem.gradient(x)),
            "constraints at the start": _magnitudes(problem.constraints(x)),
            "Jacobian at the start": _magnitudes(problem.jacobian(x)),
        },
    }


def _kinds(lower: Vector, upper: Vector, equal: str) -> str:
    kind = np.isfinite(lower) + 2 * np.isfinite(upper) + (lower == upper)
    labels = ("free", "bounded below", "bounded above", "bounded on both sides", equal)
    counts = np.bincount(kind, minlength=len(labels)).tolist()
    parts = [f"{count:,} {label}" for count, label in zip(counts, labels, strict=True) if count]
    return f"{len(lower):,}" + (f": {', '.join(parts)}" if parts else "")


def _share(count: int, possible: int) -> str:
    return f"{count:,} ({100 * count / possible:.3g}%)" if possible else "0"


def _finite(sides: tuple[Vector, Vector]) -> Vector:
    values = np.concatenate(sides)
    finite: Vector = values[np.isfinite(values)]
    return finite


def _magnitudes(values: Vector) -> str:
    defined = np.isfinite(values)
    sizes = np.abs(values[defined & (values != 0)])
    text = f"{sizes.min():.3g} to {sizes.max():.3g}" if len(sizes) else "none"
    return text if defined.all() else f"{text}; {np.count_nonzero(~defined):,} undefined"
