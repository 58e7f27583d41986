"""`--start`: an earlier answer as the start of a solve."""

from pathlib import Path

import numpy as np

from nlsolve.ampl.model import SuffixTarget
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol_reader import parse_sol
from nlsolve.errors import ModelError
from nlsolve.support.decoding import read_bytes

from .files import read_standard_input

_MULTIPLIERS = ("ipopt_zL_out", "ipopt_zU_out")


def start_from(problem: NlProblem, path: str) -> None:
    """What the file lacks is estimated. The model's own multipliers belong to another point."""
    data = read_standard_input("the start") if path == "-" else read_bytes(Path(path))
    source = "standard input" if path == "-" else path
    sol = parse_sol(data, source, problem.header, with_suffixes=True)
    if not np.isfinite(sol.primals).all():
        raise ModelError(f"{source} has a value that is not a finite number")
    given = {s.name: s.entries for s in sol.suffixes if s.target is SuffixTarget.VARIABLE}
    z_lower, z_upper = (
        given[name].dense(np.zeros(len(sol.primals))) if name in given else None
        for name in _MULTIPLIERS
    )
    duals = sol.duals if sol.duals.any() else None  # a solver that has none may write zeros
    problem.start_at(sol.primals, duals, z_lower, z_upper)
    parts = ["values"] + ["duals"] * (duals is not None)
    parts += ["bound multipliers"] * any(name in given for name in _MULTIPLIERS)
    problem.notices.append(f"Starting from {source}: {', '.join(parts)}.")
