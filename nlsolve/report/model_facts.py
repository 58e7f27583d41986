"""The sizes, structure and magnitudes of a model, for `nlsolve info`."""

from typing import NamedTuple

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import limits
from nlsolve.report.json_output import format_object
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Indices, Vector
from nlsolve.verdict.judge import Judge


class Fact(NamedTuple):
    text: str
    value: object  # for JSON


Facts = dict[str, dict[str, Fact]]  # by section, then by label
_BADLY_SCALED = "Badly scaled, with natural sizes"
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
        hessian = Fact(str(error), None)
    sense = "none" if not problem.objno else "maximise" if problem.maximise else "minimise"
    paired = problem.extras.pairs.rows if problem.extras.pairs else None
    counts = problem.kinks.counts() if problem.kinks else {}
    kinks = ", ".join(f"{count:,} {operator}" for operator, count in counts.items())
    among = f" (1 of {header.objectives})" if header.objectives > 1 else ""
    file_format = "binary" if header.binary else "text"
    return {
        "Sizes": {
            "format": Fact(file_format, file_format),
            "objective": Fact(sense + among, {"sense": sense, "count": header.objectives}),
            "variables": _kinds(*x_limits, "fixed"),
            "constraints": _kinds(*c_limits, "equalities", paired),
            "nonlinear variables": _count(header.nonlinear_variables),
            "integer variables": _count(header.integer_variables),
            **_discrete(problem),
            "defined variables": _count(header.defined_variables),
            "imported functions": _count(header.functions),
            **({"kinks and jumps": Fact(kinks, counts)} if kinks else {}),
        },
        "Structure": {
            "Jacobian nonzeros": _share(len(rows), n * m),
            "longest row": _count(np.bincount(rows).max(initial=0)),
            "longest column": _count(np.bincount(columns).max(initial=0)),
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
        _BADLY_SCALED: _badly_scaled(problem),
    }


def _discrete(problem: NlProblem) -> dict[str, Fact]:
    if not (discrete := problem.discrete):
        return {}
    from nlsolve.search.integers.convexity import convexity_of

    j, (word, phrase) = discrete.integers, convexity_of(problem)
    binaries = np.union1d(
        j[(problem.x_lower[j] >= 0) & (problem.x_upper[j] <= 1)], discrete.binaries
    )
    widths = [ordered.width for ordered in discrete.sets]
    return {
        "binary variables": _count(len(binaries)),
        "SOS1 sets": _count(widths.count(1)),
        "SOS2 sets": _count(widths.count(2)),
        "convexity": Fact(phrase, word),
    }


def facts_as_json(sections: Facts) -> str:
    def key(label: str) -> str:
        return label.partition(" (")[0].lower().replace(" ", "_")

    fields = {
        key(title): {key(label): fact.value for label, fact in facts.items()}
        for title, facts in sections.items()
        if title != _BADLY_SCALED
    }
    named = [fact.value for fact in sections[_BADLY_SCALED].values() if fact.value]
    return format_object(**fields, badly_scaled=named)


@np.errstate(all="ignore")
def _badly_scaled(problem: NlProblem) -> dict[str, Fact]:
    """The worst of the variables and rows whose natural size is far from 1."""
    model = CheckedProblem(problem, problem.extras, Meter(), flip_sense=False)
    natural, names = Judge(model).natural, problem.extras.names()
    facts: dict[str, Fact] = {}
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
        for i in odd[:_MOST_NAMED].tolist():
            value = {"name": name(i), "kind": kind, "size": sizes[i]}
            facts[f"{kind} {name(i)}"] = Fact(f"{sizes[i]:.0e}", value)
        if len(odd) > _MOST_NAMED:
            facts[f"other {kind}s"] = Fact(f"{len(odd) - _MOST_NAMED:,}", None)
    return facts or {"variables and rows": Fact("none", None)}


def _kinds(lower: Vector, upper: Vector, equal: str, paired: Indices | None = None) -> Fact:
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
    parts = [
        f"{count:,} {'equality' if (count, label) == (1, 'equalities') else label}"
        for count, label in zip(counts, labels, strict=True)
        if count
    ]
    value = {label.replace(" ", "_"): count for label, count in zip(labels, counts, strict=True)}
    text = f"{len(lower):,}" + (f": {', '.join(parts)}" if parts else "")
    return Fact(text, {"total": len(lower), **value})


def _count(count: int) -> Fact:
    return Fact(f"{count:,}", int(count))


def _share(count: int, possible: int) -> Fact:
    return Fact(f"{count:,} ({100 * count / possible:.3g}%)" if possible else "0", count)


def _finite(sides: tuple[Vector, Vector]) -> Vector:
    values = np.concatenate(sides)
    finite: Vector = values[np.isfinite(values)]
    return finite


def _magnitudes(values: Vector) -> Fact:
    defined = np.isfinite(values)
    sizes = np.abs(values[defined & (values != 0)])
    least, most = (sizes.min(), sizes.max()) if len(sizes) else (None, None)
    text = f"{least:.3g} to {most:.3g}" if len(sizes) else "none"
    undefined = int(np.count_nonzero(~defined))
    text += f"; {undefined:,} undefined" if undefined else ""
    return Fact(text, {"least": least, "most": most, "undefined": undefined})
