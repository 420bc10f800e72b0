"""Inflates one gzip member as its bytes arrive."""

from isal import igzip_lib

_FIXED_HEADER = 10
_HAS_CHECKSUM, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT = 2, 4, 8, 16
_LONGEST_HEADER = 1 << 17


class GzipMember:
    """Has the interface of bz2's decompressor. ISA-L misreads a header that comes in pieces, so it gets it whole."""

    def __init__(self) -> None:
        self._inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        self._held: bytes | None = b""

    def decompress(self, data: bytes, limit: int) -> bytes:
        if self._held is not None:
            data = self._held = self._held + data
            if not b"\x1f\x8b".startswith(data[:2]):
                raise ValueError("something else follows it")
            if not _holds_header(data):
                if len(data) > _LONGEST_HEADER:
                    raise ValueError("a header has no end")
                return b""
            self._held = None
        return self._inflater.decompress(data, limit)

    @property
    def needs_input(self) -> bool:
        return self._inflater.needs_input

    @property
    def eof(self) -> bool:
        return self._inflater.eof

    @property
    def unused_data(self) -> bytes:
        return self._inflater.unused_data


def _holds_header(data: bytes) -> bool:
    if len(data) < _FIXED_HEADER:
        return False
    flags, end = data[3], _FIXED_HEADER
    if flags & _HAS_EXTRA:
        end += 2 + int.from_bytes(data[end : end + 2], "little")
    for text_field in (_HAS_NAME, _HAS_COMMENT):
        if flags & text_field:
            end = data.find(b"\0", end) + 1
            if not end:
                return False
    return end + (2 if flags & _HAS_CHECKSUM else 0) <= len(data)
