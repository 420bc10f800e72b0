"""The bytes of one input, still compressed, which every pass can read from the start."""

import os
from typing import IO, Any

from streammerge.errors import InputError, OutputError, printable
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.follow import Follow
from streammerge.files.raw_inputs import RawInput, open_raw
from streammerge.messages import Message

_READ_AHEAD_POLL = 0.01  # seconds
_READ_AHEAD_BYTES = 1 << 16


class Spool:
    """The file is made at the first `append`. `name` is the input's, for errors."""

    def __init__(self, name: str, tmp_dir: Any) -> None:
        self._name, self._tmp_dir = name, tmp_dir
        self._file: IO[bytes] | None = None
        self._size = self._position = 0

    @property
    def has_unread(self) -> bool:
        return self._position < self._size

    def append(self, data: memoryview, is_read: bool = False) -> None:
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._tmp_dir, buffering=0)  # noqa: SIM115
            while data:
                count = os.pwrite(self._file.fileno(), data, self._size)
                self._size, data = self._size + count, data[count:]
        except OSError as error:
            folder = printable(os.fspath(self._tmp_dir or tempfile.gettempdir()))
            raise temporary_file_error(self._name, folder, error) from None
        if is_read:
            self._position = self._size

    def read_into(self, buffer: memoryview, keep: bool) -> int:
        """Unless the bytes are to be kept, their disk space is freed once all have been read."""
        assert self._file
        count = os.preadv(self._file.fileno(), [buffer], self._position)
        self._position += count
        if not keep and not self.has_unread:
            self._file.truncate(0)
            self._size = self._position = 0
        return count

    def rewind(self) -> None:
        self._position = 0

    def close(self) -> None:
        if self._file:
            self._file.close()


class Source:
    """An input that cannot be rewound itself, such as a pipe, is replayed from a spool."""

    def __init__(self, name: str, raw: RawInput, spool: Spool, follow: Follow | None) -> None:
        self.name, self.follow = name, follow
        self.position = 0
        self.keep = False  # set before reading, to be able to rewind any source
        self.sniffed = raw.sniff()
        self.size = self.sniffed.size if self.sniffed else None  # of a regular file that is not followed
        self._raw, self._spool = raw, spool
        self._has_ended = False

    @property
    def is_pipe(self) -> bool:
        return self._raw.is_pipe

    @property
    def was_cut_short(self) -> bool:
        """Following was stopped before it had caught up with the file."""
        return self.follow is not None and self.follow.stopped and self._raw.unread_bytes > 0

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        """Some bytes, as soon as there are any. 0 at the end; None if none came within the timeout."""
        alarm.check()
        try:
            if self._spool.has_unread:
                count: int | None = self._spool.read_into(buffer, self.keep)
            else:
                count = self._read_raw(buffer, timeout, alarm)
                if count and self.keep and not self._raw.can_rewind:
                    self._spool.append(buffer[:count], is_read=True)
        except OSError as error:
            raise InputError(
                f"cannot read {self.name}: {error.strerror or error}. Check the file and its disk."
            ) from error
        self.position += count or 0
        return count

    def spool_ahead(self, alarm: Alarm) -> int:
        """Move some of what a pipe holds to the spool, so that its writer can go on. Gives the number of bytes."""
        buffer = memoryview(bytearray(_READ_AHEAD_BYTES))
        count = self._read_raw(buffer, _READ_AHEAD_POLL, alarm)
        if count:
            self._spool.append(buffer[:count])
        elif count == 0:
            alarm.wait(_READ_AHEAD_POLL)
        return count or 0

    def _read_raw(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        if self._has_ended:
            return 0
        count = self._raw.read_into(buffer, timeout, alarm)
        self._has_ended = count == 0 and not self._raw.can_rewind
        return count

    def rewind(self) -> None:
        self.position = 0
        self._raw.rewind()
        self._spool.rewind()

    def close(self) -> None:
        self._raw.close()
        self._spool.close()


def open_source(file: Any, follow: Follow | None = None, tmp_dir: Any = None) -> Source:
    """`file` is a path, '-' or a binary file object."""
    name = paths.name_of(file)
    return Source(name, open_raw(file, follow), Spool(name, tmp_dir), follow)


def temporary_file_error(what: str, folder: str, error: OSError) -> OutputError:
    template = "cannot keep {what} in {folder}: {cause}. Give another [{tmp_dir}|TMPDIR]."
    return OutputError(Message("no_temporary_file", template, what=what, folder=folder, cause=error.strerror))
