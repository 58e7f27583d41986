"""`nlsolve bench`, on solvers that behave and on ones that do not."""

import csv
import json
import shutil
import subprocess
import sys

import distributed
import psutil
import pytest
from helpers.processes import APART, IS_WINDOWS, is_gone, needs_signals, press_ctrl_c, wait_until
from helpers.shorthands import EXECUTABLE, SAMPLES, hs071, read_text_sol, run

from nlsolve.batch.runs import read_runs
from nlsolve.support.cores import cores


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "models").mkdir()
    for name in ("hs071", "box", "apart"):
        shutil.copy(SAMPLES / f"{name}.nl", tmp_path / "models")
    return tmp_path


_PRELUDE = """
import os, signal, subprocess, sys, time
from pathlib import Path

folder, model = Path(__file__).parent, sys.argv[1]
is_box = "problem box" in Path(model).read_text()

def solve(*words):
    return subprocess.call([{executable!a}, *(words or sys.argv[1:])])

def note(name, text):
    (folder / name).mkdir(exist_ok=True)
    (folder / name / str(text)).touch()
"""


def script(folder, name, *lines):
    """A solver written in Python. No launcher stands between it and the worker that calls it."""
    path = folder / f"{name}.py"
    path.write_text(_PRELUDE.format(executable=str(EXECUTABLE)) + "\n".join(lines))
    return f'{name}="{sys._base_executable}" -S "{path}"'


def notes(folder, name):
    """The numbers that the solvers have noted under that name."""
    return [int(path.name) for path in folder.glob(f"{name}/*")]


