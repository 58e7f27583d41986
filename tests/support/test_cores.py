"""The number of usable cores, on a machine of 16 whose control groups lie in a temporary folder."""

import os

import pytest

from nlsolve.linalg.threads import thread_count
from nlsolve.support import cores as module
from nlsolve.support.cores import cores

DISK = "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"
V2 = "30 22 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = "31 22 0:27 {} /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n"


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def write(groups, mounts, files):
        named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        named |= {"proc/self/cgroup": groups, "proc/self/mountinfo": DISK + mounts}
        for name, text in named.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", newline="\n")

    return write


def version_1(folder, quota):
    folder = f"cpu,cpuacct/{folder}"
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 50000}


def test_with_no_groups_the_affinity_decides_and_may_change(monkeypatch):
    assert cores() == 16
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 5})
    assert cores() == 2


@pytest.mark.parametrize(("count", "expected"), [(6, 6), (None, 1)])
def test_a_system_with_no_affinity(monkeypatch, count, expected):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: count)
    assert cores() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("200000 100000", 2),
        ("250000 100000", 3),
        ("1000 100000", 1),
        ("6400000 100000", 16),
        *((text, 16) for text in ("max 100000", "", "100000", "100000 0", "two cores")),
    ],
)
def test_a_quota_is_rounded_up(machine, text, expected):
    machine("0::/", V2, {"cpu.max": text})
    assert cores() == expected


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no colon in a file name")
@pytest.mark.parametrize(("own", "expected"), [("max", 3), (500000, 3), (200000, 2)])
def test_the_tightest_ancestor_decides(machine, own, expected):
    quotas = {"a": 300000, "a/b": "max", "a/b/c:d": own, "a/other": 100000}
    machine("0::/a/b/c:d", V2, {f"{name}/cpu.max": f"{q} 100000" for name, q in quotas.items()})
    assert cores() == expected


@pytest.mark.parametrize(("own", "above", "expected"), [(75000, -1, 2), (-1, 1, 1), (-1, -1, 16)])
def test_version_1_beside_an_empty_version_2(machine, own, above, expected):
    files = version_1("a/b", own) | version_1("a", above) | version_1("other", 1)
    machine("4:cpu,cpuacct:/a/b\n3:cpuset:/other\n0::/", V2 + V1.format("/"), files)
    assert cores() == expected


def test_a_container_mounts_only_its_own_group(machine):
    machine(r"4:cpu,cpuacct:/pod/a\x2db", V1.format(r"/pod/a\134x2db"), version_1(".", 200000))
    assert cores() == 4


@pytest.mark.parametrize(("group", "top"), [("/elsewhere", "/pod"), ("/../elsewhere", "/")])
def test_the_quota_of_another_group_does_not_count(machine, group, top):
    machine(f"4:cpu,cpuacct:{group}", V1.format(top), version_1(".", 1))
    assert cores() == 16


def test_the_files_are_read_once(machine):
    for quota in (200000, 400000):
        machine("0::/", V2, {"cpu.max": f"{quota} 100000"})
        assert cores() == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [("3", 3), (" 2 ,1", 2), *((text, 4) for text in ("64", "", "0", "-1", "1.5", "all", ",2"))],
)
def test_omp_num_threads_can_only_lower_the_count(machine, monkeypatch, text, expected):
    machine("0::/", V2, {"cpu.max": "400000 100000"})
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert cores() == expected


def test_the_factorisation_follows_unless_it_is_told(monkeypatch):
    assert thread_count(0) == 8
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert (thread_count(0), thread_count(5)) == (3, 5)
