"""Waits until a descriptor is ready."""

import errno
import os
import select
import stat
import sys
from collections.abc import Sequence

_SELECT_LIMIT = 1024  # select takes no descriptor of this number or above


def wait_for(readable: Sequence[int], writable: Sequence[int] = (), timeout: float | None = None) -> bool:
    """False if the timeout passes first. Either end of a pipe counts as readable once the other end is closed.

    It prefers `select`, because on macOS `poll` does not report the end of a named FIFO.
    """
    if max((*readable, *writable)) < _SELECT_LIMIT:
        return any(select.select(readable, writable, (), timeout))
    if sys.platform == "darwin" and any(map(_is_named_fifo, (*readable, *writable))):
        raise OSError(errno.EMFILE, f"macOS cannot wait for a FIFO in a program with {_SELECT_LIMIT} files open")
    poller = select.poll()
    for descriptors, event in ((readable, select.POLLIN), (writable, select.POLLOUT)):
        for descriptor in descriptors:
            poller.register(descriptor, event)
    return bool(poller.poll(None if timeout is None else timeout * 1000))


def _is_named_fifo(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return stat.S_ISFIFO(status.st_mode) and status.st_nlink > 0  # on macOS, an unnamed pipe has no links
