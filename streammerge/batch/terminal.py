"""What a batch prints on the terminal: errors, notices, the progress line and the closing summary."""

from collections.abc import Callable, Mapping, Sequence

from streammerge import console
from streammerge.batch.samples import Sample, first_few
from streammerge.batch.summary_page import headline
from streammerge.batch.summary_table import Row, find_outliers
from streammerge.batch.watch_page import so_far
from streammerge.errors import printable
from streammerge.report.wording import counted
from streammerge.run.foreground import progress_line
from streammerge.run.passes import Progress
from streammerge.run.sample import Observer

_NAMED = 5  # samples, kinds of finding, and reasons for merging again


class Messages:
    """What a batch prints while it runs: errors, notices and the progress line."""

    def __init__(self, quiet: bool, target: int | None = None) -> None:
        self.on_progress: Callable[[], None] = lambda: None
        self._quiet, self._target = quiet, target
        self._samples = self._finished = 0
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
        self.on_progress()
        if not self._quiet:
            console.show_status(f"{self._finished:,} of {self._samples:,} samples{detail}")

    def following(self, rows: Sequence[Row], notices: Sequence[str]) -> None:
        for notice in notices:
            self.say_once(notice)
        if not self._quiet:
            console.show_status(so_far(rows, self._target))

    def say_once(self, message: str) -> None:
        if message not in self._printed:
            self._printed.add(message)
            console.say(message)

    def listed(self, samples: Sequence[Sample], notices: Sequence[str]) -> None:
        """Says how files were chosen, before any is merged."""
        self._samples = len(samples)
        for notice in notices:
            console.say(notice)
        names: dict[str, list[str]] = {}
        for sample in samples:
            for notice in sample.notices:
                names.setdefault(notice, []).append(sample.name)
        for notice, its_names in names.items():
            self._printed.add(notice)
            console.say(f"sample{'s' * (len(its_names) > 1)} {first_few(its_names)}: {notice}")

    def outdated(self, reasons: Mapping[str, str]) -> None:
        """Says why samples that have reports are merged again."""
        names: dict[str, list[str]] = {}
        for name, reason in reasons.items():
            names.setdefault(reason, []).append(name)
        groups = list(names.items())
        for reason, its_names in groups[:_NAMED]:
            self.say_once(f"merging {first_few(its_names)} again, as the report is out of date: {reason}.")
        if others := sum(len(its_names) for _, its_names in groups[_NAMED:]):
            self.say_once(f"merging {counted(others, 'more sample')} again, for reasons like these.")

    def notice(self, name: str, message: str) -> None:
        """Hundreds of samples may give the same one; each has it in its row of the summary."""
        if message not in self._printed:
            self._printed.add(message)
            console.say(f"sample {name}: {message}")


class _SampleObserver(Observer):
    def __init__(self, sample: Sample, messages: Messages) -> None:
        self._name, self._messages = printable(sample.name), messages

    def notice(self, message: str) -> None:
        self._messages.notice(self._name, message)

    def progress(self, progress: Progress) -> None:
        self._messages.show(f"; {self._name}: {progress_line(progress)}")


def closing_summary(rows: Sequence[Row], reused: int) -> list[str]:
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
