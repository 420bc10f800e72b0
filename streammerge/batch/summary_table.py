"""Compares a batch's samples: a row for each, the outliers among them, and the summary table."""

import contextlib
import csv
import io
import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from streammerge.batch.growth import Point, rates_of
from streammerge.batch.jobs import names_for
from streammerge.batch.samples import Sample
from streammerge.batch.stamps import StampedFile
from streammerge.errors import OutputError, StreamMergeError, printable
from streammerge.options import Options
from streammerge.outcomes import MERGED, OUTCOMES, UNMERGED
from streammerge.report import wording
from streammerge.report.findings.diagnosis import Finding, beyond_notices, diagnose
from streammerge.report.statistics import Statistics, notices_of, q30_share, trimming_of
from streammerge.report.wording import table_cell

BIN = 10  # bases
_LEAST_TO_COMPARE = 3
_DEVIATIONS = 5.2  # median absolute ones, which is 3.5 standard deviations of a normal distribution
# However alike the rest are, a smaller difference than these is of no interest.
_LEAST_SHARE_GAP, _LEAST_LENGTH_GAP, _SHALLOW = 0.05, 0.1, 0.1
_MANY_FOR_A_BLANK, _LEAST_FOR_A_BLANK = 0.05, 10  # of the samples' median, and in reads
_NEXT_TO_NOTHING = 0.05  # of the pairs
# Scripts count on the columns' places, so new ones go at the end.
_HEADINGS = (
    "sample status pairs merged unmerged discarded percent_merged median_length main_loss remarks "
    "joined findings notices files percent_q30 percent_of_target seconds_to_target "
    "after_tags after_primers after_merging after_filters"
)


class Row(NamedTuple):
    """Much smaller than a sample's statistics, because thousands are held at once."""

    name: str
    problem: str | None = None
    pairs: int = 0
    merged: int = 0
    unmerged: int = 0
    discarded: int = 0
    median_length: int | None = None
    main_loss: str = ""
    length_bins: Mapping[int, int] = {}
    joined: int = 0  # these are counted in `merged` too
    findings: Sequence[Finding] = ()
    notices: Sequence[str] = ()
    parts: Sequence[tuple[str, ...]] = ()
    merged_file: StampedFile | None = None  # as it was when it was written or verified
    loci: Mapping[str, int] = {}  # merged reads, if there is a panel
    task: str = "merge"
    is_control: bool = False
    without_primers: int = 0  # discarded pairs, dimers included
    labels_loci: bool = False  # in a pool
    q30: float | None = None  # the share of the bases, as they were read
    growth: Sequence[Point] = ()  # of a followed sample,
    trouble: str | None = None  # and what keeps it from going on

    @property
    def share(self) -> float:
        """Of the pairs that merged, without those that were only joined."""
        return (self.merged - self.joined) / self.pairs if self.pairs else 0.0

    @property
    def written(self) -> int:
        """Merged reads, or the pairs that a task which keeps pairs has kept."""
        return self.merged if self.task == "merge" else self.pairs - self.discarded

    @property
    def after_steps(self) -> tuple[int, ...]:
        """The pairs that are left after tags, primers, merging and filters."""
        with_primers = self.pairs - self.without_primers
        return self.pairs, with_primers, with_primers - self.unmerged * (self.task == "merge"), self.written

    @property
    def findings_beyond_notices(self) -> list[Finding]:
        return beyond_notices(self.findings, self.notices)

    @property
    def files(self) -> list[str]:
        """An item for each pair of files, in the order that they are read."""
        return [", ".join(map(os.path.abspath, part)) for part in self.parts]

    def seconds_to(self, target: int, now: float) -> float | None:
        """Until it has so many merged reads, at the present rate. None if it has them, or is not growing."""
        rate = rates_of(self.growth, now)[1]
        return (target - self.written) / rate if rate > 0 and self.written < target else None

    def failed(self, problem: str) -> "Row":
        return Row(self.name, problem, notices=self.notices, parts=self.parts)


@contextlib.contextmanager
def making_report(what: str) -> Iterator[None]:
    """Turn an unforeseen exception into an error of one line, so that it costs no reads and no other sample."""
    try:
        yield
    except (StreamMergeError, MemoryError):
        raise
    except Exception as error:
        raise OutputError(
            f"cannot make {what}: {printable(repr(error), 200)}. "
            "The reads were written. This is a fault in streammerge: please report it."
        ) from error


def failed_row(sample: Sample, problem: str, notices: Sequence[str] = ()) -> Row:
    return Row(sample.name, problem, notices=(*sample.notices, *notices), parts=sample.parts)


def row_of(sample: Sample, statistics: Statistics, options: Options, merged_file: StampedFile | None = None) -> Row:
    """A finished sample's row, or a failed one if that cannot be made."""
    try:
        with making_report("its row of the summary"):
            return _row_of(sample, statistics, options)._replace(merged_file=merged_file)
    except OutputError as error:
        return failed_row(sample, str(error))


