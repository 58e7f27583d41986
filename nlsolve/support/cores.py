"""How many cores this process may use."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path("/")


def cores() -> int:
    """The least of what the affinity, the container's quota and OMP_NUM_THREADS allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = _positive(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0])
    return min(limit for limit in (count or 1, _quota(_ROOT), wanted) if limit)


@cache
def _quota(root: Path) -> int | None:
    """The tightest of the control groups' quotas, in cores, rounded up."""
    limits = []
    for group in _groups(root):
        quota, _, period = _read(group / "cpu.max").partition(" ")
        if not quota:  # version 1
            quota, period = _read(group / "cpu.cfs_quota_us"), _read(group / "cpu.cfs_period_us")
        if (allowed := _positive(quota)) and (whole := _positive(period)):  # not "max" or -1
            limits.append(-(-allowed // whole))
    return min(limits, default=None)


def _groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups for the processor, and of their visible ancestors."""
    own = {}  # by the type of file system
    for controllers, name in re.findall(r"(?m)^\d+:(.*?):(.*)", _read(root / "proc/self/cgroup")):
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(name)
    for line in _read(root / "proc/self/mountinfo").split("\n"):
        if " - cgroup" not in line:
            continue
        _, _, _, top, mount, *_, kind, _, options = map(_unescaped, line.split(" "))
        has_cpu = kind == "cgroup2" or "cpu" in options.split(",")
        # A container mounts only the part of the tree that lies below `top`.
        if has_cpu and kind in own and own[kind].is_relative_to(top):
            group = own[kind].relative_to(top)
            if ".." not in group.parts:
                yield from (root / mount.lstrip("/") / part for part in (group, *group.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), field)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _positive(text: str) -> int | None:
    try:
        return max(0, int(text)) or None
    except ValueError:
        return None
