"""Lets one batch at a time write a sample. Else one could record the other's reads as its own."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator

from streammerge.errors import OutputError, printable
from streammerge.files import paths


@contextlib.contextmanager
def claimed(report: str) -> Iterator[None]:
    """Hold a lock on a hidden file beside the sample's report, or raise if another batch holds it."""
    folder, name = os.path.split(report)
    lock = os.path.join(folder, f".{name}.lock")
    try:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:  # a folder that takes no new file may still have outputs that can be written
        descriptor = None
    if descriptor is None:
        yield
        return
    with open(descriptor, "rb", buffering=0):
        if not _take(descriptor, lock):
            raise OutputError(f"another batch is writing {printable(report)}: wait for it, or use another folder")
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                os.unlink(lock)


def _take(descriptor: int, lock: str) -> bool:
    """Lock the file. False if another process has it, or had it and has just deleted it."""
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some file systems have no locks, and a batch must run there too
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    status = paths.status_of(lock)
    return status is not None and os.path.samestat(status, os.fstat(descriptor))


def following_into(folder: str) -> contextlib.AbstractContextManager[None]:
    """Hold the lock that lets one batch at a time add to a folder's unfinished samples."""
    return claimed(os.path.join(folder, "summary.html"))
