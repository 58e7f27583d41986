"""Compare values and derivatives with ASL's on any .nl files.

    python -m helpers.compare_with_asl FILE_OR_FOLDER ...

Each model is tried at its starting point and at a perturbed one, with random multipliers.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from helpers.asl import Asl, compare

import nlsolve

TOLERANCE = 1e-9


def differences(path):
    problem, asl = nlsolve.read(path), Asl(path)
    random = np.random.default_rng(0)
    start = problem.x_start
    moved = start + 0.1 * (1 + np.abs(start)) * random.uniform(-1, 1, len(start))
    points = {"start": start, "perturbed": np.clip(moved, problem.x_lower, problem.x_upper)}
    for point, x in points.items():
        found = compare(problem, asl, x, random.uniform(0.5, 2), random.normal(size=asl.m))
        yield from ((point, name, value) for name, value in found.items())
    asl.close()


def main(arguments):
    paths = [
        path
        for given in map(Path, arguments)
        for path in (sorted(given.rglob("*.nl")) if given.is_dir() else [given])
    ]
    counts, worst, failures = Counter(), Counter(), 0
    for path in paths:
        for point, name, value in differences(path):
            counts[name] += 1
            if value <= TOLERANCE:
                worst[name] = max(worst[name], value)
            else:
                failures += 1
                print(f"{path}: {name} differs by {value:.1e} at the {point} point")
    for name, count in counts.items():
        print(f"{name}: {count} comparisons; those that agree do so to {worst[name]:.1e}")
    print(f"{len(paths)} models, {failures} differences over {TOLERANCE}")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
