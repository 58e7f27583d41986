"""Reads the file that `--trace` writes."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from nlsolve.errors import NlsolveError
from nlsolve.report.json_output import FORMAT_VERSION
from nlsolve.support.decoding import read_text


class TraceRow(NamedTuple):
    """What a plot shows of an iteration. A number that was not finite is NaN."""

    iteration: float
    primal_infeasibility: float
    dual_infeasibility: float
    mu: float
    theta: float
    phi: float
    restoration: bool
    corners: list[tuple[float, float]]  # as (θ, Φ); Φ is NaN if the filter has no such entry


class Trace(NamedTuple):
    path: Path
    model: str  # empty in the trace of an older release, as is the next
    filter_name: str
    rows: list[TraceRow]


def read_trace(path: Path) -> Trace:
    """All rows, but for a last one that was cut short."""
    lines, rows, fields = read_text(path).split("\n"), [], {}
    for number, line in enumerate(lines, start=1):
        try:
            if line.strip():
                rows.append(_row(parsed := json.loads(line)))
                fields = parsed
        except NlsolveError as error:
            raise NlsolveError(f"{path}, line {number}: {error}") from None
        except (ValueError, KeyError, IndexError, TypeError, OverflowError, RecursionError):
            if number < len(lines) or not rows:
                raise NlsolveError(f"{path}, line {number}: not a line of a --trace") from None
    if not rows:
        raise NlsolveError(f"{path} has no iterations")
    return Trace(path, str(fields.get("model", "")), str(fields.get("filter_name", "")), rows)


def _row(fields: dict[str, Any]) -> TraceRow:
    if fields["format_version"] > FORMAT_VERSION:
        raise NlsolveError(f"format version {fields['format_version']} needs a later nlsolve")
    has_phi = fields["filter_entries"][-1] == "phi"
    corners = [
        (sum(entry[:-1]), entry[-1]) if has_phi else (sum(entry), math.nan)
        for entry in ([_number(value) for value in corner] for corner in fields["filter"])
    ]
    numbers: list[Any] = [_number(fields[name]) for name in TraceRow._fields[:6]]
    return TraceRow._make([*numbers, bool(fields["restoration"]), corners])


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
