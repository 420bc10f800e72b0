"""Reads the limits that Linux's control groups (cgroups), of either version, put on this process."""

import contextlib
import math
import os
import re
from collections.abc import Iterator

_USUAL_MOUNT = "/sys/fs/cgroup"
_UNLIMITED = 1 << 60  # version 1 writes "no limit" as a number above this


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
