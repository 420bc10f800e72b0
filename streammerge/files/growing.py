"""Files that are read or written a little at a time over hours, and hold no descriptor in between."""

import contextlib
import os
from collections.abc import Iterator

from isal.isal_zlib import crc32

from streammerge.files.alarm import Alarm
from streammerge.files.raw_inputs import RawInput
from streammerge.files.sinks import explaining_failure
from streammerge.sizes import KIB

_PIECE = 256 * KIB
_TAIL_BYTES = 256


class KnownBytes:
    """The size and checksum of a file's start, as far as it was read or written. They show if it was replaced."""

    def __init__(self, size: int = 0, checksum: int = 0) -> None:
        self.size, self.checksum = size, checksum
        self._tail: bytes | None = None if size else b""

    def see(self, data: bytes | memoryview, at: int) -> None:
        """Take bytes from this place in the file. Those that are known already are passed over."""
        if new := data[self.size - at :]:
            self.size, self.checksum = self.size + len(new), crc32(new, self.checksum)
            self._tail = ((self._tail or b"") + bytes(new[-_TAIL_BYTES:]))[-_TAIL_BYTES:]

    def are_start_of(self, path: str, quickly: bool = False) -> bool:
        """Whether the file still starts with them. `quickly` compares only the last few, where that can be done."""
        with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
            if quickly and self._tail is not None:
                return os.pread(file.fileno(), len(self._tail), self.size - len(self._tail)) == self._tail
            found = KnownBytes()
            while piece := file.read(min(_PIECE, self.size - found.size)):
                found.see(piece, found.size)
            if (found.size, found.checksum) == (self.size, self.checksum):
                self._tail = found._tail
                return True
        return False


class GrowingInput(RawInput):
    """Gives the bytes that have arrived, and never waits for more. It has no end until `is_complete` is set."""

    def __init__(self, path: str, known: KnownBytes) -> None:
        self.position, self.is_complete = 0, False
        self._path, self._known = path, known
        self._descriptor: int | None = None

    def read_into(self, buffer: memoryview, timeout: float | None, alarm: Alarm) -> int | None:
        if self._descriptor is None:
            self._descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
        count = os.preadv(self._descriptor, [buffer], self.position)
        self._known.see(buffer[:count], self.position)
        self.position += count
        return count or (0 if self.is_complete else None)

    def close(self) -> None:
        """The next read opens it again, which also makes a network file system look afresh."""
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)


class GrowingOutput:
    """A file that grows by whole blocks. A write counts only once it is kept, and until then the next replaces it."""

    def __init__(self, path: str, known: KnownBytes, ending: bytes = b"") -> None:
        self.path, self.known, self.ending = path, known, ending
        self._descriptor: int | None = None
        self._written: bytes | memoryview = b""

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Afterwards the file has what was kept, and then the ending that makes it valid."""
        with explaining_failure(self.path):
            self._descriptor = descriptor = os.open(self.path, os.O_WRONLY)
        try:
            yield
        finally:
            self._descriptor, self._written = None, b""
            with explaining_failure(self.path), open(descriptor, "wb", buffering=0) as file:
                os.pwrite(descriptor, self.ending, self.known.size)
                file.truncate(self.known.size + len(self.ending))

    def write(self, data: bytes | memoryview, alarm: Alarm | None = None) -> None:
        assert self._descriptor is not None
        done = 0
        with explaining_failure(self.path):
            while done < len(data):
                done += os.pwrite(self._descriptor, data[done:], self.known.size + done)
        self._written = data

    def keep(self) -> None:
        self.known.see(self._written, self.known.size)
        self._written = b""
