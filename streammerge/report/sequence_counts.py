"""Counts each different merged read exactly, for --counts and --uniques."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from streammerge.files.alarm import Alarm
from streammerge.files.packed_file import PackedFile
from streammerge.files.sorting import LineSorter
from streammerge.options import Options
from streammerge.report.wording import table_cell
from streammerge.sizes import KIB, MIB

COUNTING_MEMORY = 24 * MIB
_PART = COUNTING_MEMORY // 4  # for the sample in hand, and for each sorter; two of the three are full at a time
_ENTRY_OVERHEAD = 140  # bytes that a dictionary holds for a key beside its text
_PIECE = 256 * KIB
_MOST_READS = 10**15 - 1  # totals are written as their distance from this, so that the commonest sorts first


class SequenceCounts:
    """Opens its files at once, so that a bad name stops a run before it starts.

    A read is given as a line of its bases, a tab and its locus.
    """

    def __init__(self, options: Options) -> None:
        self._tmp_dir, self._counts, self._held, self._column = options.tmp_dir, Counter[bytes](), 0, 0
        with contextlib.ExitStack() as stack:
            self.alarm = stack.enter_context(contextlib.closing(Alarm()))
            self._table, self._uniques = (
                None
                if file is None
                else stack.enter_context(contextlib.closing(PackedFile(file, options.compression_level, self.alarm)))
                for file in (options.counts, options.uniques)
            )
            self._by_sequence = stack.enter_context(self._sorter())
            self.close = stack.pop_all().close

    def _sorter(self) -> contextlib.closing[LineSorter]:
        return contextlib.closing(LineSorter(_PART, self._tmp_dir, "the counts of sequences"))

    def add_text(self, text: memoryview) -> None:
        """Whole lines, of the only sample."""
        rest = b""
        for at in range(0, len(text), _PIECE):
            *lines, rest = (rest + text[at : at + _PIECE]).split(b"\n")
            self.add(0, lines)

    def add(self, column: int, reads: Sequence[bytes]) -> None:
        """Some of one sample's reads, without their newlines."""
        if column != self._column:
            self._set_aside()
        self._column, known = column, len(self._counts)
        self._counts.update(reads)
        new = itertools.islice(reversed(self._counts), len(self._counts) - known)
        self._held += sum(map(len, new)) + _ENTRY_OVERHEAD * (len(self._counts) - known)
        if self._held > _PART:
            self._set_aside()

    def _set_aside(self) -> None:
        self._by_sequence.add(b"%b\t%d\t%d\n" % (read, self._column, count) for read, count in self._counts.items())
        self._counts, self._held = Counter(), 0

    def finish(self, samples: Sequence[str], has_loci: bool) -> None:
        """Write the files: the commonest sequence first, and ties in the order of their bases."""
        self._set_aside()
        with self._sorter() as rows, self._sorter() as uniques:
            for bases, by_locus in self._totals():
                self.alarm.check()
                if self._table:
                    rows.add(
                        _ranked(sum(counts.values()), bases, locus, *_cells(counts))
                        for locus, counts in by_locus.items()
                    )
                if self._uniques:
                    uniques.add([_ranked(sum(sum(counts.values()) for counts in by_locus.values()), bases)])
            self._by_sequence.close()
            if self._table:
                self._write(self._table, _table_lines(rows.sorted(), samples, has_loci))
                rows.close()
            if self._uniques:
                self._write(self._uniques, _fasta_records(uniques.sorted()))
        for file in filter(None, (self._table, self._uniques)):
            file.commit()

    def _totals(self) -> Iterator[tuple[bytes, dict[bytes, dict[int, int]]]]:
        """Each sequence, with its reads by locus and by column."""
        last, by_locus = b"", dict[bytes, dict[int, int]]()
        for line in self._by_sequence.sorted():
            bases, locus, column, count = line.split(b"\t")
            if bases != last and by_locus:
                yield last, by_locus
                by_locus = {}
            last, counts = bases, by_locus.setdefault(locus, {})
            counts[int(column)] = counts.get(int(column), 0) + int(count)
        if by_locus:
            yield last, by_locus

    def _write(self, file: PackedFile, lines: Iterable[bytes]) -> None:
        text = bytearray()
        for line in lines:
            text += line
            if len(text) > _PIECE:
                self.alarm.check()
                file.write(bytes(text))
                text.clear()
        file.write(bytes(text))


def _ranked(total: int, *fields: bytes) -> bytes:
    return b"%015d\t%b\n" % (_MOST_READS - total, b"\t".join(fields))


def _cells(counts: dict[int, int]) -> Iterator[bytes]:
    return (b"%d:%d" % cell for cell in counts.items())


def _table_lines(ranked: Iterable[bytes], samples: Sequence[str], has_loci: bool) -> Iterator[bytes]:
    yield "\t".join(["sequence", *map(table_cell, samples), *["locus"] * has_loci]).encode() + b"\n"
    for line in ranked:
        _, bases, locus, *cells = line[:-1].split(b"\t")
        row = [bases, *[b"0"] * len(samples), *[locus] * has_loci]
        for cell in cells:
            column, _, count = cell.partition(b":")
            row[1 + int(column)] = count
        yield b"\t".join(row) + b"\n"


def _fasta_records(ranked: Iterable[bytes]) -> Iterator[bytes]:
    for number, line in enumerate(ranked, 1):
        rank, _, bases = line.partition(b"\t")
        yield b">uniq%d;size=%d\n%b" % (number, _MOST_READS - int(rank), bases)
