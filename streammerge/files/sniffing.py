"""What the first bytes of a regular file say about it, before it is read."""

import contextlib
import os
from typing import Any, NamedTuple

from streammerge.files import codecs, paths
from streammerge.sizes import KIB

_TYPICAL_COMPRESSION = 5


class Sniffed(NamedTuple):
    size: int
    head: bytes

    @property
    def codec(self) -> codecs.Codec | None:
        return codecs.by_content(self.head)

    @property
    def is_one_stream(self) -> bool:
        """Whether it is compressed so that only one thread can read it."""
        return self.codec is not None and not codecs.is_bgzf(self.head)

    @property
    def window(self) -> int:
        """The memory that its decompressor needs."""
        return codecs.window_for(self.codec, self.head) if self.codec else 0


def sniff(descriptor: int, start: int = 0) -> Sniffed:
    """A file that cannot be read counts as empty here. Reading it for the run reports the error."""
    with contextlib.suppress(OSError):
        return Sniffed(os.fstat(descriptor).st_size - start, os.pread(descriptor, KIB, start))
    return Sniffed(0, b"")


def sniff_path(path: Any) -> Sniffed:
    with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
        return sniff(file.fileno())
    return Sniffed(0, b"")


def sizes_of(file: Any) -> tuple[int | None, int]:
    """An input's rough size as text, and its decompressor's memory. A stream cannot be asked ahead of time."""
    if paths.is_standard(file) or not paths.is_regular(file):
        return None, codecs.GZIP.least_window
    sniffed = sniff_path(file)
    return sniffed.size * (_TYPICAL_COMPRESSION if sniffed.codec else 1), sniffed.window
