"""streammerge batch DIR|SHEET -o OUT"""

import time

from streammerge.batch.jobs import Wishes
from streammerge.batch.listing import list_samples
from streammerge.batch.runner import Batch
from streammerge.batch.samples import Sample
from streammerge.batch.summary_page import headline, write_overview
from streammerge.batch.summary_table import Row, find_outliers, overview_files
from streammerge.chemistry.profile import read_profile
from streammerge.cli import arguments as shared
from streammerge.cli import console
from streammerge.cli.arguments import Flag, Parser
from streammerge.cli.running import progress_line
from streammerge.errors import UsageError, printable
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
    Flag("--force", None, "run finished samples again"),
)
_REPORTS = (
    Flag("--full-reports", None, "a page for each sample, with its errors and adapters", everyday=True),
    Flag("--multiqc", "DIR", "files for MultiQC"),
)
_NAMED = 5  # outliers in the summary


def parse(arguments: list[str]) -> tuple[str, Options, Wishes, bool]:
    """The folder or sheet, what is to be done with it, and whether quietly."""
    parser = Parser("batch", "DIR|SHEET -o OUT [options]", _DESCRIPTION, arguments)
    parser.add_inputs()
    parser.add_flags("output", *_OUTPUT, *(flag for flag in shared.OUTPUT if flag.names == "--compression-level"))
    parser.add_flags("merging", *shared.MERGING, *shared.JOINING)
    parser.add_flags("k-mers", *shared.KMERS)
    parser.add_flags("filters", *shared.FILTERS)
    parser.add_flags("input", *shared.INPUT)
    parser.add_flags("resources", *shared.RESOURCES)
    parser.add_flags("reports", *_REPORTS, shared.QUIET)
    parsed = parser.parse_intermixed_args(arguments)
    if len(parsed.inputs) != 1 or parsed.output in (None, "", "-"):
        raise UsageError("give one folder or sheet, and a folder to write to: streammerge batch fastq/ -o merged/")
    wishes = Wishes(parsed.output, *(bool(getattr(parsed, name)) for name in Wishes._fields[1:]))
    return parsed.inputs[0], shared.options_of(parsed), wishes, bool(parsed.quiet)


class _Narrator:
    def __init__(self, samples: int, quiet: bool) -> None:
        self._samples, self._quiet = samples, quiet
        self._settled = 0
        self._said: set[str] = set()

    def tell(self, row: Row) -> None:
        self._settled += 1
        if row.problem:
            console.say(f"error: sample {printable(row.name)}: {row.problem}")
        self.show()

    def show(self, detail: str = "") -> None:
        if not self._quiet:
            console.show_status(f"{self._settled:,} of {self._samples:,} samples{detail}")

    def notice(self, name: str, message: str) -> None:
        """Hundreds of samples may give the same one; each has it in its JSON."""
        if message not in self._said:
            self._said.add(message)
            console.say(f"sample {name}: {message}")


class _SampleObserver(Observer):
    def __init__(self, sample: Sample, narrator: _Narrator) -> None:
        self._name, self._narrator = printable(sample.name), narrator

    def notice(self, message: str) -> None:
        self._narrator.notice(self._name, message)

    def progress(self, progress: Progress) -> None:
        self._narrator.show(f"; {self._name}: {progress_line(progress)}")


def main(arguments: list[str]) -> int:
    source, options, wishes, quiet = parse(arguments)
    started, memory = time.monotonic(), ""
    if options.profile is not None and not learns_profile(options):
        read_profile(options.profile)  # a bad one is then one error, not one for each sample
    samples, notices = list_samples(source, wishes.folder)
    for notice in notices:
        console.say(notice)
    narrator = _Narrator(len(samples), quiet)
    batch = Batch(samples, options, wishes, lambda sample: _SampleObserver(sample, narrator), narrator.tell)
    batch.prepare(source)
    if batch.pending:
        engine = batch.start_engine(should_fork(owns_process=True), console.say)
        try:
            console.run_loop(batch.run(engine))
            memory = f", peak memory {format_size(batch.peak_memory)}"
        finally:
            engine.close()
    write_overview(wishes.folder, batch.rows, notices, options)
    if not quiet:
        page = printable(overview_files(wishes.folder)[1])
        lines = [*_summary(batch), f"{time.monotonic() - started:.2f} s{memory}. See {page}"]
        console.write("\n".join(lines) + "\n")
    return int(any(row.problem for row in batch.rows))


def _summary(batch: Batch) -> list[str]:
    rows = batch.rows
    odd = [(row.name, remarks) for row, remarks in zip(rows, find_outliers(rows), strict=True) if remarks]
    lines = [headline(rows), *(f"  {printable(name)}: {'; '.join(remarks.values())}" for name, remarks in odd[:_NAMED])]
    if len(odd) > _NAMED:
        lines.append(f"  and {len(odd) - _NAMED:,} more unlike the rest")
    if batch.reused:
        lines.append(f"Skipped {counted(batch.reused, 'sample')} that an earlier run finished (--force redoes them).")
    return lines
