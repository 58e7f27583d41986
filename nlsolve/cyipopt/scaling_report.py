"""The user's scaling as Ipopt's detailed log shows it, which is how clients confirm it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.report.log_files import open_for_lines
from nlsolve.support.arrays import Mask

_DETAILED = 8  # the level from which Ipopt prints vectors


def report_scaling(scales: Scales, equalities: Mask, given: Mapping[str, Any]) -> dict[str, Any]:
    """Begin each log that is detailed enough. Returns the options that let it continue."""
    options = Options(**given)
    own = "file_print_level" in options.given
    file_level = options.file_print_level if own else options.print_level
    if options.print_level >= _DETAILED:
        print(*_lines(scales, equalities, given), sep="\n")
    if not (options.output_file and file_level >= _DETAILED):
        return {}
    with ExitStack() as stack:
        write = open_for_lines(stack, options.output_file, append=options.file_append)
        write("".join(f"{line}\n" for line in _lines(scales, equalities, given)))
    return {"file_append": True}


def _lines(scales: Scales, equalities: Mask, given: Mapping[str, Any]) -> Iterator[str]:
    """Ipopt calls the equalities c, and the inequalities d."""
    yield from (f"{name} = {value}" for name, value in given.items() if value != "")
    yield f"objective scaling factor = {scales.objective:g}"
    parts = scales.variables, scales.rows[equalities], scales.rows[~equalities]
    for letter, factors in zip("xcd", parts, strict=True):
        if factors is not None:
            name = f"{letter} scaling vector"
            yield f"{letter} scaling provided"
            yield f'DenseVector "{name}" with {len(factors)} elements:'
            yield from (f"{name}[{k:5d}]={factor:23.16e}" for k, factor in enumerate(factors, 1))
