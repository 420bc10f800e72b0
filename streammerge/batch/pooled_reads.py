"""Writes every sample's merged reads to one file, with labels from which VSEARCH and USEARCH make an OTU table."""

import io
import itertools
import os
import re
from collections.abc import Iterator, Sequence

from streammerge.batch.finding.first_reads import first_header
from streammerge.batch.finding.folder_files import is_input_name, is_searched
from streammerge.batch.jobs import BatchOptions, all_outputs
from streammerge.batch.merged_files import record_lines, record_lines_with_loci
from streammerge.batch.samples import Sample, first_few
from streammerge.batch.stamps import StampedFile
from streammerge.batch.summary_table import Row
from streammerge.errors import InputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import DamagedStream
from streammerge.files.formats import FASTA, format_of
from streammerge.files.packed_file import PackedFile
from streammerge.layout.trimming_structures import NO_LOCUS
from streammerge.options import Options, files_named_by

_SAMPLE_KEY = b";sample="
_UNASSIGNED = r"(?i)(\A|_)(undetermined|unassigned|undecoded)(_|\Z)"


def column_name(name: str) -> str:
    """A label ends at a blank, and its sample at a semicolon.

    Names that become one here have one prefix too, so `with_clashes_marked` has failed their samples.
    """
    return "".join(symbol if symbol.isprintable() and symbol not in " ;" else "_" for symbol in name)


def label_notices(samples: Sequence[Sample]) -> Iterator[str]:
    if changed := [sample.name for sample in samples if column_name(sample.name) != sample.name]:
        example = column_name(changed[0])
        yield f"the pool's labels have _ for blanks, ; and control characters, as in {example}: {first_few(changed)}."
    if foreign := [sample.name for sample in samples if not column_name(sample.name).isascii()]:
        yield f"VSEARCH will warn at each read of {first_few(foreign)}. To avoid that, give ASCII names in a sheet."
    if unassigned := [sample.name for sample in samples if re.search(_UNASSIGNED, sample.name)]:
        yield (
            f"the pool includes {first_few(unassigned)}, whose reads matched no sample's index. "
            "To keep them out of an OTU table, move those files away or use a sheet."
        )


def check_pool(pool: str, source: str, samples: Sequence[Sample], options: Options, batch: BatchOptions) -> None:
    """Refuses a pool that would overwrite an input or another output, or that a rerun would take for a sample."""
    inputs = [source, *files_named_by(options), *(file for sample in samples for file in sample.inputs)]
    paths.refuse_clashes((), inputs, [pool])
    for output in all_outputs(samples, options, batch) if batch.folder else ():
        paths.refuse_clashes((), (), [output, pool])
    if paths.is_standard(pool) or not is_searched(pool, source, batch.folder or source):
        return
    if is_input_name(pool):
        raise UsageError(f"a rerun would take the pool {printable(pool)} for a sample's reads: give it another name")
    if (header := first_header(pool)) and not re.search(rb";sample=|\A>uniq1;size=|\Asequence\t", header):
        raise UsageError(f"the pool would overwrite {printable(pool)}, among the inputs: give it another name")


class PoolWriter:
    """Made before any sample is merged, so that a bad name stops the batch at once."""

    def __init__(self, path: str, compression_level: int) -> None:
        self._path, self._as_fasta, self._alarm = path, format_of(path) is FASTA, Alarm()
        self._file = PackedFile(path, compression_level, self._alarm)
        self.name = self._file.name

    def write(self, samples: Sequence[Sample], rows: Sequence[Row]) -> None:
        """The file appears only if it holds every merged read of every sample."""
        if failed := [row.name for row in rows if row.problem]:
            older = " The file of that name is from an earlier run." if paths.is_regular(self._path) else ""
            raise InputError(
                f"no pool was written to {self.name}, as it would lack {first_few(failed)}. "
                f"Mend or remove what failed, and run again.{older}"
            )
        files = [row.merged_file for row in rows if row.merged_file]
        paths.refuse_clashes((), [file.path for file in files], [self._path])  # --summary-only may not be told of -z
        for sample, row, file in zip(samples, rows, files, strict=True):
            self._add(sample, file, row.merged, row.labels_loci)
        self._file.commit()

    def _add(self, sample: Sample, file: StampedFile, expected: int, with_loci: bool) -> None:
        count, without_loci = 0, ((lines, list[bytes]()) for lines in record_lines(file, self._alarm))
        try:
            for lines, loci in record_lines_with_loci(file, self._alarm) if with_loci else without_loci:
                self._file.write(_relabelled(lines, loci, sample, count + 1, self._as_fasta))
                count += len(lines) // 4
        except DamagedStream:
            count = -1
        if count != expected:
            raise InputError(
                f"no pool was written, as {printable(file.path)} does not hold the {expected:,} reads of its report: "
                "merge the sample again, with --force"
            )

    def close(self) -> None:
        self._file.close()
        self._alarm.close()


def _relabelled(lines: list[bytes], loci: list[bytes], sample: Sample, first: int, as_fasta: bool) -> bytes:
    """Each header becomes `PREFIX.NUMBER;sample=NAME; OLD HEADER`, and with `loci` has `;locus=NAME;` too.

    Without them, no Python code runs for a single read.
    """
    count = len(lines) // 4
    prefix, column = os.fsencode(sample.prefix), column_name(sample.name).encode().replace(b"%", b"%%")
    label = (
        (b"\n>" if as_fasta else b"\n@") + prefix + b".%d" + _SAMPLE_KEY + column + b";locus=%b" * bool(loci) + b"; "
    )
    # Without its semicolons, an old header's sample= or size= means nothing, even to programs that read past blanks.
    old = b"".join([b"\n", *lines[::4]]).replace(b";", b",").replace(b"%", b"%%")
    if old.count(b"\n@") != count:
        raise DamagedStream
    numbers, named = range(first, first + count), [locus or NO_LOCUS.encode() for locus in loci]
    values = tuple(itertools.chain.from_iterable(zip(numbers, named, strict=True)) if loci else numbers)
    headers = io.BytesIO(old.replace(b"\n@", label)[1:] % values).readlines()
    step = 2 if as_fasta else 4
    records = lines[: step * count]
    records[::step] = headers
    if as_fasta:
        records[1::2] = lines[1::4]
    return b"".join(records)
