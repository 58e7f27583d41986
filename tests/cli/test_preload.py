"""`nlsolve preload`: a call is as it would be without, and nothing is left behind.

`.ci/run` also runs all the other tests of this folder under it.
"""

import os
import shlex
import shutil
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from helpers.processes import is_gone, wait_until
from helpers.shorthands import EXECUTABLE, SAMPLES, read_text_sol, run

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
ENDLESS = ["camel.nl", "multistart=1000000", "multistart_workers=1"]


@pytest.fixture
def folder(tmp_path):
    for name in ("hs071", "camel"):
        shutil.copy(SAMPLES / f"{name}.nl", tmp_path)
    return tmp_path


@contextmanager
def preloaded(folder):
    """The process, and the environment of its command, which ends with the block."""
    script = "import os; print(os.environ['NLSOLVE_PRELOADED'], flush=True); input()"
    command = [EXECUTABLE, "preload", "--", sys.executable, "-c", script]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder.parent, **pipes) as server:
        try:
            yield server, os.environ | {"NLSOLVE_PRELOADED": server.stdout.readline().strip()}
        finally:
            server.communicate("\n")


def started(server, environment, folder):
    """A call that is under way, and the worker that has it."""
    call = subprocess.Popen(
        [EXECUTABLE, *ENDLESS], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    )
    while not call.stdout.readline().startswith("Number of Iterations"):
        if workers := [p for p in psutil.Process(server.pid).children() if p.cwd() == str(folder)]:
            return call, workers[0]
    raise AssertionError("no worker has taken the call")


def test_the_same_output_files_and_codes(folder, links):
    nlsolve, ipopt = shlex.quote(str(EXECUTABLE)), shlex.quote(str(links / "ipopt"))
    script = f"""
        mkdir -p sub; cp hs071.nl sub; cd sub; umask 027
        {nlsolve} <(cat hs071.nl) --csv - print_level=0; echo $?
        {nlsolve} - --sol - print_level=0 < hs071.nl | head -n 3
        nlsolve_options=max_iter=2 {ipopt} hs071 print_level=1; echo $?; ls -l hs071.sol | cut -c-10
        {nlsolve} missing 2>&1; echo $?
        {ipopt} -v; {nlsolve} check hs071; echo $?
        {nlsolve} hs071 print_level=0 <&-; echo $?
    """
    plain = subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, text=True)
    under = run("preload", "--", "bash", "-c", script, cwd=folder)
    assert (under.stdout, under.stderr) == (plain.stdout, plain.stderr)
    assert "Maximum Number of Iterations" in plain.stdout


@pytest.mark.parametrize(("script", "code"), [("exit 7", 7), ("kill -TERM $$", -signal.SIGTERM)])
def test_it_ends_as_its_command_does(folder, script, code):
    assert run("preload", "sh", "-c", script, cwd=folder).returncode == code


def test_a_command_that_is_missing(folder):
    done = run("preload", "--", "./nothing", cwd=folder)
    assert (done.returncode, "cannot run ./nothing" in done.stderr) == (127, True)
    assert run("preload", cwd=folder).returncode == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_solve_once(folder, number):
    with preloaded(folder) as (server, environment):
        call, worker = started(server, environment, folder)
        wait_until(lambda: sum(worker.cpu_times()[:2]) > 0.3)
        call.send_signal(number)
        assert "EXIT" in call.communicate()[0]
    assert len(read_text_sol(folder / "camel.sol").x) == 2


def test_a_call_that_is_killed_or_crashes_harms_no_other(folder):
    with preloaded(folder) as (server, environment):
        call, worker = started(server, environment, folder)
        assert run("hs071", cwd=folder, env=environment).returncode == 0
        call.kill()
        call.communicate()
        wait_until(lambda: is_gone(worker.pid))
        call, worker = started(server, environment, folder)
        worker.kill()
        call.communicate()
        assert call.returncode == -signal.SIGKILL
        assert run("hs071", cwd=folder, env=environment).returncode == 0


def test_it_is_private_and_nothing_outlives_it(folder):
    with preloaded(folder) as (server, environment):
        place = Path(environment["NLSOLVE_PRELOADED"]).parent
        assert stat.S_IMODE(place.stat().st_mode) == 0o700
        call, _ = started(server, environment, folder)
        children = psutil.Process(server.pid).children()
    call.communicate()
    assert all(is_gone(child.pid) for child in children)
    assert not place.exists()


def test_calls_run_by_themselves_once_it_has_died(folder):
    with preloaded(folder) as (server, environment):
        server.kill()
        server.wait()
        assert run("hs071", cwd=folder, env=environment).returncode == 0
    shutil.rmtree(Path(environment["NLSOLVE_PRELOADED"]).parent)


def test_a_call_under_other_circumstances_runs_by_itself(folder):
    with preloaded(folder) as (_, environment):
        done = run("hs071", cwd=folder, env=environment | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert (done.returncode, "numpy" in done.stderr) == (0, True)
