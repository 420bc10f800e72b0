"""Sorts any number of lines in a fixed amount of memory, through a temporary file."""

import contextlib
import heapq
import io
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import IO, Any

from streammerge.errors import printable
from streammerge.files.sources import temporary_file_error
from streammerge.sizes import KIB

_LINE_OVERHEAD = 64  # bytes that Python holds for a line beside its text
_READ_BYTES = 32 * KIB
_LINES_AT_ONCE = 256

Run = tuple[int, int]  # where sorted lines start and end in the file


class LineSorter:
    """`what` names the lines, for an error."""

    def __init__(self, memory: int, tmp_dir: Any, what: str) -> None:
        self._memory, self._tmp_dir, self._what = memory, tmp_dir, what
        self._lines: list[bytes] = []
        self._held = self._size = self._longest = 0
        self._runs: list[Run] = []
        self._file: IO[bytes] | None = None

    def add(self, lines: Iterable[bytes]) -> None:
        """Each must end in a newline."""
        lines = iter(lines)
        while some := list(itertools.islice(lines, _LINES_AT_ONCE)):
            self._lines += some
            self._held += sum(map(len, some)) + _LINE_OVERHEAD * len(some)
            if self._held > self._memory:
                self._spill()

    def sorted(self) -> Iterator[bytes]:
        """All the lines, in order. Nothing may be added afterwards."""
        if not self._runs:
            self._lines.sort()
            return iter(self._lines)
        self._spill()
        at_once = max(self._memory // (4 * _READ_BYTES + 2 * self._longest), 2)
        while len(self._runs) > at_once:
            self._runs = [*self._runs[at_once:], self._write(heapq.merge(*map(self._read, self._runs[:at_once])))]
        return heapq.merge(*map(self._read, self._runs))

    def _spill(self) -> None:
        self._lines.sort()
        self._longest = max(self._longest, max(map(len, self._lines), default=0))
        self._runs.append(self._write(iter(self._lines)))
        self._lines, self._held = [], 0

    def _write(self, lines: Iterator[bytes]) -> Run:
        import tempfile

        start = self._size
        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._tmp_dir, buffering=8192)  # noqa: SIM115
            while text := b"".join(itertools.islice(lines, _LINES_AT_ONCE)):
                self._size += self._file.write(text)
            self._file.flush()
        except OSError as error:
            folder = printable(os.fspath(self._tmp_dir or tempfile.gettempdir()))
            raise temporary_file_error(self._what, folder, error) from None
        return start, self._size

    def _read(self, run: Run) -> Iterator[bytes]:
        assert self._file
        (start, end), rest = run, b""
        for at in range(start, end, _READ_BYTES):
            lines = io.BytesIO(rest + os.pread(self._file.fileno(), min(_READ_BYTES, end - at), at)).readlines()
            rest = b"" if lines[-1].endswith(b"\n") else lines.pop()
            yield from lines

    def close(self) -> None:
        file, self._file, self._lines = self._file, None, []
        if file:
            with contextlib.suppress(OSError):
                file.close()
