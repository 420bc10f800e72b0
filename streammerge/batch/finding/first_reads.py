"""Looks at the first reads of a file, for their length and for the index sequences in their headers."""

import contextlib
import functools
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import BinaryIO

from streammerge.files import codecs, paths
from streammerge.sizes import KIB, MIB

_TEXT_BYTES, _RAW_BYTES, _WINDOW = 64 * KIB, 16 * KIB, 128 * MIB
_GLANCE_BYTES = 256
# Illumina's "name 1:N:0:ACGTACGT+TTGGCCAA", "name 1:N:0:7" with the sample's number, the older "name#ACGTAC/1",
# and SAM's "name BC:Z:ACGTACGT".
_INDEX = re.compile(rb"(?:\s\d:[YN]:\d+:|\sBC:Z:|#(?!\d))([ACGTN]{5,}(?:[+-][ACGTN]{5,})?|\d+)(?:/\d)?(?:\s|\Z)")
_MOST_INDEXES = 8  # some kits give one sample several
_WELL_SEEN = 3  # reads
MOST_COMPARED = 16  # with each file, so that the time for thousands of files does not grow with their square


def longest_read(path: str) -> int:
    """Among the first few. 0 if there are none, or they cannot be read."""
    return max((length for _, length in _first_reads(path)), default=0)


def first_header(path: str) -> bytes:
    """Empty if there is none, or it cannot be read."""
    return _first_text(path).lstrip().partition(b"\n")[0]


def starts_as_fastq(path: str) -> bool:
    return bool(re.match(rb"@.*\n[A-Za-z.]+\r?\n\+", _first_text(path).lstrip()))


def common_indexes(path: str) -> dict[bytes, int]:
    """How many of the first reads have each. Rare ones are sequencing errors, and mostly unknown ones say nothing."""
    found = (match[1] for header, _ in _first_reads(path) if (match := _INDEX.search(header)))
    counts = Counter(index for index in found if 2 * index.count(b"N") <= len(index)).most_common(_MOST_INDEXES)
    return {index: count for index, count in counts if 4 * count >= counts[0][1]}


class SeenIndexes:
    """The indexes of the files that seem to be one sample. Only the first few different sets are kept."""

    def __init__(self) -> None:
        self._sets: list[dict[bytes, int]] = []

    def admit(self, indexes: Mapping[bytes, int]) -> bool:
        """Add a file's indexes, unless they differ from an earlier file's. Says whether they were added."""
        counts = {index: min(count, _WELL_SEEN) for index, count in indexes.items()}
        if not counts or counts in self._sets:
            return True
        if any(_sets_differ(counts, other) for other in self._sets):
            return False
        if len(self._sets) < MOST_COMPARED:
            self._sets.append(counts)
        return True


def indexes_differ(files: Sequence[str]) -> bool:
    """Whether the files seem to be of different samples.

    After the first few files, one is read further only if its first header has a new index.
    """
    seen, known = SeenIndexes(), set[bytes]()
    for number, file in enumerate(files):
        first = _INDEX.search(_first_text(file, _GLANCE_BYTES))
        if number < MOST_COMPARED or (first and first[1] not in known):
            indexes = common_indexes(file)
            known.update(indexes)
            if not seen.admit(indexes):
                return True
    return False


def _sets_differ(first: Mapping[bytes, int], second: Mapping[bytes, int]) -> bool:
    return first.keys().isdisjoint(second) and all(
        _differ(one, other, min(first[one], second[other])) for one in first for other in second
    )


@functools.lru_cache(maxsize=1024)
def _differ(one: bytes, other: bytes, reads: int) -> bool:
    """Demultiplexing allows one error in each index read, so two lone reads of one sample may differ at two bases."""
    if one.isdigit() or other.isdigit():  # a sample's number cannot be compared with a sequence
        return one.isdigit() and other.isdigit() and one != other
    return _mismatches(one, other) > (1 if reads >= _WELL_SEEN else 2)


def _mismatches(first: bytes, second: bytes) -> int:
    """In i7 or in i5, whichever has more. An N matches any base."""
    return max(
        sum(a != b and ord("N") not in (a, b) for a, b in zip(one, other, strict=False))
        for one, other in zip(re.split(rb"[+-]", first), re.split(rb"[+-]", second), strict=False)
    )


def _first_reads(path: str) -> list[tuple[bytes, int]]:
    """Each one's header and length."""
    text = _first_text(path).removeprefix(b"\xef\xbb\xbf").lstrip()
    if text.startswith(b">"):
        records = [record.partition(b"\n") for record in text.split(b"\n>")]
        return [(header, len(b"".join(bases.split()))) for header, _, bases in records]
    lines = text.splitlines()
    return list(zip(lines[::4], map(len, lines[1::4]), strict=False))


def _first_text(path: str, size: int = _TEXT_BYTES) -> bytes:
    """A pipe is left unread, because the run needs all that it holds."""
    text = bytearray()
    # Each codec has its own errors. The run meets any damage again, and reports it.
    with contextlib.suppress(Exception):
        if paths.is_regular(path):
            with open(path, "rb", buffering=0) as file:
                if codec := codecs.by_content(os.pread(file.fileno(), min(size, _RAW_BYTES), 0)):
                    _decompress_start(file, codec, text, size)
                else:
                    text += file.read(size)
    return bytes(text)


def _decompress_start(file: BinaryIO, codec: codecs.Codec, text: bytearray, size: int) -> None:
    member, raw = codec.decompressor(_WINDOW), b""
    while len(text) < size and (raw := raw or file.read(min(4 * size, _RAW_BYTES))):
        text += member.decompress(raw, size - len(text))
        member, raw = (codec.decompressor(_WINDOW), member.unused_data) if member.eof else (member, b"")