def bench(folder, *arguments):
    done = run("bench", "models", "--out", "runs.csv", *arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return {
        (r.problem.removeprefix("models/"), r.solver): r for r in read_runs(folder / "runs.csv")
    }


def test_a_row_for_each_run(folder):
    before = sorted((folder / "models").iterdir())
    solvers = [
        "--solver",
        "own=nlsolve method=ipopt",
        "--solver",
        f'exe="{EXECUTABLE}" method=ipopt',
    ]
    runs = bench(folder, *solvers, "--jobs", "2")
    assert len(runs) == 6
    for solver in ("own", "exe"):
        row = runs["hs071", solver]
        assert (row.status, row.code, row.iterations, row.variables) == (
            "solved",
            0,
            8,
            4,
        )  # Ipopt's 8
        assert row.objective == pytest.approx(17.0140173)
        assert row.evaluations > row.iterations
        assert row.wall_seconds > row.solver_seconds
        if not IS_WINDOWS:  # which counts no child's time, and a process's own in steps of 16 ms
            assert row.cpu_seconds > 0
        assert runs["apart", solver].status == "infeasible"
    assert sorted((folder / "models").iterdir()) == before


def test_a_claim_of_success_is_judged_from_the_model(folder):
    liar = script(
        folder,
        "liar",
        'solve(model, "max_iter=1")',
        'sol = Path("model.sol")',
        r'sol.write_text(sol.read_text().replace(" 400\n", " 0\n"))',
    )
    row = bench(folder, "--solver", liar)["hs071", "liar"]
    assert (row.status, row.code) == ("unconfirmed", 0)
    assert row.primal_residual > 1e-2


def test_a_crash_or_a_hang_costs_one_row(folder):
    on_box = "if not is_box: sys.exit(solve())"
    sleeper = 'subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(999)"])'
    hang = f"child = {sleeper}", 'note("pid", child.pid)', "child.wait()"
    murder = 'os.kill(os.getppid(), getattr(signal, "SIGKILL", signal.SIGTERM))'
    solvers = {
        script(folder, "crash", on_box, "signal.raise_signal(signal.SIGSEGV)"): "crashed",
        script(folder, "murder", on_box, murder): "crashed",
        script(folder, "mute", on_box, 'Path("model.sol").write_text("nonsense")'): "failed",
        script(folder, "hang", on_box, *hang): "timeout",
    }
    runs = bench(folder, *(f"--solver={s}" for s in solvers), "--timeout", "5", "--jobs", "2")
    for solver, status in solvers.items():
        name = solver.partition("=")[0]
        found = [runs[model, name].status for model in ("apart", "box", "hs071")]
        assert found == ["infeasible", status, "solved"]
    (pid,) = notes(folder, "pid")
    wait_until(lambda: is_gone(pid))


def test_another_solver_gets_the_users_environment(folder, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    solver = script(folder, "echo", 'print("threads:", os.environ.get("OPENBLAS_NUM_THREADS"))')
    assert bench(folder, "--solver", solver)["box", "echo"].message.endswith("threads: None")


@pytest.mark.parametrize(
    ("allowed", "arguments", "workers"),
    [("1", [], 1), ("2", [], min(2, cores())), ("1", ["--jobs", "3"], 3)],
)
def test_each_usable_core_gets_a_job_unless_told(folder, monkeypatch, allowed, arguments, workers):
    monkeypatch.setenv("OMP_NUM_THREADS", allowed)
    # No run ends before all the workers have one, so none can stand in for another.
    wait = f'while len(os.listdir(folder / "parents")) < {workers}: time.sleep(0.1)'
    solver = script(folder, "meet", 'note("parents", os.getppid())', wait)
    runs = bench(folder, "--solver", solver, "--timeout", "60", *arguments)
    assert {row.status for row in runs.values()} == {"failed"}
    assert len(notes(folder, "parents")) == workers


def test_a_malformed_model_costs_one_row(folder):
    (folder / "models" / "bad.nl").write_text("g3 1 1 0\n")
    runs = bench(folder)
    assert (runs["bad", "nlsolve"].status, runs["box", "nlsolve"].status) == ("error", "solved")
    assert "line 2" in runs["bad", "nlsolve"].message


@pytest.mark.parametrize(
    "stop",
    [
        press_ctrl_c,
        pytest.param(subprocess.Popen.terminate, marks=needs_signals),
        subprocess.Popen.kill,
    ],
)
def test_an_interrupted_run_resumes(folder, stop):
    hold = 'if is_box and not (folder / "pid").exists(): note("pid", os.getpid()); time.sleep(999)'
    solver = script(folder, "slow", 'note("calls", time.time_ns())', hold, "sys.exit(solve())")
    command = [EXECUTABLE, "bench", "models", "--solver", solver, "--jobs", "1"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, **APART) as first:
        wait_until(lambda: notes(folder, "pid"))
        assert "another nlsolve bench" in run(*command[1:], cwd=folder).stderr
        stop(first)
        assert b"Traceback" not in first.stderr.read()
    (pid,) = notes(folder, "pid")
    wait_until(lambda: is_gone(pid))
    before = (folder / "runs.csv").read_text()
    with (folder / "runs.csv").open("a") as file:
        file.write("models/box,slow,sol")  # a row that was cut short

    runs = bench(folder, "--solver", solver, "--jobs", "1")
    assert [row.status for row in runs.values()] == ["infeasible", "solved", "solved"]
    assert (folder / "runs.csv").read_text().startswith(before)
    assert len(notes(folder, "calls")) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "nlsolve=nlsolve tol=1e-3"], "use another name"),
        (["--solver", "a=nlsolve filtre=kkt"], "Did you mean filter?"),
        (["--solver", "a=no-such-solver"], "cannot find the executable"),
        (["--solver", "nlsolve filter=kkt"], "is not NAME=COMMAND"),
        (["--out", "models/box.nl"], "nothing is added"),
        (["--scheduler", "x://y"], "cannot reach the scheduler"),
        (["absent"], "cannot read absent"),
    ],
)
def test_mistakes_change_nothing(folder, arguments, message):
    bench(folder)
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    done = run("bench", "models", *arguments, cwd=folder)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_sol_dir_mirrors_the_models(folder):
    (folder / "models" / "deeper").mkdir()
    hs071().write(folder / "models" / "deeper" / "box.nl")
    bench(folder, "--sol-dir", "out")
    assert read_text_sol(folder / "out" / "box.sol").x == pytest.approx([2, 2, 1], abs=1e-6)
    assert len(read_text_sol(folder / "out" / "deeper" / "box.sol").x) == 4


