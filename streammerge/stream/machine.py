"""What the machine grants this process, and what the run is using."""

import ctypes
import mmap
import os
import resource
import sys
from collections.abc import Iterable
from typing import NamedTuple

from streammerge.sizes import MIB
from streammerge.stream.cgroups import cpu_quotas, memory_limits, read_system_file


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


def release_llvm() -> None:
    """Unmap the pages of LLVM's library that loading the kernels touched; any that are needed again come back.

    How many there are depends on how the file was cached, and has been up to 60M more than the budget allows for.
    """
    advise = ctypes.CDLL(None).madvise
    advise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    for line in read_system_file("/proc/self/maps").splitlines():
        # Only code: a page of data may hold changes, which this would undo.
        if line.endswith("libllvmlite.so") and line.split()[1] == "r-xp":
            start, end = (int(address, 16) for address in line.split()[0].split("-"))
            advise(start, end - start, mmap.MADV_DONTNEED)
