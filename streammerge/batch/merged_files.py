"""Reads a sample's merged reads back, with their loci, and writes files that are made from them."""

import contextlib
import io
import itertools
from collections.abc import Iterator

from streammerge.batch.jobs import LOCI, MERGED
from streammerge.batch.stamps import StampedFile, open_unchanged, stamped
from streammerge.files import codecs
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import DamagedStream, Decoder, Window
from streammerge.files.sources import open_source
from streammerge.layout.codes import MAX_RECORD_BYTES
from streammerge.sizes import KIB

_BLOCK_BYTES = 256 * KIB  # small enough to stay in the CPU's cache
_LONGEST_RECORD = 3 * MAX_RECORD_BYTES  # both mates, and any bases added between them
_GZIP_WINDOW = Window(codecs.GZIP.least_window, lambda size: size)


def record_lines(file: StampedFile, alarm: Alarm) -> Iterator[list[bytes]]:
    """Blocks of whole records, from FASTQ as streammerge writes it: four lines to a record."""
    buffer, rest = memoryview(bytearray(_BLOCK_BYTES)), b""
    with open_unchanged(file) as opened, contextlib.closing(open_source(opened)) as source:
        decoder = Decoder(source, _GZIP_WINDOW, alarm)
        while len(rest) < _LONGEST_RECORD and (count := decoder.read_into(buffer, None)):
            lines = io.BytesIO(rest + buffer[:count]).readlines()
            whole = (len(lines) - (not lines[-1].endswith(b"\n"))) // 4 * 4
            rest = b"".join(lines[whole:])
            if whole:
                yield lines[:whole]
    if rest:
        raise DamagedStream


def record_lines_with_loci(file: StampedFile, alarm: Alarm) -> Iterator[tuple[list[bytes], list[bytes]]]:
    """The same blocks, each with the locus of every record. A read without one has an empty name."""
    beside = stamped(file.path[: file.path.rindex(f"{MERGED}.fastq")] + LOCI)
    with open_unchanged(beside) as opened, open(opened.fileno(), "rb", closefd=False, buffering=64 * KIB) as names:
        for lines in record_lines(file, alarm):
            loci = b"".join(itertools.islice(names, len(lines) // 4)).splitlines()
            if 4 * len(loci) != len(lines):
                raise DamagedStream
            yield lines, loci
        if names.read(1):
            raise DamagedStream
