"""Checks the system's limits on open files, processes and address space, and explains the failures that they cause."""

import contextlib
import errno
import os
import resource

from streammerge.errors import InputError, OutputError, ReportError, ShortageError, UsageError
from streammerge.messages import Message

NO_PROCESSES = Message(
    "no_processes", "the limit on processes and threads is reached. Raise 'ulimit -u', or lower {workers}."
)
_NO_FILES = "the limit on open files is reached. Raise 'ulimit -n'."
_NO_ADDRESSES = "the limit on address space is reached. Raise 'ulimit -v'."
_NO_MEMORY = Message("no_memory", "the machine ran out of memory. Lower {memory}, or use fewer workers.")
_SIGNS_OF_NO_MEMORY = "MemoryError", os.strerror(errno.ENOMEM), "failed to map segment", "not enough memory"

_DEFAULT_STACK = 8 << 20
_M_ARENA_MAX = -8  # for glibc's mallopt


def check_open_files(more: int) -> None:
    """Make sure that this many more files can be opened. The soft limit is raised if the hard one allows."""
    limit, needed = _limit(resource.RLIMIT_NOFILE), more
    with contextlib.suppress(OSError):
        needed += len(os.listdir("/dev/fd"))
    if limit and needed > limit:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
        except (OSError, ValueError):
            raise ShortageError(
                f"the limit of {limit} open files is too low for this run. Raise 'ulimit -n' to {needed}."
            ) from None


def check_address_space(more: int, threads: int) -> None:
    """Refuse to go on unless this many more bytes can be mapped, and a stack for each thread."""
    limit = _limit(resource.RLIMIT_AS)
    if not limit or not os.path.exists("/proc/self/statm"):
        return
    import ctypes

    with contextlib.suppress(AttributeError):  # glibc would set aside 64M for each thread, while any is left
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    with open("/proc/self/statm", "rb", buffering=0) as file:
        mapped = int(file.read().split()[0]) * resource.getpagesize()
    needed = mapped + more + threads * (_limit(resource.RLIMIT_STACK) or _DEFAULT_STACK)
    if needed > limit:
        enough = (needed // 1024 // 10_000 + 2) * 10_000  # rounded up, since the need varies a little between runs
        raise ShortageError(
            f"the limit of {limit // 1024} KiB of address space is too low for this run. Raise 'ulimit -v' to {enough}."
        )


def shortage_behind(error: BaseException | None) -> ShortageError | None:
    """Return the shortage that led to this error, if one did. The code that met it may have blamed a file."""
    while error and not isinstance(error, ReportError):  # that one has its cause already, and says more
        if isinstance(error, ShortageError):
            return error
        if message := _message_for(error):
            return ShortageError(message)
        error = error.__cause__ or error.__context__
    return None


def _message_for(error: BaseException) -> str | None:
    """Libraries, workers and the compiler tell of a shortage only in words, so this goes by the error's text."""
    if isinstance(error, InputError | OutputError | UsageError):  # these quote the user's text
        return None
    text = error.strerror if isinstance(error, OSError) and error.strerror else f"{type(error).__name__} {error}"
    if text == os.strerror(errno.EMFILE):
        return _NO_FILES
    if "can't start new thread" in text:
        return NO_PROCESSES
    if any(sign in text for sign in _SIGNS_OF_NO_MEMORY):
        return _NO_ADDRESSES if _limit(resource.RLIMIT_AS) else _NO_MEMORY
    return None


def _limit(kind: int) -> int | None:
    soft, _ = resource.getrlimit(kind)
    return None if soft == resource.RLIM_INFINITY else soft
