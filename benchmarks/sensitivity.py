"""Checks sensitivities against central differences of new solves, or times them.

    python benchmarks/sensitivity.py check FILE_OR_FOLDER ...
    python benchmarks/sensitivity.py time MODEL.nl

`check` takes one row of each model: the middle one of those that touch a limit. It prints a line
for each model, and then the counts. `time` takes ten such rows.
"""

import argparse
import copy
import statistics
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nlsolve
from nlsolve.support.arrays import Indices, Vector

AGREEMENT = 1e-4  # of the largest entry of dx/dp
STEPS = (1e-4, 1e-5, 1e-3, 1e-6, 1e-2, 1e-7)  # times max(1, |limit|); no one step suits all models
TIGHT = {"tol": 1e-11, "unscaled_tol": 1e-10, "max_iter": 100, "retry": False}


def touching_rows(problem: nlsolve.Problem, result: nlsolve.Result) -> Indices:
    values = result.constraints
    gaps = np.minimum(values - problem.c_lower, problem.c_upper - values)
    return np.flatnonzero(gaps <= 1e-6 * np.maximum(1, np.abs(values)))


def central_differences(
    problem: nlsolve.Problem, result: nlsolve.Result, row: int, seconds: float
) -> Iterator[Vector]:
    def solved(shift: float) -> nlsolve.Result:
        moved, change = copy.copy(problem), shift * (np.arange(len(result.duals)) == row)
        moved.c_lower, moved.c_upper = problem.c_lower + change, problem.c_upper + change
        return nlsolve.solve(moved, start=result, max_cpu_time=seconds, **TIGHT)  # type: ignore[arg-type]

    for share in STEPS:
        step = share * max(1.0, abs(result.constraints[row]))
        above, below = solved(step), solved(-step)
        if above.status.solved and below.status.solved:
            yield (above.x - below.x) / (2 * step)


def check(path: Path, seconds: float) -> tuple[str, str]:
    """The outcome for one model, and its details."""
    problem = nlsolve.read(path)
    result = nlsolve.solve(problem, max_cpu_time=seconds)
    if not result.status.solved or not len(rows := touching_rows(problem, result)):
        return "left out", "no active row" if result.status.solved else "not solved"
    row = int(rows[len(rows) // 2])
    try:
        found = nlsolve.Sensitivity(problem, result).derivatives([len(result.x) + row])
    except nlsolve.SensitivityError as error:
        return "does not exist", " ".join(cause.kind for cause in error.causes)
    rates, kinds = found.x[:, 0], " ".join(sorted({cause.kind for cause in found.causes}))
    if not (known := np.isfinite(rates)).any():
        return "does not exist", kinds
    # If nothing moves, the differences are held against the speed at which x would double.
    size = np.abs(rates[known]).max()
    size = max(size, 1e-4 * np.abs(result.x).max() / max(1.0, abs(result.constraints[row]))) or 1.0
    errors = []
    for differences in central_differences(problem, result, row, seconds):
        errors.append(np.abs(differences - rates)[known].max() / size)
        if errors[-1] <= AGREEMENT:
            return "agrees" if known.all() else "agrees where it exists", kinds
    return ("differs", f"{min(errors):.1e} {kinds}") if errors else ("no new solves", kinds)


def time_ten(path: Path, repeats: int) -> None:
    ratios = []
    for _ in range(repeats):
        problem = nlsolve.read(path)
        began = time.perf_counter()
        result = nlsolve.solve(problem)
        solved = time.perf_counter()
        rows = touching_rows(problem, result)
        chosen = len(result.x) + rows[np.linspace(0, len(rows) - 1, 10).astype(int)]
        found = nlsolve.Sensitivity(problem, result).derivatives(chosen)
        solving, rest = solved - began, time.perf_counter() - solved
        ratios.append(rest / solving)
        print(f"solve {solving:.3f} s, ten parameters {rest:.3f} s")
    print(f"{np.isfinite(found.x).mean():.1%} of dx/dp exists", *found.causes, sep="\n")
    print(f"median share of the solve's time: {statistics.median(ratios):.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("check", "time"))
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="for each solve of a check")
    parser.add_argument("--repeats", type=int, default=5, help="of a timing")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    files = [f for p in arguments.paths for f in (sorted(p.glob("*.nl*")) if p.is_dir() else [p])]
    counts: Counter[str] = Counter()
    for path in files:
        if arguments.action == "time":
            time_ten(path, arguments.repeats)
            continue
        outcome, details = check(path, arguments.seconds)
        counts[outcome] += 1
        print(f"{path.name:<40} {outcome:<24}{details}", flush=True)
    for outcome, count in counts.most_common():
        print(f"{count:5d} {outcome}")


if __name__ == "__main__":
    main()
