"""The bytes of one input, still compressed, which every pass can read from the start."""

from typing import Any

from streammerge.errors import InputError
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.follow import Follow
from streammerge.files.raw_inputs import RawInput, open_raw
from streammerge.files.spool import Spool

_READ_AHEAD_POLL = 0.01  # seconds
_READ_AHEAD_BYTES = 1 << 16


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
