"""Runs a batch for the command, with its progress line, its errors and its summary."""

import time

from streammerge.batch.jobs import Wishes
from streammerge.batch.listing import list_samples
from streammerge.batch.overview import Row, find_outliers, overview_files
from streammerge.batch.page import headline, write_overview
from streammerge.batch.runner import Batch
from streammerge.batch.samples import Sample
from streammerge.cli import console
from streammerge.cli.running import progress_line
from streammerge.errors import printable
from streammerge.options import Options
from streammerge.profile import read_profile
from streammerge.report.wording import counted
from streammerge.run.sample import Observer, Progress
from streammerge.sizes import format_size
from streammerge.stream.pool import should_fork

_NAMED = 5  # outliers in the summary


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


def execute_batch(source: str, options: Options, wishes: Wishes, quiet: bool) -> int:
    started, memory = time.monotonic(), ""
    if options.profile is not None and not options._learns_profile:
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
