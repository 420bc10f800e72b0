"""Where output goes: a file that appears only when complete, a stream, or a Python object."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import Any

from streammerge.errors import OutputClosedError, OutputError, UsageError
from streammerge.files import codecs, paths
from streammerge.files.alarm import Alarm
from streammerge.files.atomic import AtomicFile

_FIFO_POLL = 0.02  # seconds
_REMEDIES = {
    errno.ENOSPC: "Free some space, or write to another disk.",
    errno.EDQUOT: "Free some space, or write to another disk.",
    errno.EFBIG: "Raise the limit on file size, or write to another disk.",
    errno.ENOENT: "Make its folder first.",
    errno.EISDIR: "Give the name of a file.",
}


class Sink:
    """If `atomic`, a regular file gets its contents only at `commit`."""

    def __init__(self, file: Any, atomic: bool) -> None:
        self.name = paths.name_of(file, writing=True)
        self._file = file
        self._descriptor: int | None = None
        self._atomic: AtomicFile | None = None
        self._written = self._whole = 0
        self._is_own_file = False
        is_path = paths.is_path(file)
        if not is_path and (not hasattr(file, "write") or hasattr(file, "encoding")):
            raise UsageError(f"cannot write to {self.name}: give a path, or a file opened in binary mode")
        with explaining_failure(self._file):
            # What the shell or the caller has open must be neither replaced nor emptied.
            given = paths.descriptor_named(file, writing=True) if is_path else paths.pipe_behind(file)
            if given is not None:
                self._descriptor = _own_copy(given)
            elif is_path and not (atomic and self._open_atomic()):
                self._open_directly()

    @property
    def is_atomic(self) -> bool:
        return self._atomic is not None

    def _open_atomic(self) -> bool:
        older = None
        with contextlib.suppress(FileNotFoundError):
            older = os.stat(self._file)
        if not os.path.basename(self._file) or (older and not stat.S_ISREG(older.st_mode)):
            return False
        self._atomic = AtomicFile(os.path.realpath(self._file), older)
        self._descriptor = os.dup(self._atomic.descriptor)
        return True

    def _open_directly(self) -> None:
        """A FIFO that has no reader yet stays unopened: that reader may be opening another output first."""
        self._is_own_file = True
        try:
            self._descriptor = os.open(self._file, os.O_WRONLY | os.O_CREAT | os.O_NONBLOCK | os.O_TRUNC, 0o666)
            paths.widen_pipe(self._descriptor)
        except OSError as error:
            status = paths.status_of(self._file)
            if error.errno != errno.ENXIO or not (status and stat.S_ISFIFO(status.st_mode)):
                raise

    def write(self, data: bytes | memoryview, alarm: Alarm) -> None:
        """`data` is whole records. Nothing follows a write that failed part of the way."""
        if self._written > self._whole:
            return
        with explaining_failure(self._file):
            while paths.is_path(self._file) and self._descriptor is None:
                alarm.wait(_FIFO_POLL)
                self._open_directly()
            self._flush_object()  # what the caller wrote comes first
            rest = memoryview(data)
            while rest:
                rest = rest[self._write_some(rest, alarm) :]
            self._whole = self._written
            self._flush_object()

    def _flush_object(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _write_some(self, data: memoryview, alarm: Alarm) -> int:
        if self._descriptor is None:
            count = self._file.write(bytes(data))
            return count if isinstance(count, int) else len(data)
        try:
            count = os.write(self._descriptor, data)
        except BlockingIOError:
            alarm.wait(None, self._descriptor, writing=True)
            return 0
        self._written += count
        return count

    def finish(self) -> None:
        """Close it, which is when some file systems report a full disk."""
        with explaining_failure(self._file):
            descriptor, self._descriptor = self._descriptor, None
            if descriptor is not None:
                os.close(descriptor)

    def commit(self) -> None:
        if self._atomic:
            with explaining_failure(self._file):
                self._atomic.commit()

    def close(self) -> None:
        """Drop whatever was not committed, and any record that a full disk cut in two."""
        with contextlib.suppress(OSError):
            if self._descriptor is not None and self._is_own_file and self._written > self._whole:
                os.ftruncate(self._descriptor, self._whole)
        with contextlib.suppress(OutputError):
            self.finish()
        atomic, self._atomic = self._atomic, None
        if atomic:
            atomic.close()


@contextlib.contextmanager
def explaining_failure(file: Any) -> Iterator[None]:
    """Turn a failure to write this file into an error with a remedy."""
    try:
        yield
    except (BrokenPipeError, ConnectionResetError):
        raise OutputClosedError(f"the program reading {paths.name_of(file, writing=True)} has closed it") from None
    except (OSError, ValueError) as error:
        name, cause = paths.name_of(file, writing=True), getattr(error, "strerror", None) or error
        remedy = _REMEDIES.get(getattr(error, "errno", 0), "Check its name and permissions.")
        raise OutputError(f"cannot write {name}: {cause}. {remedy}") from error


def _own_copy(descriptor: int) -> int:
    """Linux can open a pipe afresh, so that writes to it can be non-blocking without surprising those who share it."""
    paths.widen_pipe(descriptor)
    if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        with contextlib.suppress(OSError):
            return os.open(f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK)
    return os.dup(descriptor)


def packed_for(file: Any, content: bytes) -> bytes:
    """A small file's content, compressed if its name says so."""
    codec = codecs.by_suffix(os.fspath(file)) if paths.is_path(file) else None
    if not codec:
        return content
    pieces = (content[at : at + codec.piece] for at in range(0, len(content), codec.piece))
    return b"".join(codec.compress(piece, 1) for piece in pieces) + codec.ending()


def write_whole(file: Any, content: bytes) -> None:
    """Write a small file, replacing an older one in one step."""
    with contextlib.closing(Alarm()) as alarm, contextlib.closing(Sink(file, atomic=True)) as sink:
        sink.write(content, alarm)
        sink.finish()
        sink.commit()
