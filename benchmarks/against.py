"""Sets each solver in a file of `nlsolve bench` against one of them, in a Markdown table.

    python benchmarks/against.py runs.csv SOLVER

Ratios are geometric means over the problems that both solve. Counts are shifted by 1, and times
by a millisecond, the resolution of Ipopt's clock.
"""

import sys
from pathlib import Path
from statistics import geometric_mean

from nlsolve.batch.runs import Run, read_runs

SHIFTS = {"iterations": 1, "evaluations": 1, "solver_seconds": 1e-3, "wall_seconds": 1e-3}


def mean_ratio(pairs: list[tuple[Run, Run]], field: str) -> str:
    values = [(getattr(run, field), getattr(base, field)) for run, base in pairs]
    ratios = [(a + SHIFTS[field]) / (b + SHIFTS[field]) for a, b in values if None not in (a, b)]
    return f"{geometric_mean(ratios):.2f}" if ratios else "-"


def main(path: Path, baseline: str) -> None:
    runs = read_runs(path)
    bases = {run.problem: run for run in runs if run.solver == baseline and run.solved}
    headings = "Solver", "Solved", "Iterations", "Evaluations", "Time inside", "Wall time"
    rows = [[*headings, "Equal iterations", "Equal evaluations"], ["---"] * 8]
    for solver in sorted({run.solver for run in runs}):
        own = [run for run in runs if run.solver == solver]
        solved = [run for run in own if run.solved]
        pairs = [(run, bases[run.problem]) for run in solved if run.problem in bases]
        equal = (
            f"{sum(getattr(a, field) == getattr(b, field) for a, b in pairs)} of {len(pairs)}"
            for field in ("iterations", "evaluations")
        )
        share = f"{len(solved)} ({len(solved) / len(own):.1%})"
        rows.append([solver, share, *(mean_ratio(pairs, field) for field in SHIFTS), *equal])
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
