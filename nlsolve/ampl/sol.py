"""Writes .sol files: text for a text model, binary for a binary one, as ASL does."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.header import Header
from nlsolve.ampl.model import Entries, SuffixTarget
from nlsolve.ampl.problem import NlProblem
from nlsolve.model.limits import NO_BOUND
from nlsolve.options.table import Options
from nlsolve.result import Result
from nlsolve.support.arrays import Indices, Vector
from nlsolve.version import __version__

REAL = 4  # added to the kind of a suffix
_MANY_NUMBERS = 3000
_IIS_TABLE = (
    "0\tnon\tnot in the conflict",
    "1\tlow\tthe lower limit is in it",
    "2\tfix\tthe equality is in it",
    "3\tupp\tthe upper limit is in it",
    "4\tmem\ta member of it",
)


class Suffix(NamedTuple):
    name: str
    target: SuffixTarget
    entries: Entries
    real: bool = True
    table: str = ""  # lines that name its values

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        """Its kind, its entries, and the lengths of its name and table as C counts them."""
        kind, table = self.target + REAL * self.real, len(self.table) + bool(self.table)
        return kind, len(self.entries.indices), len(self.name) + 1, table


class Sol(NamedTuple):
    message: str
    code: int
    objective_index: int  # from 0
    primals: Vector
    duals: Vector
    suffixes: tuple[Suffix, ...] = ()


def sol_of(result: Result, problem: NlProblem) -> Sol:
    def multipliers(name: str, values: Vector, bounds: Vector) -> Suffix:
        """Clients look up every finite bound's, so zeros are written too."""
        indices = np.flatnonzero((np.abs(bounds) < NO_BOUND) | (values != 0))
        return Suffix(name, SuffixTarget.VARIABLE, Entries(indices, values[indices]))

    searched, warning = result.nodes is not None, problem.discrete and problem.discrete.warning
    remarks = [
        _search_remark(result, problem) if searched else warning or "",
        "Infeasibility is proved." * result.proved_infeasible,
    ]
    verdict = result.message if searched else result.status.message
    # Pyomo's APPSI looks for the status on the second line, and for the suffixes in this order.
    sol = Sol(
        message=f"{' '.join(remarks).strip()}\nnlsolve {__version__}: {verdict}",
        code=result.status.code,
        objective_index=max(problem.objno - 1, 0),
        primals=result.x,
        duals=result.duals,
        suffixes=(
            multipliers("ipopt_zU_out", result.z_upper, problem.x_upper),
            multipliers("ipopt_zL_out", result.z_lower, problem.x_lower),
        ),
    )
    if not result.has_point:  # clients tell that only by the absence of values
        sol = sol._replace(primals=np.zeros(0), duals=np.zeros(0), suffixes=())
    marks = () if result.iis is None else _iis_suffixes(result.iis, len(result.x))
    return sol._replace(suffixes=(*sol.suffixes, *marks))


def _search_remark(result: Result, problem: NlProblem) -> str:
    """The Pyomo plugin reads the range from it."""
    where = (
        "; the optimum is in [{!r}, {!r}]".format(*result.optimum_range)
        if result.optimum_range
        else ""
    )
    over = f" over {problem.discrete.description}" if problem.discrete else ""
    what = " for the global optimum" if result.is_global else over
    return f"Searched {result.nodes} node(s){what}{where}."


def gap_suffixes(result: Result, problem: NlProblem, options: Options) -> Iterator[Suffix]:
    """Those that the options ask for, on the objective and on the problem."""
    unknown = math.inf if problem.maximise else -math.inf
    bound = unknown if result.bound is None else result.bound
    gap = abs(result.objective - bound) if result.has_point else math.inf
    size = abs(result.objective) if gap < math.inf else 0.0
    for is_asked, name, value in (
        (options.bestbound, "bestbound", bound),
        (options.return_mipgap & 1, "relmipgap", gap / size if size else gap and math.inf),
        (options.return_mipgap & 2, "absmipgap", gap),
    ):
        places = [(SuffixTarget.OBJECTIVE, problem.objno - 1), (SuffixTarget.PROBLEM, 0)]
        for target, index in places if is_asked and result.nodes is not None else ():
            if 0 <= index < (problem.header.objectives if target is SuffixTarget.OBJECTIVE else 1):
                yield Suffix(name, target, Entries(np.array([index]), np.array([value])))


