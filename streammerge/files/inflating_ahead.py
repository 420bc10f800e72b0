"""Lets the thread of one gzip file go on inflating while the block waits for the other file."""

import mmap
from collections.abc import Callable

from streammerge.sizes import KIB

_PIECE = 512 * KIB


class InflatedAhead:
    """A queue of text between an inflater and its reader. While it is empty, text goes straight to the reader."""

    def __init__(self, inflate: Callable[[memoryview], int], size: int) -> None:
        self._inflate = inflate
        self._text = memoryview(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE))
        self._start = self._size = 0
        self._has_ended = False
        self._failure: Exception | None = None

    def inflate_piece(self) -> bool:
        """Add to the queue, and say whether more may be added. An error waits its turn behind the text."""
        if self._size == len(self._text) or self._has_ended:
            return False
        end = (self._start + self._size) % len(self._text)
        try:
            count = self._inflate(self._text[end : end + min(_PIECE, len(self._text) - self._size)])
        except Exception as error:
            count, self._failure = 0, error
        self._size, self._has_ended = self._size + count, not count
        return True

    def read_into(self, buffer: memoryview) -> int:
        if not self._size:
            if self._failure:
                raise self._failure
            return self._inflate(buffer)
        piece = self._text[self._start : self._start + min(self._size, len(buffer))]
        buffer[: len(piece)] = piece
        self._size -= len(piece)
        self._start = (self._start + len(piece)) % len(self._text) if self._size else 0
        return len(piece)
