"""Counts the merged sequences of all a batch's samples, from their files."""

from collections.abc import Sequence

from streammerge.batch.merged_files import record_lines, record_lines_with_loci
from streammerge.batch.samples import first_few
from streammerge.batch.summary_table import Row
from streammerge.errors import InputError, printable
from streammerge.files.decompression import DamagedStream
from streammerge.report.sequence_counts import SequenceCounts


def write_counts(counts: SequenceCounts, rows: Sequence[Row]) -> None:
    """The files appear only if they hold every merged read of every sample."""
    if failed := [row.name for row in rows if row.problem]:
        raise InputError(
            f"no sequences were counted, as they would lack {first_few(failed)}. Mend or remove what failed, and run "
            "again. Any file of counts is from an earlier run."
        )
    has_loci = any(row.loci for row in rows)
    for column, row in enumerate(rows):
        assert row.merged_file
        try:
            found = _add(counts, column, row, has_loci)
        except DamagedStream:
            found = -1
        if found != row.merged:
            raise InputError(
                f"no sequences were counted, as {printable(row.merged_file.path)} does not hold the {row.merged:,} "
                "reads of its report: merge the sample again, with --force"
            )
    counts.finish([row.name for row in rows], has_loci)


def _add(counts: SequenceCounts, column: int, row: Row, has_loci: bool) -> int:
    assert row.merged_file
    found, without_loci = (
        0,
        ((lines, [b""] * (len(lines) // 4)) for lines in record_lines(row.merged_file, counts.alarm)),
    )
    for lines, loci in record_lines_with_loci(row.merged_file, counts.alarm) if has_loci else without_loci:
        counts.add(column, list(map(bytes.__add__, b"".join(lines[1::4]).replace(b"\n", b"\t\n").splitlines(), loci)))
        found += len(loci)
    return found
