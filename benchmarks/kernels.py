"""Measures what threads and the vector kernels gain, and prints the table as Markdown.

    python benchmarks/kernels.py MODEL.nl ... [--repeat N]

The time is that of the factorisations and substitutions in each of the first ten iterations.
"""

import argparse
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from speed import table

import nlsolve

SETTINGS: dict[str, dict[str, Any]] = {
    "Portable, one thread": {"vector_kernels": "portable", "threads": 1},
    "AVX2": {"vector_kernels": "avx2", "threads": 1},
    "AVX-512": {"threads": 1},
    "And threads": {},
}


def seconds(problem: nlsolve.Problem, options: dict[str, Any]) -> float:
    result = nlsolve.solve(problem, max_iter=10, retry=False, **options)
    return (result.seconds["factorization"] + result.seconds["substitution"]) / result.iterations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--repeat", type=int, default=2)
    given = parser.parse_args()
    rows, gains = [], []
    for model in given.models:
        problem = nlsolve.read(model)
        rounds = [[seconds(problem, s) for s in SETTINGS.values()] for _ in range(given.repeat)]
        first, *others = map(min, zip(*rounds, strict=True))
        gains.append([first / other for other in others])
        rows.append((model.stem, 1000 * first, *gains[-1]))
    means = map(geometric_mean, zip(*gains, strict=True))
    first_name, *names = SETTINGS
    table(("Model", f"{first_name}: ms", *names), *rows, ("geometric mean", "", *means))


if __name__ == "__main__":
    main()
