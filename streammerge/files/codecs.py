"""The compression formats: how each is recognised, read and written, and what memory that takes."""

import functools
import struct
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from streammerge.sizes import KIB, MIB

_BGZF_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_BGZF_END = _BGZF_HEADER + bytes.fromhex("1b0003000000000000000000")
_BGZF_TEXT = 0xFF00
_HIGHEST_ISAL_LEVEL = 3
_PIECE = MIB
_LARGEST_WINDOW = 1 << 31


class Codec(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    magic: tuple[bytes, ...]
    decompressor: Callable[[int], Any]  # of one member, within so many bytes; with the interface of bz2's
    least_window: int
    compress: Callable[[Any, int], bytes]  # a piece of text into a member that stands alone
    piece: int
    writer_memory: int
    ending: Callable[[], bytes]  # closes a file, and makes an empty one valid


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


def _read_gzip(window: int) -> Any:
    from streammerge.files.gzip_member import GzipMember

    return GzipMember()


def _read_bzip2(window: int) -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _read_xz(window: int) -> Any:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=window + MIB // 2)


def _read_zstd(window: int) -> Any:
    zstd = _zstd()
    return zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: min(window.bit_length() - 1, 31)})


def _write_gzip(text: Any, level: int) -> bytes:
    """A BGZF block: gzip that samtools and other htslib tools can index."""
    if level <= _HIGHEST_ISAL_LEVEL:
        from isal import igzip_lib

        body = igzip_lib.compress(text, level, flag=igzip_lib.COMP_GZIP_NO_HDR, mem_level=igzip_lib.MEM_LEVEL_LARGE)
    else:
        body = _thorough_gzip()(text, level)[10:]
    return _BGZF_HEADER + struct.pack("<H", len(_BGZF_HEADER) + len(body) + 1) + body


@functools.cache
def _thorough_gzip() -> Callable[[Any, int], bytes]:
    """libdeflate is about three times as fast as zlib, but is installed only where it comes compiled."""
    try:
        from deflate import gzip_compress
    except ImportError:
        import zlib

        return functools.partial(zlib.compress, wbits=31)
    return lambda text, level: bytes(gzip_compress(text, level))


def _write_bzip2(text: Any, level: int) -> bytes:
    import bz2

    return bz2.compress(text, level)


def _write_xz(text: Any, level: int) -> bytes:
    import lzma

    return lzma.compress(text, filters=[{"id": lzma.FILTER_LZMA2, "preset": level, "dict_size": _PIECE}])


def _write_zstd(text: Any, level: int) -> bytes:
    zstd = _zstd()
    parameter = zstd.CompressionParameter
    return zstd.compress(text, options={parameter.compression_level: level, parameter.checksum_flag: 1})


# pzstd starts its files with a skippable frame.
_ZSTD_MAGIC = (b"\x28\xb5\x2f\xfd", *(bytes([0x50 + variant]) + b"\x2a\x4d\x18" for variant in range(16)))
GZIP = Codec("gzip", (".gz", ".bgz", ".gzip"), (b"\x1f\x8b",), _read_gzip, 256 * KIB, _write_gzip, _BGZF_TEXT, MIB,
             lambda: _BGZF_END)  # fmt: skip
CODECS = {
    codec.name: codec
    for codec in (
        GZIP,
        Codec("bzip2", (".bz2",), (b"BZh",), _read_bzip2, 4 * MIB, _write_bzip2, 900_000, 11 * MIB,
              lambda: _write_bzip2(b"", 1)),
        Codec("xz", (".xz",), (b"\xfd7zXZ\x00",), _read_xz, MIB, _write_xz, _PIECE, 17 * MIB,
              lambda: _write_xz(b"", 0)),
        Codec("zstd", (".zst", ".zstd"), _ZSTD_MAGIC, _read_zstd, MIB, _write_zstd, _PIECE, 17 * MIB,
              lambda: _write_zstd(b"", 1)),
    )
}  # fmt: skip


def by_content(head: bytes) -> Codec | None:
    return next((codec for codec in CODECS.values() if head.startswith(codec.magic)), None)


def could_be_compressed(head: bytes) -> bool:
    """Whether more bytes might yet show a format's signature."""
    return any(magic.startswith(head) and magic != head for codec in CODECS.values() for magic in codec.magic)


def is_bgzf(head: bytes) -> bool:
    return head.startswith(_BGZF_HEADER[:4]) and head[12:].startswith(b"BC")


def is_bgzf_ending(member: bytes) -> bool:
    return member.startswith(_BGZF_END)


def ends_as_bgzf(tail: bytes) -> bool:
    return tail.endswith(_BGZF_END[-10:])


def by_suffix(name: str) -> Codec | None:
    return next((codec for codec in CODECS.values() if name.lower().endswith(codec.suffixes)), None)


def is_over_window(error: Exception) -> bool:
    """liblzma and zstd tell this from damage only in words."""
    return "memory" in str(error).lower()


def window_for(codec: Codec, head: bytes) -> int:
    """The memory needed to read a member that starts with these bytes."""
    window = codec.least_window
    while window < _LARGEST_WINDOW:
        try:
            decompressor = codec.decompressor(window)
            decompressor.decompress(head, 1)
            if not (decompressor.eof and decompressor.unused_data):
                break
            head = decompressor.unused_data  # an empty or skippable member says nothing of the next
        except Exception as error:
            if not is_over_window(error):
                break
            window *= 2
    return window


def compression_margin(size: int) -> int:
    """The most that text of this size can grow by, in any format."""
    return (size // 64 + 4 * KIB) // 64 * 64


def compress_in_place(area: memoryview, start: int, size: int, codec: Codec, level: int) -> int:
    """Compress `size` bytes from `start`, which must leave the margin, to the front of the area."""
    end = 0
    for at in range(start, start + size, codec.piece):
        member = codec.compress(area[at : min(at + codec.piece, start + size)], level)
        area[end : end + len(member)] = member
        end += len(member)
    return end