def _row_of(sample: Sample, statistics: Statistics, options: Options) -> Row:
    losses = wording.reasons_of(statistics, "unmerged") + wording.reasons_of(statistics, "discarded")
    main_loss = max(losses, key=lambda loss: loss[1], default=("", 0))[0]
    bins: dict[int, int] = {}
    for length, count in statistics.lengths.items():
        bins[length // BIN] = bins.get(length // BIN, 0) + count
    counts = statistics.pairs, statistics.merged, statistics.unmerged, statistics.discarded
    findings = diagnose(statistics, options, names_for(statistics.task))
    orphans = f"set aside {wording.counted(statistics.orphans, 'read')} with no mate."
    return Row(
        sample.name,
        None,
        *counts,
        statistics.median_length,
        main_loss,
        bins,
        joined=statistics.reasons.get("joined", 0),
        findings=[each for each in findings if not (sample.is_control and each.code == "no_reads")],
        task=statistics.task,
        is_control=sample.is_control,
        without_primers=sum(statistics.reasons.get(reason, 0) for reason in ("no_primer", "primer_dimer")),
        notices=(*sample.notices, *notices_of(statistics), *[orphans] * bool(statistics.orphans)),
        parts=sample.parts,
        loci=_merged_by_locus(statistics, options),
        labels_loci=options.primers is not None,
        q30=q30_share(statistics),
    )


def _merged_by_locus(statistics: Statistics, options: Options) -> dict[str, int]:
    kept = (MERGED,) if statistics.task == "merge" else (MERGED, UNMERGED)
    loci = trimming.loci if (trimming := trimming_of(statistics)) else {}
    return {
        name: sum(count for reason, count in reasons.items() if OUTCOMES[reason].fate in kept)
        for name, reasons in loci.items()
        if len(loci) > 1 or options.primers is not None
    }


def median(values: Sequence[float]) -> float:
    """The `statistics` module takes longer to import than several samples take to merge."""
    ordered = sorted(values) or [0]
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _usual_range(values: Sequence[float], least_gap: float) -> tuple[float, float]:
    middle = median(values)
    gap = max(_DEVIATIONS * median([abs(value - middle) for value in values]), least_gap)
    return middle - gap, middle + gap


def find_outliers(rows: Sequence[Row]) -> list[dict[str, str]]:
    """For each row, a remark on each of "pairs", "merged" and "length" that is poor, or unlike the other samples'."""
    filled = [row for row in rows if row.pairs and not row.is_control]
    lengths = [row.median_length for row in filled if row.median_length is not None]
    least_pairs = _SHALLOW * median([row.pairs for row in filled])
    usual_reads = median([row.written for row in filled])
    least_share, _ = _usual_range([row.share for row in filled], _LEAST_SHARE_GAP)
    shortest, longest = _usual_range(lengths, _LEAST_LENGTH_GAP * median(lengths))

    def remarks(row: Row) -> Iterator[tuple[str, str]]:
        if row.is_control:
            if filled and row.written >= max(_MANY_FOR_A_BLANK * usual_reads, _LEAST_FOR_A_BLANK):
                yield "pairs", f"many reads for a blank ({row.written:,}, where samples have about {usual_reads:,.0f})"
            return
        if not row.pairs and not row.problem:
            yield "pairs", "no reads"
        if not row.pairs:
            return
        compares = len(filled) >= _LEAST_TO_COMPARE
        if compares and row.pairs < least_pairs:
            yield "pairs", "far fewer pairs than most"
        if compares and row.share < least_share:
            yield "merged", f"{'merges' if row.task == 'merge' else 'overlaps'} less than most ({_why_not_merged(row)})"
        elif row.written < _NEXT_TO_NOTHING * row.pairs and row.task != "merge":
            yield "merged", "next to nothing was kept"
        elif row.share < _NEXT_TO_NOTHING and row.task == "merge":
            yield "merged", f"next to nothing merged ({_why_not_merged(row)})"
        if compares and row.median_length is not None and not shortest <= row.median_length <= longest:
            yield "length", f"{'shorter' if row.median_length < shortest else 'longer'} fragments than most"

    return [dict(remarks(row)) for row in rows]


def _why_not_merged(row: Row) -> str:
    return wording.describe_reason("joined" if row.joined > row.pairs - row.merged else row.main_loss)


def summary_table(
    rows: Sequence[Row], outliers: Sequence[Mapping[str, str]], is_final: bool = True, target: int | None = None
) -> str:
    failed, complete = ("failed", "complete") if is_final else ("waiting", "running")
    lines: list[Sequence[object]] = [_HEADINGS.split()]
    for row, remarks in zip(rows, outliers, strict=True):
        if row.problem:
            outcome: list[object] = [failed, *[None] * 7, row.problem, None]
        else:
            percent = f"{100 * (row.merged / row.pairs):.2f}" if row.pairs else None
            counts = row.pairs, row.merged, row.unmerged, row.discarded, percent, row.median_length
            outcome = [
                complete,
                *counts,
                row.main_loss,
                "; ".join(filter(None, (row.trouble, *remarks.values()))),
                row.joined,
            ]
        steps = [None] * len(row.after_steps) if row.problem else row.after_steps
        codes = ",".join(finding.code for finding in row.findings)
        lines.append(
            [row.name, *outcome, codes, " | ".join(row.notices), "; ".join(row.files), *_progress(row, target), *steps]
        )
    return "".join("\t".join(map(table_cell, line)) + "\n" for line in lines)


def _progress(row: Row, target: int | None) -> tuple[object, ...]:
    q30 = None if row.q30 is None else f"{100 * row.q30:.2f}"
    if not target or row.problem:
        return q30, None, None
    seconds = row.seconds_to(target, time.time())
    return q30, f"{math.floor(1000 * row.written / target) / 10:.1f}", seconds and math.ceil(seconds)


def dry_run_table(samples: Sequence[Sample], for_terminal: bool) -> str:
    """A row for each pair of files. Programs get the paths exactly, quoted as in CSV where they need it."""
    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    writer.writerow(("sample", "fastq_1", "fastq_2", "prefix"))
    for sample in samples:
        for part in () if sample.problem else sample.parts:
            first, second = [printable(file) if for_terminal else file for file in (*part, "")[:2]]
            name = "'" * sample.name.startswith("#") + table_cell(sample.name)  # or the row would be a comment
            writer.writerow((name, first, second, sample.prefix))
    return table.getvalue()
