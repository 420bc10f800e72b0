"""The kinds of input, and how each is read: a regular file, a pipe, a growing file and a Python object."""

import abc
import contextlib
import os
import stat
from typing import Any

from streammerge.errors import InputError, UsageError
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.follow import Follow
from streammerge.files.sniffing import Sniffed, sniff

_FOLLOW_POLL = 0.02  # seconds


class RawInput(abc.ABC):
    @property
    def is_pipe(self) -> bool:
        return False

    @property
    def can_rewind(self) -> bool:
        return False

    @property
    def unread_bytes(self) -> int:
        """Known only for a file on disk."""
        return 0

    @abc.abstractmethod
    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        """Some bytes, as soon as there are any. 0 at the end; None if none came within the timeout."""

    def sniff(self) -> Sniffed | None:
        """Only a regular file that is complete can be looked at in advance."""
        return None

    def rewind(self) -> None:  # noqa: B027
        """Go back to the start, if `can_rewind`."""

    def close(self) -> None:  # noqa: B027
        """Close any descriptor that was opened for it."""


class RegularFile(RawInput):
    """Is read from where its descriptor stood, which for standard input need not be the start."""

    def __init__(self, descriptor: int) -> None:
        self.position = 0
        self._descriptor, self._start = descriptor, os.lseek(descriptor, 0, os.SEEK_CUR)

    @property
    def can_rewind(self) -> bool:
        return True

    @property
    def unread_bytes(self) -> int:
        return max(os.fstat(self._descriptor).st_size - self._start - self.position, 0)

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int:
        count = os.preadv(self._descriptor, [buffer], self._start + self.position)
        self.position += count
        return count

    def is_intact(self, path: Any) -> bool:
        """A followed file may be renamed when it is complete, but must not shrink or be replaced."""
        opened, named = os.fstat(self._descriptor), paths.status_of(path)
        return opened.st_size >= self.position and (named is None or named.st_ino == opened.st_ino)

    def reopen(self, path: Any) -> None:
        """Go on with a new descriptor. Linux can give one even for standard input, or a file that was renamed."""
        for name in (path, f"/proc/self/fd/{self._descriptor}"):
            if (descriptor := paths.open_again(name)) is not None:
                is_same = os.path.sameopenfile(descriptor, self._descriptor)
                if is_same:
                    self._descriptor, descriptor = descriptor, self._descriptor
                os.close(descriptor)
                if is_same:
                    return

    def sniff(self) -> Sniffed:
        return sniff(self._descriptor, self._start)

    def rewind(self) -> None:
        self.position = 0

    def close(self) -> None:
        os.close(self._descriptor)


class Pipe(RawInput):
    """Anything that can be waited for. `buffered` is what a file object had already taken from it."""

    def __init__(self, descriptor: int, follow: Follow | None, buffered: bytes = b"") -> None:
        self._descriptor, self._follow, self._buffered = descriptor, follow, buffered
        paths.widen_pipe(descriptor)

    @property
    def is_pipe(self) -> bool:
        return True

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        if self._buffered:
            count = min(len(buffer), len(self._buffered))
            buffer[:count], self._buffered = self._buffered[:count], self._buffered[count:]
            return count
        follow = self._follow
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

    def close(self) -> None:
        os.close(self._descriptor)


class GrowingFile(RawInput):
    """A file that is still being written. One that does not exist yet may turn out to be a FIFO."""

    def __init__(self, path: Any, follow: Follow) -> None:
        self._path, self._follow = path, follow
        self._opened = _open_path(path, follow) if paths.is_standard(path) or os.path.exists(path) else None
        self._furthest = 0  # that an earlier pass read

    @property
    def is_pipe(self) -> bool:
        return isinstance(self._opened, Pipe)

    @property
    def can_rewind(self) -> bool:
        return not self.is_pipe

    @property
    def unread_bytes(self) -> int:
        return self._opened.unread_bytes if self._opened else 0

    @property
    def _position(self) -> int:
        return self._opened.position if isinstance(self._opened, RegularFile) else 0

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        while not self._follow.stopped or self._position < self._furthest:
            has_ended = self._follow.has_ended()  # asked first, so that what was written just before the end is read
            if self._opened is None and (has_ended or os.path.exists(self._path)):
                self._opened = _open_path(self._path, self._follow)
            if isinstance(self._opened, Pipe):
                return self._opened.read_into(buffer, timeout, alarm)
            if self._opened:
                if count := self._opened.read_into(buffer, timeout, alarm):
                    return count
                if has_ended:
                    self._opened.reopen(self._path)
                    if count := self._opened.read_into(buffer, timeout, alarm):
                        self._follow.note_growth()
                        return count
                if not self._opened.is_intact(self._path):
                    name = paths.name_of(self._path)
                    raise InputError(f"{name} was cut or replaced while it was followed: run again on the new file")
                if has_ended:
                    break
            if timeout is not None:
                return None
            alarm.wait(_FOLLOW_POLL)
        return 0

    def rewind(self) -> None:
        self._furthest = max(self._furthest, self._position)
        if self._opened:
            self._opened.rewind()

    def close(self) -> None:
        if self._opened:
            self._opened.close()


class FileObject(RawInput):
    """A Python object with a `read` method. It stays open, because it is the caller's."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        # An object cannot be polled, so one that may block is read only when there is nothing else to do.
        if timeout is not None and not getattr(self._file, "seekable", bool)():
            return None
        try:
            data = getattr(self._file, "read1", self._file.read)(len(buffer))
        except (EOFError, ValueError) as error:
            if isinstance(error, UsageError):
                raise
            raise OSError(str(error)) from error
        alarm.check()  # if the run has ended meanwhile, another sample may be using the buffer
        buffer[: len(data)] = data
        return len(data)


def open_raw(file: Any, follow: Follow | None) -> RawInput:
    if not paths.is_path(file):
        return _open_object(file, follow)
    return GrowingFile(file, follow) if follow else _open_path(file, None)


def _open_path(path: Any, follow: Follow | None) -> RegularFile | Pipe:
    name = paths.name_of(path)
    try:
        # Opened afresh, a socket would fail, and a FIFO whose writer has left would never end.
        is_reopened = paths.is_regular(path) and not paths.is_standard(path)
        given = None if is_reopened else paths.descriptor_named(path)
        # Without O_NONBLOCK, opening a FIFO waits for its writer, who may be opening the other one first.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if given is None else os.dup(given)
        mode = os.fstat(descriptor).st_mode
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot open {name}: {reason}. Check its name and permissions.") from None
    if stat.S_ISDIR(mode):
        os.close(descriptor)
        raise InputError(f"{name} is a folder: give its read files, or use 'streammerge batch {name} -o OUT'")
    return RegularFile(descriptor) if stat.S_ISREG(mode) else Pipe(descriptor, follow)


def _open_object(file: Any, follow: Follow | None) -> RawInput:
    if not hasattr(file, "read") or hasattr(file, "encoding"):
        raise UsageError(f"cannot read {paths.name_of(file)}: give a path, or a file opened in binary mode")
    descriptor = paths.pipe_behind(file)
    if descriptor is None or not file.readable():
        return FileObject(file)
    buffered = _take_buffered(file, descriptor) if hasattr(file, "read1") else b""
    return Pipe(os.dup(descriptor), follow, buffered)


def _take_buffered(file: Any, descriptor: int) -> bytes:
    was_blocking = os.get_blocking(descriptor)
    os.set_blocking(descriptor, False)
    try:
        return file.read1()
    finally:
        os.set_blocking(descriptor, was_blocking)
