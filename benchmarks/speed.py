"""Times nlsolve beside Ipopt as whole processes, and prints the tables as Markdown.

    python benchmarks/speed.py PEERS MODEL.nl ... [--repeat N] [--timeout SECONDS] [--options '...']

PEERS is the folder that `benchmarks/peers/install` has filled. The solvers take turns, and each
one's fastest run counts. Ipopt runs with each of its two rules for μ, and the faster counts.
Every answer is judged by check-sol.
"""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from statistics import geometric_mean, median
from time import perf_counter
from typing import NamedTuple

NLSOLVE = str(Path(sys.executable).with_name("nlsolve"))
TOLERANCE, TIMEOUT = 1e-4, 1500
DERIVATIVES = ("Objective", "Gradient", "Constraints", "Jacobian", "Hessian")
PHASES = {
    "Derivatives": DERIVATIVES,
    "Ordering": ("Analysis",),
    "Factorisation": ("Factorization",),
    "Substitution": ("Substitution",),
    "Rest of the loop": ("The rest",),
}


class Timing(NamedTuple):
    seconds: float  # infinite unless the answer is confirmed
    megabytes: float
    log: str

    def number(self, pattern: str) -> float:
        return sum(map(float, re.findall(pattern, self.log, re.MULTILINE)))

    @property
    def iterations(self) -> int:
        return int(self.number(r"^Number of Iterations\.*: (\d+)"))

    def phase(self, *names: str) -> float:
        return self.number(rf"^ (?:{'|'.join(names)})\.{{20,}}: +([\d.]+)")


def timed(command: list[str], folder: Path, timeout: float = TIMEOUT) -> Timing:
    with (folder / "log").open("w") as log:
        began = perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        watchdog = threading.Timer(timeout, process.kill)
        watchdog.start()
        _, _, usage = os.wait4(process.pid, 0)
        seconds = perf_counter() - began
        watchdog.cancel()
    return Timing(seconds, usage.ru_maxrss / 1024, (folder / "log").read_text(errors="replace"))


def solved(program: str, options: list[str], folder: Path, peers: Path, timeout: float) -> Timing:
    (folder / "model.sol").unlink(missing_ok=True)
    timing = timed([program, "model.nl", "-AMPL", *options], folder, timeout)
    judge = [str(peers / "bin/check-sol"), "model.nl", "model.sol"]
    found = re.search(r"\{.*\}", timed(judge, folder).log)
    answer = json.loads(found[0]) if found else {}
    residual = max(answer.get(name, math.inf) for name in ("primal", "dual"))
    confirmed = residual <= TOLERANCE and answer["code"] < 100
    return timing if confirmed else timing._replace(seconds=math.inf)


def table(*rows: tuple[object, ...]) -> None:
    for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]):
        print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in row), "|")
    print()


def report(timings: dict[str, list[Timing]]) -> None:
    times: list[tuple[object, ...]] = []
    phases: list[tuple[object, ...]] = []
    speedups, derivative_speedups, shares = [], [], []
    for name, (ours, ipopt) in timings.items():
        asl = ipopt.number(r"^Function Evaluations\.+:.*wall: +([\d.]+)") / max(1, ipopt.iterations)
        own = max(ours.phase(*DERIVATIVES), 1e-3) / max(1, ours.iterations)
        speedups.append(ipopt.seconds / ours.seconds)
        derivative_speedups.append(asl / own)
        shares.append(ours.iterations / max(1, ipopt.iterations))
        seconds = ours.seconds, ipopt.seconds
        pairs = f"{ours.iterations} / {ipopt.iterations}"
        memory = f"{ours.megabytes:.0f} / {ipopt.megabytes:.0f}"
        times.append((name, *seconds, speedups[-1], pairs, memory, derivative_speedups[-1]))
        outside = ours.seconds - ours.number(r"^Total\.+: +([\d.]+)")
        phases.append((name, outside, *(ours.phase(*names) for names in PHASES.values())))
    speedup, derivatives, share = (
        geometric_mean(ratios) if min(ratios) > 0 else 0.0
        for ratios in (speedups, derivative_speedups, shares)
    )
    headings = "Model", "nlsolve s", "Ipopt s", "Speed-up", "Iterations, ours / Ipopt"
    table(
        (*headings, "Peak MB, ours / Ipopt", "Derivative speed-up"),
        *times,
        ("geometric mean", "", "", speedup, share, "", derivatives),
    )
    table(("Model", "Start-up, reading, writing", *PHASES), *phases)


def report_start_up(folder: Path, peers: Path) -> None:
    shutil.copyfile(Path(__file__).parent.parent / "samples/hs071.nl", folder / "model.nl")
    commands = {
        "`nlsolve hs071.nl`": [NLSOLVE, "model.nl", "-AMPL"],
        '`python -c "import numpy"`': [sys.executable, "-c", "import numpy"],
        "`ipopt-nl hs071.nl`": [str(peers / "bin/ipopt-nl"), "model.nl", "-AMPL"],
    }
    rounds = [[timed(c, folder).seconds for c in commands.values()] for _ in range(40)]
    medians = (round(1000 * median(seconds)) for seconds in zip(*rounds, strict=True))
    table(("Process", "Median ms of 40"), *zip(commands, medians, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--repeat", type=int, default=1)
    parser.add_argument("--timeout", type=float, default=TIMEOUT, help="in seconds, for each run")
    parser.add_argument("--options", default="", help="for nlsolve")
    given = parser.parse_args()
    peers, statistics = given.peers.resolve(), "print_timing_statistics=yes"
    ours = NLSOLVE, [statistics, *given.options.split()]
    ipopt = str(peers / "bin/ipopt-nl")
    timings = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for model in given.models:
            shutil.copyfile(model, folder / "model.nl")
            own, peer = [], [Timing(math.inf, 0.0, "")]
            for _ in range(given.repeat):
                own.append(solved(*ours, folder, peers, given.timeout))
                for rule in "monotone", "adaptive":
                    limit = min(given.timeout, min(peer).seconds)  # a slower run does not count
                    options = [statistics, f"mu_strategy={rule}"]
                    peer.append(solved(ipopt, options, folder, peers, limit))
            timings[model.stem] = [min(own), min(peer)]
            print(model.stem, *(f"{t.seconds:.2f}" for t in timings[model.stem]), file=sys.stderr)
        report(timings)
        report_start_up(folder, peers)


if __name__ == "__main__":
    main()
