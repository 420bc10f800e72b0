"""Reads a small text file that an option names, however an editor saved it."""

import codecs
import os

from streammerge.errors import InputError
from streammerge.files import paths
from streammerge.files.codecs import GZIP
from streammerge.files.padding import IllegalPadding, check_padding

_LARGEST = 1 << 20


def read_text(path: str | os.PathLike[str], kind: str) -> str:
    """It may be gzipped. `kind` is what an error calls it."""
    try:
        with open(path, "rb", buffering=8192) as file:
            content = file.read(_LARGEST + 1)
        if content.startswith(b"\x1f\x8b"):
            content = _inflate(content)
        if len(content) > _LARGEST:
            raise OSError("it is far too large")
    except OSError as error:
        problem = f"{error.strerror or error}. Check that it is the right file."
        raise InputError(f"cannot read the {kind} {paths.name_of(path)}: {problem}") from error
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _inflate(content: bytes) -> bytes:
    import zlib

    text, last, rest = b"", b"", content
    try:
        while rest.strip(b"\0"):
            member = zlib.decompressobj(wbits=31)
            text += member.decompress(rest, _LARGEST + 1 - len(text))
            if len(text) > _LARGEST:
                return text
            if not member.eof:
                raise EOFError
            last, rest = rest, member.unused_data
        check_padding(GZIP, content, last, len(rest), is_at_end=True)
    except (EOFError, zlib.error, IllegalPadding):
        raise OSError("its gzip data is damaged") from None
    return text
