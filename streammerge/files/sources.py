"""The raw bytes of one input, still compressed: a file, a pipe, a growing file or a Python object."""

import contextlib
import os
import stat
import time
from collections.abc import Sequence
from typing import IO, Any

from streammerge.errors import InputError, OutputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.alarm import Alarm

_FOLLOW_POLL = 0.02  # seconds
_ABSORB_POLL = 0.01
_HEAD_BYTES = 16
_ABSORB_BYTES = 1 << 16


class Follow:
    """Decides when files that are still being written have ended."""

    def __init__(self, paths: Sequence[Any], until: Any, idle_timeout: float | None) -> None:
        self._paths, self._until, self._idle_timeout = paths, until, idle_timeout
        self._sizes: list[int] = []
        self._last_growth = time.monotonic()
        self.stopped = False  # by the user, who may well have caught the writer in mid-record

    def note_growth(self) -> None:
        """A pipe has no size to watch."""
        self._last_growth = time.monotonic()

    def has_ended(self) -> bool:
        if self.stopped or (self._until is not None and os.path.exists(self._until)):
            return True
        if self._idle_timeout is None:
            return False
        sizes = [status.st_size for status in map(paths.status_of, self._paths) if status]
        if sizes != self._sizes:
            self._sizes, self._last_growth = sizes, time.monotonic()
        return time.monotonic() - self._last_growth >= self._idle_timeout


