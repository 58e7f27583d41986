"""Times `multistart` as a whole process on one core and on several, and prints a Markdown table.

    python benchmarks/cores.py MODEL.nl ... [--starts N] [--cores N] [--repeat N]

The two take turns, and each one's fastest run counts. Their answers must be the same. The last
column is what the machine allows: the gain in throughput from unrelated one-core runs side by side.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from time import perf_counter

NLSOLVE = str(Path(sys.executable).with_name("nlsolve"))


def timed(model: Path, starts: int, cores: int, first: int = 0) -> tuple[float, object]:
    """The seconds, and the optima. Where it can be done, the process is held to that many cores."""

    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[first : first + cores])

    options = f"multistart={starts}", f"multistart_workers={cores}", "print_level=0"
    began = perf_counter()
    done = subprocess.run(
        [NLSOLVE, str(model), "--json", "--sol", os.devnull, *options],
        stdout=subprocess.PIPE,
        preexec_fn=confine if hasattr(os, "sched_setaffinity") else None,
        check=False,
    )
    seconds = perf_counter() - began
    if done.returncode > 1:
        sys.exit(f"nlsolve failed on {model}")
    return seconds, json.loads(done.stdout).get("optima")


def side_by_side(model: Path, starts: int, cores: int) -> float:
    """The mean seconds of one-core runs, with one on each core at once."""
    with ProcessPoolExecutor(cores) as pool:
        runs = pool.map(partial(timed, model, starts, 1), range(cores))
        return sum(seconds for seconds, _ in runs) / cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    for name, default in (("starts", 20), ("cores", 2), ("repeat", 2)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    print(
        f"| Model | One start | {given.starts} on one core | On {given.cores} cores | Ratio "
        "| Machine |"
    )
    print("| --- " * 6 + "|")
    for model in given.models:
        plans = (1, 1), (given.starts, 1), (given.starts, given.cores)
        rounds = [[timed(model, *plan) for plan in plans] for _ in range(given.repeat)]
        if any(alone[1] != together[1] for _, alone, together in rounds):
            sys.exit(f"the optima of {model} depend on the number of workers")
        once, one, several = (min(run[0] for run in runs) for runs in zip(*rounds, strict=True))
        crowded = min(side_by_side(model, given.starts, given.cores) for _ in range(given.repeat))
        figures = once, one, several, one / several, given.cores * one / crowded
        print(f"| {model.stem}", *(f"{figure:.2f}" for figure in figures), sep=" | ", end=" |\n")


if __name__ == "__main__":
    main()
