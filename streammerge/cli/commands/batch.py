"""streammerge batch DIR|SHEET -o OUT"""

import argparse
import os
import time
from collections.abc import Sequence

from streammerge.batch.jobs import BatchOptions
from streammerge.batch.runner import Batch
from streammerge.batch.samples import Listing, Sample, first_few
from streammerge.batch.summary_page import headline, write_summary
from streammerge.batch.summary_table import Row, find_outliers, summary_files
from streammerge.chemistry.profile import read_profile
from streammerge.cli import arguments as shared
from streammerge.cli import console
from streammerge.cli.arguments import Flag, Parser
from streammerge.cli.running import progress_line
from streammerge.errors import InputError, UsageError, printable
from streammerge.files.paths import STANDARD_STREAM
from streammerge.files.sinks import write_whole
from streammerge.options import Options, learns_profile
from streammerge.report.wording import counted
from streammerge.run.passes import Progress
from streammerge.run.sample import Observer
from streammerge.sizes import format_size
from streammerge.stream.pool import should_fork

_DESCRIPTION = """\
Examples:
  streammerge batch fastq/ -o merged/ -z
  streammerge batch samples.csv -o merged/ --keep-unmerged

Merges every sample in a folder, or in a sheet with the columns sample, fastq_1 and fastq_2 (or a
QIIME 2 manifest). Open OUT/summary.html afterwards. A rerun skips the samples that are finished."""
_OUTPUT = (
    Flag("-o --output", "OUT", "the folder for each sample's reads and JSON, and the summary", everyday=True),
    Flag("-z --gzip", None, "gzip the reads", everyday=True),
    Flag("--keep-unmerged", None, "also write the pairs that did not merge", everyday=True),
    Flag("--keep-discarded", None, "also write the pairs that a filter removed"),
    Flag("--keep-orphans", None, "set aside reads whose mates are missing, and go on"),
    Flag("--force", None, "run finished samples again"),
    Flag("--dry-run", None, "print the samples and their files, and write nothing", everyday=True),
)
_REPORTS = (
    Flag("--full-reports", None, "a page for each sample, with its errors and adapters", everyday=True),
    Flag("--multiqc", "DIR", "files for MultiQC"),
)
_STEPS = (
    Flag("--only", "NAME", "merge this sample alone, and write no summary"),
    Flag("--from-shards", "FILE", "with --only, join the merged shards whose JSON reports FILE lists"),
    Flag("--summary-only", None, "merge nothing, and summarise the JSON reports in OUT"),
)
_NAMED = 5  # samples, and kinds of finding, in the closing summary


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = Parser("batch", "DIR|SHEET -o OUT [options]", _DESCRIPTION, arguments)
    parser.add_inputs()
    parser.add_flags("output", *_OUTPUT, *(flag for flag in shared.OUTPUT if flag.names == "--compression-level"))
    parser.add_flags("merging", *shared.MERGING, *shared.JOINING)
    parser.add_flags("k-mers", *shared.KMERS)
    parser.add_flags("filters", *shared.FILTERS)
    parser.add_flags("input", *shared.INPUT)
    parser.add_flags("resources", *shared.RESOURCES)
    parser.add_flags("reports", *_REPORTS, shared.QUIET)
    parser.add_flags("one step at a time, as on a cluster", *_STEPS)
    parsed = parser.parse_intermixed_args(arguments)
    if len(parsed.inputs) != 1 or (parsed.output in (None, "", "-") and not parsed.dry_run):
        raise UsageError("give one folder or sheet, and a folder to write to: streammerge batch fastq/ -o merged/")
    if parsed.from_shards is not None and parsed.only is None:
        raise UsageError("--from-shards finishes one sample: name it with --only")
    if parsed.summary_only and parsed.only is not None:
        raise UsageError("--summary-only is about every sample, and --only about one: drop one of the two")
    return parsed


class _Messages:
    """What a batch prints while it runs: errors, notices and the progress line."""

    def __init__(self, samples: int, quiet: bool) -> None:
        self._samples, self._quiet = samples, quiet
        self._finished = 0
        self._printed: set[str] = set()

    def observer_for(self, sample: Sample) -> Observer:
        return _SampleObserver(sample, self)

    def finished(self, row: Row) -> None:
        self._finished += 1
        if row.problem:
            console.say(f"error: sample {printable(row.name)}: {row.problem}")
        for notice in row.notices:  # a sample that is skipped gives them only here
            self.notice(printable(row.name), notice)
        self.show()

    def show(self, detail: str = "") -> None:
        if not self._quiet:
            console.show_status(f"{self._finished:,} of {self._samples:,} samples{detail}")

    def listing_notices(self, samples: Sequence[Sample]) -> None:
        """Says how files were chosen, before any is merged."""
        names: dict[str, list[str]] = {}
        for sample in samples:
            for notice in sample.notices:
                names.setdefault(notice, []).append(sample.name)
        for notice, its_names in names.items():
            self._printed.add(notice)
            console.say(f"sample{'s' * (len(its_names) > 1)} {first_few(its_names)}: {notice}")

    def notice(self, name: str, message: str) -> None:
        """Hundreds of samples may give the same one; each has it in its row of the summary."""
        if message not in self._printed:
            self._printed.add(message)
            console.say(f"sample {name}: {message}")


