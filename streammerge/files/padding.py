"""Which zero bytes may follow a compressed member. Any others are the unwritten part of a download."""

import ctypes
import functools
from typing import Any

from streammerge.files import codecs

_COPIED_BYTES = 1 << 16  # at a time, which the budget need not count
# An empty gzip member ends in nine zeros, and no member in more.
_GAP = bytes(10) + b"\x1f\x8b\x08"


class IllegalPadding(ValueError):
    def __init__(self) -> None:
        super().__init__("zero bytes stand where data should be, as in an unfinished download")


def check_padding(codec: codecs.Codec, head: bytes, member: bytes, zeros: int, is_at_end: bool) -> None:
    """`head` starts the file, and `member` the member before the zeros.

    xz allows zeros in fours, gzip any at the end, BGZF any after its final end mark, and bzip2 and zstd none.
    """
    if codec.name == "xz":
        is_allowed = zeros % 4 == 0
    else:
        may_end = codec is codecs.GZIP and (codecs.is_bgzf_ending(member) or not codecs.is_bgzf(head))
        is_allowed = zeros == 0 or (is_at_end and may_end)
    if not is_allowed:
        raise IllegalPadding


class GzipGapWatch:
    """Finds illegal padding in gzip's raw bytes, for a reader that skips it in silence and hides where members end.

    Fewer than ten zeros can pass for the end of a member; but no member that is lost leaves so few.
    """

    def __init__(self) -> None:
        self._held = b""  # the end of the last piece, in which a gap may begin

    def see(self, piece: memoryview) -> None:
        """Takes the file's bytes in order."""
        if len(piece) > len(_GAP) and not _has_zero_word(piece):
            self._look_through(self._held + piece[: len(_GAP)])
            self._held = bytes(piece[-len(_GAP) :])
            return
        for start in range(0, len(piece), _COPIED_BYTES):
            self._look_through(self._held + piece[start : start + _COPIED_BYTES])

    def _look_through(self, data: bytes) -> None:
        if _GAP in data:
            raise IllegalPadding
        self._held = data[1 - len(_GAP) :]


def _has_zero_word(piece: memoryview) -> bool:
    """Any gap holds four aligned zeros. The C library finds those many times faster than Python finds the gap."""
    address = ctypes.addressof(ctypes.c_char.from_buffer(piece))
    skipped = -address % 4
    return bool(_wmemchr()(address + skipped, 0, (len(piece) - skipped) // 4))


@functools.cache
def _wmemchr() -> Any:
    search = ctypes.CDLL(None).wmemchr
    search.argtypes, search.restype = [ctypes.c_void_p, ctypes.c_int32, ctypes.c_size_t], ctypes.c_void_p
    return search
