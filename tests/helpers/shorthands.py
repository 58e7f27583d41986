"""Shorthands that several test modules share."""

import os
import subprocess
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import asl
from helpers.nl_writer import INF, Nl, op, variables

from nlsolve.ampl.problem import NlProblem
from nlsolve.options.table import Options
from nlsolve.result import Observer
from nlsolve.solver import solve

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "samples"
EXECUTABLE = Path(sysconfig.get_path("scripts"), "nlsolve")

# CI installs ASL, so there its absence must fail rather than skip.
needs_asl = pytest.mark.skipif(
    not asl.LIBRARY and not os.environ.get("NLSOLVE_REQUIRE_ASL"), reason="needs libamplsolver0"
)
both_filters = pytest.mark.parametrize("filter_name", ["kkt", "classic"])


def problem_of(nl, file_format="g", **options):
    data = nl if isinstance(nl, bytes) else nl.to_bytes(file_format)
    return NlProblem(data, Options(**options))


class Recorder(Observer):
    def __init__(self):
        self.rows, self.messages = [], []

    def message(self, text):
        self.messages.append(text)

    def iteration(self, iteration):
        self.rows.append(iteration)

    @property
    def letters(self):
        return "".join(row.step.letter for row in self.rows[1:])


def solved(nl, **options):
    """The result and the recorded iterations."""
    recorder = Recorder()
    return solve(problem_of(nl), Options(**options), recorder), recorder


def dense(sparsity, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, tuple(sparsity), values)
    return matrix


def dense_hessian(problem, x, weight=1.0, y=()):
    values = problem.hessian(x, weight, np.array(y, float))
    triangle = dense(problem.hessian_sparsity, values, (len(x), len(x)))
    return triangle + np.tril(triangle, -1).T


def hs071():
    a, b, c, d = x = variables(4)
    return Nl(
        start=[1, 5, 5, 1],
        objective=a * d * (a + b + c) + c,
        rows=[(25, a * b * c * d, INF), (40, op("sum", *(v**2 for v in x)), 40)],
        bounds=[(1, 5)] * 4,
    )


def run(*arguments, cwd, env=None, executable=EXECUTABLE, **keywords):
    """Run the installed command."""
    clean = {k: v for k, v in os.environ.items() if not k.endswith("_options")}
    return subprocess.run(
        [executable, *map(str, arguments)],
        cwd=cwd,
        env=clean | (env or {}),
        **{"capture_output": True, "text": True, "timeout": 120} | keywords,
    )


def read_text_sol(path):
    lines = path.read_text().splitlines()
    at = lines.index("Options") + 1
    message, at = lines[: at - 2], at + int(lines[at]) + 1
    _, m, _, n = map(int, lines[at : at + 4])
    values = np.array(lines[at + 4 : at + 4 + m + n], float)
    objno, *rest = lines[at + 4 + m + n :]
    suffixes = {}
    while rest:
        count = int(rest[0].split()[2])
        suffixes[rest[1]] = {int(i): float(v) for i, v in map(str.split, rest[2 : 2 + count])}
        rest = rest[2 + count :]
    index, code = map(int, objno.split()[1:])
    return SimpleNamespace(
        message=message, duals=values[:m], x=values[m:], index=index, code=code, suffixes=suffixes
    )
