"""Inflates BGZF members side by side. Each states its size and its text's, so its place is known beforehand.

The stated sizes are only a hint. Whatever is not a whole member that bears them out is left for the ordinary reader
of gzip, which alone decides what is damage.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammerge.errors import StreamMergeError
from streammerge.files import codecs
from streammerge.sizes import KIB, MIB

LARGEST_MEMBER = 64 * KIB  # and its text
INFLATER_MEMORY = MIB  # a copy of one run, one member's text, and the library

_HEADER_BYTES = 18  # it ends with the member's size less one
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

    members, start, end = memoryview(bytes(place[:size])), 0, 0
    while start < size:
        member = members[start : start + _member_size(members, start)]
        length = _text_size(member, len(member))
        inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        try:
            text = inflater.decompress(member, length + 1)
        except igzip_lib.IsalError:
            return False
        if len(text) != length or not inflater.eof or inflater.unused_data:
            return False
        place[end : end + length] = text
        start, end = start + len(member), end + length
    return True


def _member_size(data: memoryview | bytearray, start: int) -> int:
    return int.from_bytes(data[start + _HEADER_BYTES - 2 : start + _HEADER_BYTES], "little") + 1


def _text_size(data: memoryview | bytearray, member_end: int) -> int:
    return int.from_bytes(data[member_end - 4 : member_end], "little")


class BgzfReader:
    """Reads ahead for whole members. `read_ready` gives the bytes that have arrived, and never waits for any."""

    def __init__(self, read_ready: Callable[[], memoryview]) -> None:
        self._read_ready = read_ready
        self._ahead = bytearray()
        self._failure: StreamMergeError | None = None  # of the read that follows those bytes
        self._trusts_sizes = True

    def take_unused(self, most: int) -> bytes:
        """The ordinary reader must take all of these before it reads the source again."""
        if self._failure and not self._ahead:
            raise self._failure
        unused = bytes(self._ahead[:most])
        del self._ahead[:most]
        return unused

    def read_into(self, buffer: memoryview, start: bytes, elsewhere: Inflate | None) -> int:
        """The text of as many members as have arrived and fit, maybe none. `start` is the first one's first bytes."""
        self._ahead[:0] = start
        runs, end = self._place_runs(buffer) if self._trusts_sizes else ([], 0)
        if elsewhere and end >= _LEAST_RUN:  # a little text, as from a live stream, is ready sooner if it stays here
            outcomes = elsewhere(runs)
        else:
            outcomes = [inflate_run(buffer[run.at :], run.size) for run in runs]
        for run, is_sound in zip(runs, outcomes, strict=True):
            if not is_sound:
                self._trusts_sizes = False
                return run.at
            del self._ahead[: run.size]
        return end

    def _place_runs(self, buffer: memoryview) -> tuple[list[Run], int]:
        """Also gives the size of their text. It reads ahead by half the buffer's size at most, as the budget allows."""
        run_text = min(max(len(buffer) // _RUNS, _LEAST_RUN), _LARGEST_RUN)
        cuts = [(0, 0)]  # between runs: in the compressed bytes, and in the text
        start = at = 0
        while start < len(buffer) // 2 and (sizes := self._sizes_at(start)) and at + sizes[1] <= len(buffer):
            if at - cuts[-1][1] >= run_text:
                cuts.append((start, at))
            start, at = start + sizes[0], at + sizes[1]
        runs = []
        with memoryview(self._ahead) as ahead:
            for (first, place), (last, _) in zip(cuts, [*cuts[1:], (start, at)], strict=True):
                if last > first:
                    buffer[place : place + last - first] = ahead[first:last]
                    runs.append(Run(place, last - first))
        return runs, at

    def _sizes_at(self, start: int) -> tuple[int, int] | None:
        """Of a member and its text, if it has arrived whole and fits in the place of its text."""
        ahead = self._ahead
        if not self._has(start + _HEADER_BYTES) or not codecs.is_bgzf(ahead[start : start + _HEADER_BYTES]):
            return None
        size = _member_size(ahead, start)
        if size <= _HEADER_BYTES or not self._has(start + size):
            return None
        length = _text_size(ahead, start + size)
        return (size, length) if size <= length <= LARGEST_MEMBER else None

    def _has(self, size: int) -> bool:
        try:
            while len(self._ahead) < size and not self._failure and (more := self._read_ready()):
                self._ahead += more
        except StreamMergeError as failure:
            self._failure = failure
        return len(self._ahead) >= size
