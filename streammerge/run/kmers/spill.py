"""Counts the k-mers that overflowed the table, exactly, through temporary files that have no name.

Keys are dealt into partitions by their leading bits. A partition with too many to tally at once is dealt again.
"""

import asyncio
import contextlib
import ctypes
import mmap
import os
import time
from collections.abc import Callable, Generator, Iterator
from typing import IO

from streammerge.errors import printable
from streammerge.files.sources import temporary_file_error
from streammerge.layout.kmer_structures import CHUNK_BYTES, PARTITIONS, TALLY_BITS, Overflow, Tallied
from streammerge.native.loader import Entry, kernels
from streammerge.options import Path
from streammerge.run.kmers.plan import COUNTING_UNIT

_KEY_BYTES = 8
_FILE_BUFFER = 4096  # bytes; keys come and go in larger pieces, which bypass it
_PROGRESS_EVERY = 0.25  # seconds

_Partitions = dict[int, IO[bytes]]


class Spill:
    """The sink of the counting pass."""

    def __init__(self, table: int, buckets: int, folder: Path | None) -> None:
        self._state = Overflow.from_buffer(mmap.mmap(-1, ctypes.sizeof(Overflow), flags=mmap.MAP_PRIVATE))
        self._state.table, self._state.buckets = table, buckets
        self._folder = folder
        self._chunk = memoryview(bytearray(CHUNK_BYTES))
        self._open: set[IO[bytes]] = set()
        self._partitions: _Partitions = {}
        self._spilled = self._folded = 0  # bytes

    def check_folder(self) -> None:
        """Fail now, and not when the table has filled."""
        with self._explaining_failure():
            self._close(self._new_file())

    def write(self, data: bytes | memoryview, _: object) -> None:
        if data:
            self._spilled += len(data)
            with self._explaining_failure():
                self._deal(memoryview(data), self._partitions)

    async def fold(self, progress: Callable[[float], None]) -> None:
        """Leave each bucket with the most frequent of all the k-mers that belong in it."""
        shown = time.monotonic()
        with self._explaining_failure():
            for _ in self._fold_all(self._partitions, 1):
                if time.monotonic() - shown > _PROGRESS_EVERY:
                    shown = time.monotonic()
                    progress(self._folded / self._spilled)
                await asyncio.sleep(0)

    @property
    def lost(self) -> int:
        return self._state.lost

    def count_kept(self) -> int:
        return self._call("count_kept")

    def close(self) -> None:
        for file in list(self._open):
            self._close(file)

    def _fold_all(self, partitions: _Partitions, level: int) -> Iterator[None]:
        """Yields often, so that Ctrl-C is handled promptly."""
        for number in range(PARTITIONS):
            self._flush(number, partitions)
        for file in partitions.values():
            if (yield from self._tally(file)):
                self._call("fold")
                self._folded += file.tell()
                self._close(file)
            else:
                parts: _Partitions = {}
                self._state.level = level
                for keys in self._chunks(file):
                    self._deal(keys, parts)
                    yield
                self._close(file)
                yield from self._fold_all(parts, level + 1)

    def _tally(self, file: IO[bytes]) -> Generator[None, None, bool]:
        state, most = self._state, file.tell() // _KEY_BYTES
        state.tally_bits, state.distinct = min((2 * most).bit_length(), TALLY_BITS), 0
        ctypes.memset(state.tally, 0, ctypes.sizeof(Tallied) << state.tally_bits)
        for keys in self._chunks(file):
            self._take(keys)
            if not self._call("tally"):
                return False
            yield
        return True

    def _chunks(self, file: IO[bytes]) -> Iterator[memoryview]:
        file.seek(0)
        while size := file.readinto(self._chunk):  # type: ignore[attr-defined]
            yield self._chunk[:size]

    def _take(self, keys: memoryview) -> None:
        address = ctypes.addressof(ctypes.c_char.from_buffer(keys))
        self._state.keys = ctypes.cast(address, ctypes.POINTER(ctypes.c_int64))
        self._state.key_count = len(keys) // _KEY_BYTES

    def _deal(self, keys: memoryview, partitions: _Partitions) -> None:
        self._take(keys)
        while (full := self._call("distribute")) >= 0:
            self._flush(full, partitions)

    def _flush(self, number: int, partitions: _Partitions) -> None:
        if count := self._state.filled[number]:
            if number not in partitions:
                partitions[number] = self._new_file()
            partitions[number].write(memoryview(self._state.buffers[number])[:count])
            self._state.filled[number] = 0

    def _call(self, name: str) -> int:
        return kernels().call(Entry(COUNTING_UNIT, name), self._state)

    def _new_file(self) -> IO[bytes]:
        import tempfile

        file = tempfile.TemporaryFile(dir=self._folder, buffering=_FILE_BUFFER)  # noqa: SIM115
        self._open.add(file)
        return file

    def _close(self, file: IO[bytes]) -> None:
        self._open.remove(file)
        with contextlib.suppress(OSError):  # what it could not write is no longer wanted
            file.close()

    @contextlib.contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            import tempfile

            folder = printable(os.fspath(self._folder or tempfile.gettempdir()))
            raise temporary_file_error("k-mers", folder, error) from None
