"""What the machine grants this process, and what the run is using."""

import contextlib
import math
import os
import re
import resource
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streammerge.sizes import MIB

_USUAL_MOUNT = "/sys/fs/cgroup"
_UNLIMITED = 1 << 60  # version 1 writes "no limit" as a number above this


class MemoryLimit(NamedTuple):
    size: int
    source: str  # as messages call it


def usable_cpus(root: str = "/") -> int:
    """The least of the CPU affinity, the cgroup quotas and the SLURM allocation."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += cpu_quotas(root)
    if allocation := _slurm_number("CPUS_PER_TASK") or _slurm_number("CPUS_ON_NODE"):
        limits.append(allocation)
    return max(1, min(limits))


def memory_limit(root: str = "/") -> MemoryLimit | None:
    """The least of the SLURM allocation and the cgroup limits."""
    cpus = _slurm_number("CPUS_ON_NODE") or _slurm_number("CPUS_PER_TASK") or 1
    allocation = _slurm_number("MEM_PER_NODE") or _slurm_number("MEM_PER_CPU") * cpus  # 0 is the whole node
    limits = [MemoryLimit(allocation * MIB, "the SLURM job")] if allocation else []
    limits += [MemoryLimit(size, "the container or job (its cgroup)") for size in memory_limits(root)]
    return min(limits, default=None)


def _slurm_number(name: str) -> int:
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def memory_in_use(pids: Iterable[int]) -> int:
    """The processes' summed proportional set size. Without /proc, this process's peak resident size stands in."""
    kibibytes = 0
    for pid in pids:
        for line in read_system_file(f"/proc/{pid}/smaps_rollup").splitlines():
            if line.startswith("Pss:"):
                kibibytes += int(line.split()[1])
    unit = 1 if sys.platform == "darwin" else 1024
    return kibibytes * 1024 or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def read_system_file(*path: str) -> str:
    """Empty if this system lacks it."""
    try:
        with open(os.path.join(*path), "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def cpu_quotas(root: str = "/") -> Iterator[int]:
    for folder in _folders(root, "cpu"):
        texts = (read_system_file(folder, name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
        with contextlib.suppress(ValueError):
            quota, period = map(int, " ".join(texts).split())
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def memory_limits(root: str = "/") -> Iterator[int]:
    """In bytes. Above `memory.high` a process is not killed, but is slowed almost to a stop."""
    for folder in _folders(root, "memory"):
        texts = [read_system_file(folder, f"memory.{name}").strip() for name in ("max", "high", "limit_in_bytes")]
        if texts[-1]:  # version 1 also tells the limit of the groups above, which a container cannot see
            texts += re.findall(r"hierarchical_memory_limit (\d+)", read_system_file(folder, "memory.stat"))
        yield from (int(text) for text in texts if text.isdecimal() and 0 < int(text) < _UNLIMITED)


def _folders(root: str, controller: str) -> set[str]:
    """Those of this process's cgroup and of the groups above it."""
    folders: set[str] = set()
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)", read_system_file(root, "proc/self/cgroup"), re.M):
        if controllers and controller not in controllers.split(","):
            continue
        for top, mount in _mounts(root, controller, controllers):
            # A container's mount shows only the groups from `top` down.
            steps = os.path.relpath(group, top).split("/")
            if ".." not in (*steps, *group.split("/")):
                paths = (os.path.join(root, mount.lstrip("/"), *steps[:depth]) for depth in range(len(steps) + 1))
                folders.update(map(os.path.normpath, paths))
    return folders


def _mounts(root: str, controller: str, controllers: str) -> Iterator[tuple[str, str]]:
    """The topmost group of each mount that may hold the controller, and its folder. Version 2 has no `controllers`."""
    for name in (controller, controllers) if controllers else ("",):
        yield "/", os.path.join(_USUAL_MOUNT, name)
    mounts = read_system_file(root, "proc/self/mountinfo")
    for top, mount, kind, options in re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", mounts, re.M):
        if (controller in options.split(",")) if controllers else kind == "cgroup2":
            yield _unescaped(top), _unescaped(mount)


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)
