"""An answer as CSV, with a line for each variable and row."""

import csv
import io
import re

import numpy as np

from nlsolve.model.limits import limits
from nlsolve.model.lookup import Places
from nlsolve.model.problem import Problem
from nlsolve.result import Result
from nlsolve.support.text import printable

_COLUMNS = ("name", "kind", "value", "lower", "upper", "dual")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NO_TEXT = re.compile(rf"(?i)[\W\d]|(true|false|({_MONTH})[-/ ]?\d+)$")


def format_table(problem: Problem, result: Result) -> bytes:
    """A variable's dual is the sum of its bound multipliers. What is not finite is left empty."""
    variables = result.x, *limits(problem.x_lower, problem.x_upper), result.z_lower + result.z_upper
    rows = result.constraints, *limits(problem.c_lower, problem.c_upper), result.duals
    numbers = np.hstack([variables, rows]).T + 0.0
    cells = np.where(np.isfinite(numbers), numbers.astype(object), "").tolist()
    text, places = io.StringIO(), Places(problem)
    plain = csv.writer(text, lineterminator="\n")
    # Where a spreadsheet splits at semicolons, the rest of such a name would begin a cell.
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(_COLUMNS)
    for place, name in enumerate(map(printable, places.names)):
        kind = "variable" if place < places.n else "row"
        cell = f"'{name}" if _NO_TEXT.match(name) else name
        (quoting if ";" in name else plain).writerow([cell, kind, *cells[place]])
    return text.getvalue().encode()
