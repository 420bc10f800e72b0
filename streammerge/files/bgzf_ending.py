"""Says whether a BGZF file that lacks its end mark may be truncated. bcl2fastq never writes that mark."""

from streammerge.files import codecs
from streammerge.sizes import KIB

_TELLING_BYTES = 64 * KIB  # a few blocks
_TAIL_BYTES = 16
_FULL_BLOCKS = (65_280, 65_498)  # the text that htslib and htsjdk put in one. Both write the mark


class EndingWatch:
    def __init__(self) -> None:
        self._start: bytes | None = b""  # until it has been judged
        self._tail = b""
        self._expects_mark = False

    def see(self, piece: memoryview) -> None:
        """Takes the file's bytes in order."""
        self._tail = (self._tail + piece[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        if self._start is not None:
            self._start += piece[:_TELLING_BYTES]
            if len(self._start) >= _TELLING_BYTES:
                self._expects_mark, self._start = _writer_adds_mark(self._start), None

    @property
    def is_mark_missing(self) -> bool:
        """The only sign that a file was cut exactly between two blocks."""
        if codecs.ends_as_bgzf(self._tail):
            return False
        return self._expects_mark if self._start is None else _writer_adds_mark(self._start)


def _writer_adds_mark(start: bytes) -> bool:
    """Whether these are BGZF blocks, and unlike bcl2fastq's, each of which holds whole FASTQ records."""
    while codecs.is_bgzf(start):
        member = codecs.GZIP.decompressor(0)
        try:
            text = member.decompress(start, 2 * _TELLING_BYTES)
        except Exception:  # the reader reports damage
            return False
        if not member.eof:
            return False
        is_records = text.startswith(b"@") and text.endswith(b"\n") and text.count(b"\n") % 4 == 0
        if not is_records or len(text) in _FULL_BLOCKS:
            return True
        start = member.unused_data
    return False
