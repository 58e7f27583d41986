"""The pools that bench and multistart share, on work that behaves and on work that does not."""

import errno
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import wait
from contextlib import ExitStack, closing
from functools import partial

import distributed
import psutil
import pytest
from helpers.drivers import call, count, hang, impatient
from helpers.processes import is_gone, wait_until
from helpers.shorthands import SAMPLES

from nlsolve.support.workers.cluster import ClusterPool
from nlsolve.support.workers.launch import CAN_FORK
from nlsolve.support.workers.pool import LocalPool
from nlsolve.support.workers.serving import WorkersFailed
from nlsolve.support.workers.worker import Worker, WorkerLost

FORKED = pytest.param("forked", marks=pytest.mark.skipif(not CAN_FORK, reason="only Linux forks"))


@pytest.fixture(params=[FORKED, "fresh", "cluster"])
def pool(request):
    before = set(psutil.Process().children())
    with ExitStack() as stack:
        if request.param == "cluster":
            settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
            cluster = distributed.LocalCluster(
                n_workers=1, threads_per_worker=1, processes=False, **settings
            )
            address = stack.enter_context(cluster).scheduler_address
            pool = ClusterPool(pickle.dumps(call), address, "the test")
        else:
            pool = LocalPool(call if request.param == "forked" else pickle.dumps(call), 1)
        with closing(pool):
            yield pool
        wait_until(lambda: set(psutil.Process().children()) <= before)


def answer(pool, task, driver=Worker.run):
    future = pool.submit(driver, task)
    assert wait([future], 60).done
    return pool.result(future)


def test_one_other_process_does_task_after_task(pool):
    assert pool.size() == 1
    assert answer(pool, os.getpid) == answer(pool, os.getpid) != os.getpid()


@pytest.mark.parametrize("task", [partial(os._exit, 9), partial(int, "x")], ids=["exit", "raise"])
def test_a_crash_costs_one_task(pool, task):
    with pytest.raises(WorkerLost):
        answer(pool, task)
    assert answer(pool, partial(abs, -2)) == 2


def test_a_hang_costs_one_task(pool):
    assert answer(pool, partial(time.sleep, 999), impatient) is True
    assert answer(pool, partial(abs, -2)) == 2


def test_a_worker_that_dies_while_idle_costs_no_task(pool):
    first = psutil.Process(answer(pool, os.getpid))
    # On Windows the pool's child is a launcher, which outlives its Python for a moment.
    child = first if first.ppid() == os.getpid() else first.parent()
    first.kill()
    wait_until(lambda: is_gone(first.pid) and is_gone(child.pid))
    assert answer(pool, os.getpid) != first.pid


@pytest.mark.parametrize("pool", ["fresh", "cluster"], indirect=True)
def test_closing_ends_the_tasks_and_the_programs_that_they_started(pool, tmp_path):
    path = tmp_path / "pid"
    pool.submit(Worker.run, partial(hang, path))
    wait_until(lambda: path.exists() and path.read_text())
    pool.close()
    wait_until(lambda: is_gone(path.read_text()))


@pytest.mark.parametrize("pool", ["fresh"], indirect=True)
def test_what_a_task_prints_does_not_spoil_its_answer(pool):
    assert answer(pool, partial(os.write, 1, b"noise")) == 5


def test_messages_come_ahead_of_the_answer():
    def listen(worker, task):
        worker.send(task)
        return [worker.receive(60) for _ in range(3)]

    with closing(LocalPool(pickle.dumps(count), 1)) as pool:
        assert answer(pool, 2, listen) == [0, 1, "done"]


def test_work_that_cannot_be_loaded_fails_the_pool():
    with closing(LocalPool(b"", 1)) as pool, pytest.raises(WorkersFailed, match="cannot load"):
        answer(pool, None)


@pytest.mark.skipif(not CAN_FORK, reason="only Linux forks")
def test_a_pool_that_cannot_fork_them_all_leaves_none(monkeypatch):
    before, forks = set(psutil.Process().children()), [os.fork]

    def fork_once():
        if not forks:
            raise OSError(errno.EAGAIN, "too many")
        return forks.pop()()

    monkeypatch.setattr(os, "fork", fork_once)
    with pytest.raises(WorkersFailed, match=r"cannot be started \(too many\)"):
        LocalPool(call, 2)
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("starts", "unwanted"), [(1, "nlsolve.support.workers"), (3, "distributed")]
)
def test_a_solve_imports_only_what_it_uses(starts, unwanted):
    solve = f"nlsolve.solve(sys.argv[1], multistart={starts}, multistart_workers=2)"
    command = [sys.executable, "-P", "-c", f"import sys, nlsolve; {solve}; print(*sys.modules)"]
    modules = subprocess.check_output([*command, SAMPLES / "camel.nl"], text=True, timeout=60)
    assert "nlsolve.solver" in modules.split()
    assert unwanted not in modules.split()
