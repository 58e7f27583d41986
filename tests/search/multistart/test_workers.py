"""Many starts on several processes and on a cluster: the same answer, whatever befalls them."""

import importlib.util
import os
import signal
import subprocess
import sys
import threading
import time

import distributed
import numpy as np
import psutil
import pytest
from helpers.processes import APART, is_gone, press_ctrl_c, wait_until, workers_of
from helpers.shorthands import EXECUTABLE, SAMPLES, read_text_sol

import nlsolve
from nlsolve import Status
from nlsolve.options.table import Options
from nlsolve.search.multistart import dispatch, shipping

CAMEL = SAMPLES / "camel.nl"
ENDLESS = 10**9
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(params=[pytest.param("fork", marks=needs_fork), "no fork"])
def platform(request, monkeypatch):
    monkeypatch.setattr(shipping, "CAN_FORK", request.param == "fork")
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    before = psutil.Process().children()
    yield
    assert set(psutil.Process().children()) <= set(before)


def wells(in_worker=lambda: None):
    """x⁴ − 2x² + x/2 on [−2, 2], from its shallower well. The deeper is at −1.0574538."""
    home = os.getpid()

    def objective(x):
        if os.getpid() != home:
            in_worker()
        return x[0] ** 4 - 2 * x[0] ** 2 + x[0] / 2

    return nlsolve.CallbackProblem(
        x_start=[1.0],
        objective=objective,
        gradient=lambda x: 4 * x**3 - 4 * x + 0.5,
        hessian=lambda x, weight, y: [weight * (12 * x**2 - 4)],
        x_lower=-2,
        x_upper=2,
    )


def outcome(problem, starts=20, **options):
    rows = []
    result = nlsolve.solve(problem, multistart=starts, callback=rows.append, **options)
    optima = [(o.objective, o.x.tolist(), o.starts) for o in result.optima]
    return optima, result.duals.tolist(), result.counts, [row.x.tolist() for row in rows]


def test_the_number_of_workers_changes_nothing(platform):
    assert outcome(CAMEL, 30, multistart_workers=3) == outcome(CAMEL, 30, multistart_workers=1)


def test_a_lost_worker_changes_nothing(platform, tmp_path, capsys):
    def crash_once():
        try:
            (tmp_path / "crashed").mkdir()
        except FileExistsError:
            return
        os._exit(9)

    troubled = outcome(wells(crash_once), multistart_workers=2, print_level=1)
    assert "has lost its worker" in capsys.readouterr().out
    assert troubled == outcome(wells(), multistart_workers=1)
    assert troubled[0][0][1] == pytest.approx([-1.0574538])


def test_starts_that_kill_every_worker_are_given_up(platform):
    result = nlsolve.solve(wells(lambda: os._exit(9)), multistart=2, multistart_workers=2)
    assert result.status is Status.OPTIMAL
    assert result.counts["starts_lost"] == 1


@pytest.mark.parametrize("limit", ["max_wall_time", "max_cpu_time"])
def test_a_time_limit_keeps_the_best_point_even_if_workers_hang(limit, capsys):
    hanging, options = wells(lambda: time.sleep(999)), {"multistart_workers": 2, limit: 1}
    result = nlsolve.solve(hanging, multistart=ENDLESS, print_level=1, **options)
    assert result.x == pytest.approx([0.9304029], abs=0.1)
    assert result.counts["starts_unfinished"] >= ENDLESS - 1
    assert f"cut short by {limit}" in capsys.readouterr().out


def test_a_problem_that_cannot_travel_is_solved_here(monkeypatch, capsys):
    monkeypatch.setattr(shipping, "CAN_FORK", False)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    result = nlsolve.solve(wells(), multistart=6, multistart_workers=2, print_level=1)
    assert result.x == pytest.approx([-1.0574538])
    assert "one after another in this process" in capsys.readouterr().out
    nlsolve.solve(CAMEL, multistart=2, multistart_workers=2, print_level=1)
    assert "Notice" not in capsys.readouterr().out  # a model from a file needs no cloudpickle


def test_ctrl_c_in_python_returns_the_best_point():
    def interrupt(row):
        if row.objective < -1:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = nlsolve.solve(CAMEL, multistart=ENDLESS, multistart_workers=1, callback=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.objective == pytest.approx(-1.0316285)


@pytest.mark.parametrize("killed", [False, True])
def test_no_worker_outlives_the_command_and_ctrl_c_writes_the_best(tmp_path, killed):
    command = [EXECUTABLE, CAMEL, "--sol", "best.sol", f"multistart={ENDLESS}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*command, "multistart_workers=2"], cwd=tmp_path, **APART, **pipes
    ) as process:
        try:
            assert any("best objective: -1.0316" in line for line in process.stdout)
            workers = workers_of(process)
            if not killed:
                press_ctrl_c(process)
                assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
                x = read_text_sol(tmp_path / "best.sol").x
                assert np.abs(x) == pytest.approx([0.0898420, 0.7126564], abs=1e-6)
        finally:
            process.kill()
    assert len(workers) == 2
    wait_until(lambda: all(is_gone(worker.pid) for worker in workers))


def test_a_cluster_gives_the_same_answer_though_it_loses_a_worker(capsys):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, protocol="tcp", **settings
    ) as cluster:
        before = psutil.Process().children()

        def lose_one(row):
            if row.objective < -1 and len(cluster.workers) == 2:
                assert set(psutil.Process().children()) > set(before)
                cluster.scale(1)
                wait_until(lambda: len(cluster.workers) == 1)

        address = cluster.scheduler_address
        result = nlsolve.solve(
            CAMEL, multistart=20, multistart_scheduler=address, callback=lose_one, print_level=1
        )
        assert len(cluster.workers) == 1
        wait_until(lambda: set(psutil.Process().children()) <= set(before))
    assert "Notice" not in capsys.readouterr().out
    optima = [(o.objective, o.x.tolist(), o.starts) for o in result.optima]
    assert optima == outcome(CAMEL, multistart_workers=1)[0]


def test_the_starts_of_a_cluster_with_no_workers_run_here(monkeypatch, capsys):
    monkeypatch.setattr(dispatch, "_EMPTY_SECONDS", 0)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **settings) as cluster:
        options = {"multistart_scheduler": cluster.scheduler_address, "multistart_workers": 1}
        result = nlsolve.solve(wells(), multistart=6, print_level=1, **options)
    assert result.x == pytest.approx([-1.0574538])
    assert "on this machine, as the cluster has no workers" in capsys.readouterr().out


def test_a_malformed_address_is_an_error():
    with pytest.raises(nlsolve.NlsolveError, match="cannot reach the scheduler"):
        nlsolve.solve(CAMEL, multistart=2, multistart_scheduler="tcp://127.0.0.1:port")


def test_every_core_gets_a_worker_unless_threads_are_asked_for(monkeypatch):
    monkeypatch.setattr(dispatch, "cores", lambda: 12)
    assert dispatch.local_processes(Options()) == 12
    assert dispatch.local_processes(Options(threads=4)) == 3
    assert dispatch.local_processes(Options(multistart_workers=20)) == 20
