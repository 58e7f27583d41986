"""The sizes, structure and magnitudes of a model, for `nlsolve info`."""

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import limits
from nlsolve.support.arrays import Indices, Vector
from nlsolve.support.timing import Meter
from nlsolve.verdict.judge import Judge

Facts = dict[str, dict[str, str]]  # by section, then by label
_WELL_SCALED, _MOST_NAMED = 1e4, 10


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
    paired = problem.extras.pairs.rows if problem.extras.pairs else None
    counts = problem.kinks.counts().items() if problem.kinks else ()
    kinks = ", ".join(f"{count:,} {operator}" for operator, count in counts)
    return {
        "Sizes": {
            "format": "binary" if header.binary else "text",
            "objective": sense + (f" (1 of {header.objectives})" if header.objectives > 1 else ""),
            "variables": _kinds(*x_limits, "fixed"),
            "constraints": _kinds(*c_limits, "equalities", paired),
            "nonlinear variables": f"{header.nonlinear_variables:,}",
            "integer variables": f"{header.integer_variables:,}",
            "defined variables": f"{header.defined_variables:,}",
            "imported functions": f"{header.functions:,}",
            **({"kinks and jumps": kinks} if kinks else {}),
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
        "Badly scaled, with natural sizes": _badly_scaled(problem),
    }


@np.errstate(all="ignore")
def _badly_scaled(problem: NlProblem) -> dict[str, str]:
    """The worst of the variables and rows whose natural size is far from 1."""
    model = CheckedProblem(problem, problem.extras, Meter(), flip_sense=False)
    natural, names = Judge(model).natural, problem.extras.names()
    facts: dict[str, str] = {}
    for kind, name, sizes in (
        (
            "variable",
            names.variable,
            np.where(model.x_lower == model.x_upper, 1, natural.variables),
        ),
        ("row", names.row, natural.rows),
    ):
        oddness = np.maximum(sizes, 1 / sizes)
        odd = np.argsort(-oddness, kind="stable")[: np.count_nonzero(oddness > _WELL_SCALED)]
        facts |= {f"{kind} {name(i)}": f"{sizes[i]:.0e}" for i in odd[:_MOST_NAMED].tolist()}
        if len(odd) > _MOST_NAMED:
            facts[f"other {kind}s"] = f"{len(odd) - _MOST_NAMED:,}"
    return facts or {"variables and rows": "none"}


def _kinds(lower: Vector, upper: Vector, equal: str, paired: Indices | None = None) -> str:
    kind = np.isfinite(lower) + 2 * np.isfinite(upper) + (lower == upper)
    labels = (
        "free",
        "bounded below",
        "bounded above",
        "bounded on both sides",
        equal,
        "complementary",
    )
    if paired is not None:
        kind[paired] = len(labels) - 1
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
