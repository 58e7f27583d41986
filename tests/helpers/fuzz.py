"""Feeds damaged .nl files to the reader and the derivatives, which must neither crash nor hang.

    python -m helpers.fuzz FIRST_SEED LAST_SEED

`docs/architecture.md` says how to run it under AddressSanitizer.
"""

import faulthandler
import random
import re
import struct
import sys

import numpy as np
from helpers.nl_writer import FORMATS, OPCODES
from helpers.random_models import Generator

import nlsolve
from nlsolve.ampl.problem import NlProblem
from nlsolve.options.table import Options

NUMBERS = (-(2**31), -2, -1, 0, 1, 2, 3, 4, 5, 54, 64, 255, 2**15, 2**30, 2**31 - 1)
DAMAGES_PER_SEED = 100


def damaged(data, rng):
    at, kind = rng.randrange(len(data)), rng.randrange(5)
    if kind == 0:
        return data[:at] + rng.randbytes(1) + data[at + 1 :]
    if kind == 1:
        return data[:at] + struct.pack(rng.choice("<>") + "i", rng.choice(NUMBERS)) + data[at + 4 :]
    if kind == 2 and (numbers := list(re.finditer(rb"\d+", data))):
        found, number = (
            rng.choice(numbers),
            rng.choice([*NUMBERS, 2**32, 10**20, rng.randrange(81)]),
        )
        return data[: found.start()] + b"%d" % number + data[found.end() :]
    lines = data.split(b"\n")
    line = rng.randrange(len(lines))
    lines[line : line + 1] = [] if kind == 3 else [rng.choice(lines), lines[line]]
    return b"\n".join(lines) or b"\n"


def accepts(data, solve=False):
    try:
        problem = NlProblem(data, Options(evaluator="native"))
        x = problem.x_start
        problem.jacobian(x), problem.gradient(x)
        problem.hessian(x, 1.0, np.ones(len(problem.c_lower)))
        if solve:
            # Damage can make integers with no bounds, whose search need never end.
            nlsolve.solve(problem, max_iter=3, **({"max_nodes": 3} if problem.discrete else {}))
    except nlsolve.NlsolveError:
        return False
    return True


def fuzz(seed):
    """How many of the damaged files were still models."""
    rng, accepted = random.Random(seed), 0
    nl = Generator(seed).model(rng.choice(list(OPCODES)))
    nl.duals, nl.suffixes = {0: 1.5}, [(4, "ipopt_zL_in", {1: 2.0}), (1, "rank", {0: 3})]
    data = nl.to_bytes(rng.choice([*FORMATS, "g", "g", "g"]))
    assert accepts(data)
    cuts = [found.end() for found in re.finditer(rb"\n", data[:-1])]
    for size in cuts + rng.sample(range(len(data)), 20):
        assert not accepts(data[:size]), f"seed {seed}: the first {size} bytes were accepted"
    for trial in range(DAMAGES_PER_SEED):
        changed = data
        for _ in range(rng.choice([1, 1, 2, 4])):
            changed = damaged(changed, rng)
        accepted += accepts(changed, solve=trial % 5 == 0)
    return accepted


if __name__ == "__main__":
    seeds, models = range(int(sys.argv[1]), int(sys.argv[2]) + 1), 0
    for seed in seeds:
        faulthandler.dump_traceback_later(60, exit=True)
        models += fuzz(seed)
    print(f"{len(seeds) * DAMAGES_PER_SEED} damaged files, of which {models} were still models")