class _SampleObserver(Observer):
    def __init__(self, sample: Sample, messages: _Messages) -> None:
        self._name, self._messages = printable(sample.name), messages

    def notice(self, message: str) -> None:
        self._messages.notice(self._name, message)

    def progress(self, progress: Progress) -> None:
        self._messages.show(f"; {self._name}: {progress_line(progress)}")


def main(arguments: list[str]) -> int:
    parsed, started = _parse(arguments), time.monotonic()
    source, options = parsed.inputs[0], shared.options_of(parsed)
    batch_options = BatchOptions(parsed.output, *(bool(getattr(parsed, name)) for name in BatchOptions._fields[1:]))
    if options.profile is not None and not learns_profile(options):
        read_profile(options.profile)  # a bad one is then one error, not one for each sample
    samples, notices = list_samples(source, parsed.output)
    if parsed.only is not None:
        samples, notices = [_sample_called(parsed.only, samples, source)], []
    for notice in notices:
        console.say(notice)
    messages = _Messages(len(samples), bool(parsed.quiet))
    messages.listing_notices(samples)
    if parsed.dry_run:
        return _dry_run(samples)
    if parsed.from_shards is not None:
        from streammerge.batch.finished import join_shards

        join_shards(samples[0], parsed.from_shards, options, batch_options)
        return 0
    if parsed.summary_only:
        rows, reused, memory = _finished_rows(samples, options, batch_options, messages), 0, 0
    else:
        batch = Batch(samples, options, batch_options, messages.observer_for, messages.finished)
        _run(batch, source)
        rows, reused, memory = batch.rows, batch.reused, batch.peak_memory
    closing = f"{time.monotonic() - started:.2f} s" + (f", peak memory {format_size(memory)}." if memory else ".")
    if parsed.only is None:
        write_summary(batch_options.folder, rows, notices, options)
        closing += f" See {printable(summary_files(batch_options.folder)[1])}"
    if not parsed.quiet:
        console.write("\n".join([*_summary(rows, reused), closing]) + "\n")
    return int(any(row.problem for row in rows))


def list_samples(source: str, output: str | None) -> Listing:
    if os.path.isdir(source):
        from streammerge.batch.folder import list_folder

        return list_folder(source, output or source)
    from streammerge.batch.sheet import read_sheet

    return read_sheet(source)


def _sample_called(name: str, samples: Sequence[Sample], source: str) -> Sample:
    for sample in samples:
        if name in (sample.name, sample.prefix):
            if sample.problem:
                raise InputError(f"sample {printable(sample.name)}: {sample.problem}")
            return sample
    raise UsageError(f"{printable(source)} has no sample '{printable(name)}': --dry-run lists those that it has")


def _dry_run(samples: Sequence[Sample]) -> int:
    from streammerge.batch.dry_run import dry_run_table

    for sample in samples:
        if sample.problem:
            console.say(f"error: sample {printable(sample.name)}: {sample.problem}")
    write_whole(STANDARD_STREAM, dry_run_table(samples, os.isatty(1)).encode(errors="surrogateescape"))
    return int(any(sample.problem for sample in samples))


def _finished_rows(
    samples: Sequence[Sample], options: Options, batch_options: BatchOptions, messages: _Messages
) -> list[Row]:
    from streammerge.batch.finished import finished_row

    rows = [finished_row(sample, options, batch_options) for sample in samples]
    for row in rows:
        messages.finished(row)
    return rows


def _run(batch: Batch, source: str) -> None:
    batch.prepare(source)
    if batch.pending:
        engine = batch.start_engine(should_fork(owns_process=True), console.say)
        try:
            console.run_loop(batch.run(engine))
        finally:
            engine.close()


def _summary(rows: Sequence[Row], reused: int) -> list[str]:
    odd = [(row.name, remarks) for row, remarks in zip(rows, find_outliers(rows), strict=True) if remarks]
    lines = [headline(rows), *(f"  {printable(name)}: {'; '.join(remarks.values())}" for name, remarks in odd[:_NAMED])]
    if len(odd) > _NAMED:
        lines.append(f"  and {len(odd) - _NAMED:,} more to check")
    lines += _finding_lines(rows)
    if reused:
        lines.append(f"Skipped {counted(reused, 'sample')} that an earlier run finished (--force redoes them).")
    return lines


def _finding_lines(rows: Sequence[Row]) -> list[str]:
    """Each kind of finding once, in the words for the first sample that has it."""
    kinds: dict[str, tuple[str, list[str]]] = {}
    for row in rows:
        for finding in row.findings_beyond_notices:
            words = f"{printable(row.name)}: {finding.cause} {finding.remedy}"
            kinds.setdefault(finding.code, (words, []))[1].append(row.name)
    lines = [
        f"  {words} Likewise {first_few(names[1:])}." if names[1:] else f"  {words}" for words, names in kinds.values()
    ]
    more = [f"  and {counted(len(lines) - _NAMED, 'more finding')}"] if len(lines) > _NAMED else []
    return lines[:_NAMED] + more
