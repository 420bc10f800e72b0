"""What the machine grants this process, and what the run is using."""

import contextlib
import ctypes
import math
import mmap
import os
import resource
import sys
from collections.abc import Iterable, Iterator


def usable_cpus(root: str = "/") -> int:
    """The least of the CPU affinity, the cgroup quotas and the SLURM allocation."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += _cgroup_quotas(root)
    allocation = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    if allocation.isdecimal():
        limits.append(int(allocation))
    return max(1, min(limits))


def _read(*path: str) -> str:
    try:
        with open(os.path.join(*path), encoding="utf-8", errors="replace", buffering=8192) as file:
            return file.read()
    except OSError:
        return ""


def _cgroup_quotas(root: str) -> Iterator[int]:
    """Of this process's cgroup and those above it, in either version of the interface."""
    for line in _read(root, "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        steps = group.strip("/").split("/")
        for depth in range(len(steps) + 1):
            folder = os.path.join(root, "sys/fs/cgroup", "cpu" if controllers else "", *steps[:depth])
            text = (
                _read(folder, "cpu.max") or f"{_read(folder, 'cpu.cfs_quota_us')} {_read(folder, 'cpu.cfs_period_us')}"
            )
            with contextlib.suppress(ValueError):
                quota, period = map(int, text.split())
                if quota > 0:
                    yield math.ceil(quota / period)


def memory_in_use(pids: Iterable[int]) -> int:
    """The processes' summed proportional set size. Without /proc, this process's peak resident size stands in."""
    kibibytes = 0
    for pid in pids:
        for line in _read(f"/proc/{pid}/smaps_rollup").splitlines():
            if line.startswith("Pss:"):
                kibibytes += int(line.split()[1])
    unit = 1 if sys.platform == "darwin" else 1024
    return kibibytes * 1024 or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def release_llvm() -> None:
    """Unmap the pages of LLVM's library that loading the kernels touched; any that are needed again come back.

    How many there are depends on how the file was cached, and has been up to 60M more than the budget allows for.
    """
    advise = ctypes.CDLL(None).madvise
    advise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    for line in _read("/proc/self/maps").splitlines():
        # Only code: a page of data may hold changes, which this would undo.
        if line.endswith("libllvmlite.so") and line.split()[1] == "r-xp":
            start, end = (int(address, 16) for address in line.split()[0].split("-"))
            advise(start, end - start, mmap.MADV_DONTNEED)
