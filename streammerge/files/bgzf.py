"""Inflates BGZF members side by side. Each states its size and its text's, so its place is known beforehand.

The stated sizes are only a hint. Whatever is not a whole member that bears them out is left for the ordinary reader
of gzip, which alone decides what is damage.
"""

import itertools
import mmap
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammerge.errors import StreamMergeError
from streammerge.files import codecs
from streammerge.sizes import KIB, MIB

LARGEST_MEMBER = 64 * KIB  # and its text
INFLATER_MEMORY = MIB  # the library, its state and one member's text

_HEADER_BYTES = 18  # it ends with the member's size less one
_READ_BYTES = 256 * KIB
_RUNS = 8  # to a buffer, if their text stays within these bounds:
_LEAST_RUN, _LARGEST_RUN = 128 * KIB, 512 * KIB


class Run(NamedTuple):
    """Consecutive members, which lie at the place in a buffer where their text will start."""

    at: int
    size: int  # compressed


Inflate = Callable[[Sequence[Run]], Sequence[bool]]  # does `inflate_run` for each run, somewhere else


def inflate_run(place: memoryview, size: int) -> bool:
    """Replace the members at the start of `place` with their text. False if one is damaged or misstates a size."""
    from isal import igzip_lib

    members, start, at = [], 0, 0
    while start < size:
        end = start + _member_size(place, start)
        members.append((start, end, at))
        start, at = end, at + _text_size(place, end)
    # No member is larger than its text, so going backwards overwrites none that has yet to be inflated.
    for start, end, at in reversed(members):
        length = _text_size(place, end)
        inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        try:
            text = inflater.decompress(place[start:end], length + 1)
        except Exception:  # the ordinary reader will meet it too, and put it into words
            return False
        if len(text) != length or not inflater.eof or inflater.unused_data:
            return False
        place[at : at + length] = text
    return True


def _member_size(data: memoryview, start: int) -> int:
    return int.from_bytes(data[start + _HEADER_BYTES - 2 : start + _HEADER_BYTES], "little") + 1


def _text_size(data: memoryview, member_end: int) -> int:
    return int.from_bytes(data[member_end - 4 : member_end], "little")


class BgzfReader:
    """Reads ahead for whole members. `read_ready` reads the bytes that have arrived, and never waits for any."""

    def __init__(self, read_ready: Callable[[memoryview], int | None]) -> None:
        self._read_ready = read_ready
        self._ahead = memoryview(b"")  # kept between reads, because fresh pages cost more than filling them
        self._start = self._end = 0  # of the bytes there that have not been used
        self._failure: StreamMergeError | None = None  # of the read that follows those bytes
        self._trusts_sizes = True

    def take_unused(self, most: int) -> bytes:
        """The ordinary reader must take all of these before it reads the source again."""
        unused = bytes(self._ahead[self._start : min(self._start + most, self._end)])
        if self._failure and not unused:
            raise self._failure
        self._start += len(unused)
        return unused

    def read_into(self, buffer: memoryview, first_bytes: bytes, elsewhere: Inflate | None) -> int:
        """The text of as many members as have arrived and fit, maybe none. `first_bytes` precede the unused ones."""
        most = len(buffer) // 2  # compressed bytes, as the budget allows
        self._put_back(first_bytes, most + LARGEST_MEMBER + _READ_BYTES)
        runs, end = self._place_runs(buffer, most) if self._trusts_sizes else ([], 0)
        if elsewhere and end >= _LEAST_RUN:  # a little text, as from a live stream, is ready sooner if it stays here
            outcomes = elsewhere(runs)
        else:
            outcomes = [inflate_run(buffer[run.at :], run.size) for run in runs]
        for run, is_sound in zip(runs, outcomes, strict=True):
            if not is_sound:
                self._trusts_sizes = False
                return run.at
            self._start += run.size
        return end

    def _put_back(self, first_bytes: bytes, room: int) -> None:
        """Afterwards the unused bytes start with these, at the front of at least so much room."""
        unused = self._ahead[self._start : self._end]
        self._start, self._end = 0, len(first_bytes) + len(unused)
        if len(self._ahead) < (room := max(room, self._end)):
            self._ahead = memoryview(mmap.mmap(-1, room, flags=mmap.MAP_PRIVATE))
        self._ahead[len(first_bytes) : self._end] = unused
        self._ahead[: len(first_bytes)] = first_bytes

    def _place_runs(self, buffer: memoryview, most: int) -> tuple[list[Run], int]:
        """Also gives the size of their text."""
        run_text = min(max(len(buffer) // _RUNS, _LEAST_RUN), _LARGEST_RUN)
        cuts = [(0, 0)]  # between runs: in the compressed bytes, and in the text
        start = at = 0
        while start < most and (sizes := self._sizes_at(start)) and at + sizes[1] <= len(buffer):
            if at - cuts[-1][1] >= run_text:
                cuts.append((start, at))
            start, at = start + sizes[0], at + sizes[1]
        runs = []
        for (first, place), (last, _) in itertools.pairwise([*cuts, (start, at)]):
            if last > first:
                buffer[place : place + last - first] = self._ahead[first:last]
                runs.append(Run(place, last - first))
        return runs, at

    def _sizes_at(self, start: int) -> tuple[int, int] | None:
        """Of a member and its text, if it has arrived whole and fits in the place of its text."""
        ahead = self._ahead
        if not self._has(start + _HEADER_BYTES) or not codecs.is_bgzf(bytes(ahead[start : start + _HEADER_BYTES])):
            return None
        size = _member_size(ahead, start)
        if size <= _HEADER_BYTES or not self._has(start + size):
            return None
        length = _text_size(ahead, start + size)
        return (size, length) if size <= length <= LARGEST_MEMBER else None

    def _has(self, size: int) -> bool:
        try:
            while self._end < size and not self._failure:
                if not (count := self._read_ready(self._ahead[self._end : self._end + _READ_BYTES])):
                    break
                self._end += count
        except StreamMergeError as failure:
            self._failure = failure
        return self._end >= size