class Source:
    """One input. What a pipe gives can be kept in a temporary file, which has no name and so cannot be left behind."""

    def __init__(self, file: Any, follow: Follow | None = None, tmp_dir: Any = None) -> None:
        self.name = paths.name_of(file)
        self.follow = follow
        self.position = 0
        self.size: int | None = None  # of a regular file that is not followed
        self.is_pipe = False
        self.keep = False  # set before reading, to be able to rewind any source
        self._file, self._tmp_dir = file, tmp_dir
        self._descriptor: int | None = None
        self._start: int | None = None  # where a regular file is read from
        self._spool: IO[bytes] | None = None
        self._spooled = self._replayed = 0
        self._furthest = 0  # that an earlier pass read
        self._buffered = b""  # what a file object had already taken from its pipe
        self._exhausted = False
        if not paths.is_path(file):
            if not hasattr(file, "read") or hasattr(file, "encoding"):
                raise UsageError(f"cannot read {self.name}: give a path, or a file opened in binary mode")
            self._adopt_pipe()
        elif not follow or paths.is_standard(file) or os.path.exists(file):
            self._open()

    def _open(self) -> None:
        try:
            # Opened afresh, a socket would fail, and a FIFO whose writer has left would never end.
            is_reopened = paths.is_regular(self._file) and not paths.is_standard(self._file)
            given = None if is_reopened else paths.descriptor_named(self._file)
            # Without O_NONBLOCK, opening a FIFO waits for its writer, who may be opening the other one first.
            self._descriptor = os.open(self._file, os.O_RDONLY | os.O_NONBLOCK) if given is None else os.dup(given)
            status = os.fstat(self._descriptor)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"cannot open {self.name}: {reason}. Check its name and permissions.") from None
        if stat.S_ISDIR(status.st_mode):
            self.close()
            raise InputError(f"{self.name} is a folder: give its read files, or use 'streammerge batch'")
        if stat.S_ISREG(status.st_mode):
            self._start = os.lseek(self._descriptor, 0, os.SEEK_CUR)
            self.size = None if self.follow else status.st_size - self._start
        else:
            self.is_pipe = True
            paths.widen_pipe(self._descriptor)

    def _adopt_pipe(self) -> None:
        descriptor = paths.pipe_behind(self._file)
        if descriptor is None or not self._file.readable():
            return
        if hasattr(self._file, "read1"):
            was_blocking = os.get_blocking(descriptor)
            os.set_blocking(descriptor, False)
            try:
                self._buffered = self._file.read1()
            finally:
                os.set_blocking(descriptor, was_blocking)
        self._descriptor, self.is_pipe = os.dup(descriptor), True
        paths.widen_pipe(descriptor)

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        """Some bytes, as soon as there are any. 0 at the end; None if none came within the timeout."""
        alarm.check()
        try:
            if self._spool and self._replayed < self._spooled:
                count: int | None = os.preadv(self._spool.fileno(), [buffer], self._replayed)
                self._replayed += count or 0
                if self._replayed == self._spooled and not self.keep:
                    self._spool.truncate(0)
                    self._replayed = self._spooled = 0
            else:
                count = self._read_fresh(buffer, timeout, alarm)
                if count and self.keep and self._start is None:
                    self._add_to_spool(buffer[:count])
                    self._replayed = self._spooled
        except OSError as error:
            raise InputError(
                f"cannot read {self.name}: {error.strerror or error}. Check the file and its disk."
            ) from error
        self.position += count or 0
        return count

    def absorb(self, alarm: Alarm) -> int:
        """Move some of what a pipe holds to the spool, so that its writer can go on. Gives the number of bytes."""
        buffer = memoryview(bytearray(_ABSORB_BYTES))
        count = self._read_fresh(buffer, _ABSORB_POLL, alarm)
        if count:
            self._add_to_spool(buffer[:count])
        elif count == 0:
            alarm.wait(_ABSORB_POLL)
        return count or 0

    def head(self) -> bytes:
        """The first bytes of a regular file. Any error in reading them is met again, and told, by `read_into`."""
        assert self._descriptor is not None and self._start is not None
        with contextlib.suppress(OSError):
            return os.pread(self._descriptor, _HEAD_BYTES, self._start)
        return b""

    def rewind(self) -> None:
        self._furthest = max(self._furthest, self.position)
        self.position = self._replayed = 0

    def _read_fresh(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        if self._exhausted:
            return 0
        if self.is_pipe:
            count = self._read_pipe(buffer, timeout, alarm)
        elif not paths.is_path(self._file):
            count = self._read_object(buffer, timeout, alarm)
        elif self.follow:
            count = self._read_growing(self.follow, buffer, timeout, alarm)
        else:
            count = self._read_file(buffer)
        self._exhausted = count == 0 and self._start is None
        return count

    def _read_file(self, buffer: memoryview) -> int:
        assert self._descriptor is not None and self._start is not None
        return os.preadv(self._descriptor, [buffer], self._start + self.position)

    def _read_pipe(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        assert self._descriptor is not None
        if self._buffered:
            count = min(len(buffer), len(self._buffered))
            buffer[:count], self._buffered = self._buffered[:count], self._buffered[count:]
            return count
        follow = self.follow
        while not (follow and follow.stopped):
            has_ended = follow and follow.has_ended()
            if alarm.wait(_FOLLOW_POLL if follow and timeout is None else timeout, self._descriptor):
                with contextlib.suppress(BlockingIOError):
                    count = os.readv(self._descriptor, [buffer])
                    if count and follow:
                        follow.note_growth()
                    return count
            elif timeout is not None:
                return None
            elif has_ended:
                break
        return 0

    def _read_growing(self, follow: Follow, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        while not follow.stopped or self.position < self._furthest:
            has_ended = follow.has_ended()  # asked first, so that what was written just before the end is read
            if self._descriptor is None and (has_ended or os.path.exists(self._file)):
                self._open()
            if self.is_pipe:
                return self._read_pipe(buffer, timeout, alarm)
            if self._descriptor is not None:
                count = self._read_file(buffer)
                if count or (has_ended and self._is_intact()):
                    return count
                if not self._is_intact():
                    raise InputError(
                        f"{self.name} was cut or replaced while it was followed: run again on the new file"
                    )
            if timeout is not None:
                return None
            alarm.wait(_FOLLOW_POLL)
        return 0

    def _is_intact(self) -> bool:
        """A followed file may be renamed when it is complete, but must not shrink or give way to another."""
        assert self._descriptor is not None
        opened, named = os.fstat(self._descriptor), paths.status_of(self._file)
        return opened.st_size >= self.position and (named is None or named.st_ino == opened.st_ino)

    def _read_object(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        # An object cannot be polled, so one that may block is read only when there is nothing else to do.
        if timeout is not None and not getattr(self._file, "seekable", bool)():
            return None
        try:
            data = getattr(self._file, "read1", self._file.read)(len(buffer))
        except (EOFError, ValueError) as error:
            if isinstance(error, UsageError):
                raise
            raise OSError(str(error)) from error
        alarm.check()  # if the run has ended meanwhile, the buffer may be another's by now
        buffer[: len(data)] = data
        return len(data)

    def _add_to_spool(self, data: memoryview) -> None:
        import tempfile

        try:
            self._spool = self._spool or tempfile.TemporaryFile(dir=self._tmp_dir, buffering=0)  # noqa: SIM115
            while data:
                count = os.pwrite(self._spool.fileno(), data, self._spooled)
                self._spooled, data = self._spooled + count, data[count:]
        except OSError as error:
            folder = printable(os.fspath(self._tmp_dir or tempfile.gettempdir()))
            raise OutputError(
                f"cannot keep {self.name} in {folder}: {error.strerror}. Give another --tmp-dir."
            ) from None

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        if self._spool:
            self._spool.close()