def _iis_suffixes(marks: Indices, n: int) -> Iterator[Suffix]:
    for target, part in ((SuffixTarget.VARIABLE, marks[:n]), (SuffixTarget.CONSTRAINT, marks[n:])):
        entries = Entries(np.flatnonzero(part), part[part != 0].astype(float))
        yield Suffix("iis", target, entries, real=False, table="\n".join(_IIS_TABLE))


def format_sol(sol: Sol, header: Header) -> bytes:
    if header.binary and not header.swapped:
        return b"".join(_binary_records(sol, header))
    return "".join(f"{line}\n" for line in _text_lines(sol, header)).encode()


def _option_block(sol: Sol, header: Header) -> list[int]:
    """AMPL's options echoed, then the sizes. A vbtol counts as two more options."""
    count = len(header.options) + 2 * (header.bound_tolerance is not None)
    sizes = (header.constraints, len(sol.duals), header.variables, len(sol.primals))
    return [count, *header.options, *sizes]


def _text_lines(sol: Sol, header: Header) -> Iterator[str]:
    yield from (line or " " for line in sol.message.split("\n"))
    yield ""
    if header.options:
        yield "Options"
        yield from map(str, _option_block(sol, header))
        if header.bound_tolerance is not None:
            yield repr(header.bound_tolerance)
    yield from (_decimals(values) for values in (sol.duals, sol.primals) if len(values))
    if not header.wants_suffixes:  # such a client takes the last lines for the variables
        return
    yield f"objno {sol.objective_index} {sol.code}"
    for suffix in sol.suffixes:
        name, _, (indices, values), real, table = suffix
        yield " ".join(map(str, ("suffix", *suffix.sizes, len(table.splitlines()))))
        yield from (name, *table.splitlines())
        if len(indices):
            yield _decimals(indices, values if real else values.astype(int))


def _decimals(*columns: Vector | Indices) -> str:
    """Lines of numbers, each as the shortest text that reads back as it."""
    if len(columns[0]) < _MANY_NUMBERS or not np.isfinite(columns[-1]).all():
        line = " ".join(["{!r}"] * len(columns))
        return "\n".join(map(line.format, *(column.tolist() for column in columns)))
    import orjson  # ten times as fast as repr, which only a long list repays

    if len(columns) == 1:
        text = orjson.dumps(np.ascontiguousarray(columns[0]), option=orjson.OPT_SERIALIZE_NUMPY)
        return text[1:-1].replace(b",", b"\n").decode()
    text = orjson.dumps(np.column_stack(columns), option=orjson.OPT_SERIALIZE_NUMPY)
    after_index = b".0," if columns[1].dtype.kind == "f" else b","  # it has the values' type
    return text[2:-2].replace(b"],[", b"\n").replace(after_index, b" ").decode()


def _binary_records(sol: Sol, header: Header) -> Iterator[bytes]:
    def integers(*values: int) -> bytes:
        return struct.pack(f"={len(values)}i", *values)

    def record(content: bytes, uncounted: bytes = b"") -> bytes:
        return integers(len(content)) + content + uncounted + integers(len(content))

    yield record(b"binary")
    yield record(sol.message.encode())
    yield record(b"")
    if header.options:
        tolerance = header.bound_tolerance
        block = b"Options" + integers(*_option_block(sol, header))
        yield record(block, b"" if tolerance is None else struct.pack("=d", tolerance))
    yield record(sol.duals.tobytes())
    yield record(sol.primals.tobytes())
    if not header.wants_suffixes:
        return
    yield record(integers(sol.objective_index, sol.code))
    for suffix in sol.suffixes:
        name, _, (indices, values), real, table = suffix
        pairs = np.empty(len(indices), [("index", "=i4"), ("value", "=f8" if real else "=i4")])
        pairs["index"], pairs["value"] = indices, values
        texts = b"".join(text.encode() + b"\0" for text in (name, table) if text)
        yield record(b"\nSuffix\n" + integers(*suffix.sizes) + texts + pairs.tobytes())