@pytest.mark.parametrize(
    "gap",
    [
        " ",
        pytest.param(
            "\n",
            marks=pytest.mark.skipif(
                IS_WINDOWS, reason="Windows allows no line break in a file name"
            ),
        ),
    ],
)
def test_names_stay_text_in_a_spreadsheet(tmp_path, gap):
    (tmp_path / "=1+1").mkdir()
    hs071().write(tmp_path / "=1+1" / f"a,{gap}$(b).nl")
    for _ in range(2):
        assert run("bench", "=1+1", cwd=tmp_path).returncode == 0
    with (tmp_path / "runs.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert row["problem"] == f"'=1+1/a,{gap}$(b)".replace("\n", "\\n")


def test_a_dask_cluster_that_loses_a_worker_returns_every_row(folder):
    for k in range(5):
        hs071().write(folder / "models" / f"copy{k}.nl")
    # The first call notes its parent, and stays until the Dask worker above that is killed.
    solver = script(
        folder,
        "held",
        'try: (folder / "pid").mkdir()',
        "except FileExistsError: sys.exit(solve())",
        'note("pid", os.getppid())',
        "time.sleep(999)",
    )
    (elsewhere := folder / "elsewhere").mkdir()
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **settings) as cluster:
        start = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--nthreads=1"]
        start += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        workers = [subprocess.Popen(start, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            command = [EXECUTABLE, "bench", "models", "--scheduler", cluster.scheduler_address]
            command += ["--solver", solver, "--solver", "own=nlsolve", "--sol-dir", "out"]
            with subprocess.Popen(command, cwd=folder) as client:
                wait_until(lambda: notes(folder, "pid"))
                above = {parent.pid for parent in psutil.Process(*notes(folder, "pid")).parents()}
                next(worker for worker in workers if worker.pid in above).kill()
                assert client.wait(120) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    statuses = sorted(row.status for row in read_runs(folder / "runs.csv"))
    assert statuses == ["infeasible"] * 2 + ["solved"] * 14
    assert len(list((folder / "out").rglob("*.sol"))) == 16


def test_json_has_a_solves_words_for_new_and_earlier_runs(folder):
    for reused in (False, True):
        done = run("bench", "models", "--json", cwd=folder)
        lines = {line["problem"]: line for line in map(json.loads, done.stdout.splitlines())}
        found = lines["models/hs071"]
        assert (found["status"], found["code"], found["reused"]) == ("optimal", 0, reused)
        assert found["objective"] == pytest.approx(17.0140173)
        assert (len(lines), lines["models/apart"]["status"]) == (3, "infeasible")


def test_a_changed_model_is_solved_again_and_a_touched_one_is_not(folder):
    before = bench(folder)
    shutil.copy(SAMPLES / "apart.nl", folder / "models/hs071.nl")
    (folder / "models/box.nl").touch()
    after = bench(folder)
    assert (after["hs071", "nlsolve"].status, len(after)) == ("infeasible", 3)
    assert after["box", "nlsolve"] == before["box", "nlsolve"]


def test_answers_that_the_folder_lacks_are_found_again(folder):
    bench(folder)
    kept = bench(folder, "--sol-dir", "answers")
    assert read_text_sol(folder / "answers/hs071.sol").code == 0
    assert bench(folder, "--sol-dir", "answers") == kept
    shutil.copy(SAMPLES / "apart.nl", folder / "models/hs071.nl")
    bench(folder)
    bench(folder, "--sol-dir", "answers")
    assert read_text_sol(folder / "answers/hs071.sol").code == 200
