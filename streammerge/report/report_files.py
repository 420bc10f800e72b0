"""Writes the report files that the options ask for, during a run and at its end."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Self

from streammerge.errors import OutputError, ReportError, StreamMergeError, printable
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.file_names import multiqc_prefix
from streammerge.files.sinks import Sink, packed_for, write_whole
from streammerge.limits import shortage_behind
from streammerge.messages import MAIN_NAMES, FlagNames, worded
from streammerge.options import Options, Path
from streammerge.report.statistics import Statistics
from streammerge.stream.threads import InLoop, StreamThread

_MULTIQC_KINDS = ("general", "outcomes", "lengths")


def _files_by_kind(options: Options, sample: str) -> dict[str, Path]:
    wanted = {"json": options.json, "html": options.html, "histogram": options.histogram}
    if options.multiqc is not None:
        stem = multiqc_prefix(sample)
        for kind in _MULTIQC_KINDS:
            wanted[kind] = os.path.join(options.multiqc, f"{stem}_streammerge_{kind}_mqc.json")
    return {kind: file for kind, file in wanted.items() if file is not None}


def report_files(options: Options, sample: str) -> list[Path]:
    return list(_files_by_kind(options, sample).values())


def wants_survey(options: Options) -> bool:
    return any(file is not None for file in (options.json, options.html, options.multiqc))


def make_folder(folder: Path) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        name = paths.name_of(folder)
        raise OutputError(f"cannot make the folder {name}: {error.strerror}. Check its name and permissions.") from None


class ReportFiles:
    """Entering opens every report, so that a bad name stops the run before it starts. Leaving puts them in place.

    If `atomic`, the run can be repeated, and a failure leaves older reports as they were. If not, they say "failed".
    A fault in a report never stops the run. Leaving removes that report, and then raises a `ReportError`.
    """

    def __init__(self, options: Options, sample: str, atomic: bool, names: FlagNames = MAIN_NAMES) -> None:
        self._options, self._sample, self._atomic, self._names = options, sample, atomic, names
        self._files = _files_by_kind(options, sample)
        self._sinks: dict[str, Sink] = {}
        self._older: dict[str, bytes | None] = {}  # what each refreshed file held before the run
        self._finished: set[str] = set()
        self._faults: dict[str, str] = {}  # what failed, and why
        self._at_failure = Statistics()
        self.wants_survey = wants_survey(options)

    def __enter__(self) -> Self:
        if self._options.multiqc is not None:
            make_folder(self._options.multiqc)
        with contextlib.ExitStack() as stack:
            for kind, file in self._files.items():
                self._sinks[kind] = stack.enter_context(contextlib.closing(Sink(file, atomic=True)))
            self._close = stack.pop_all().close
        # A pipe or a device gets one report, at the end.
        self._replaceable = [kind for kind in ("json", "html") if kind in self._sinks and self._sinks[kind].is_atomic]
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            if error is None:
                self._commit()
        finally:
            self._close()
        if error is not None:
            self._restore() if self._atomic else self._report_failure(error)
        elif self._faults:
            cause = next(iter(self._faults.values()))
            raise ReportError(f"the reads are complete, but {' and '.join(self._faults)} failed: {cause}")

    @contextlib.contextmanager
    def guard(self, what: str) -> Iterator[None]:
        """Keep any fault in making `what` until the reads are in place."""
        try:
            yield
        except Exception as error:
            self._faults.setdefault(what, _describe(error))

    def _name(self, kind: str) -> str:
        return f"the report {paths.name_of(self._files[kind], writing=True)}"

    @property
    def is_live(self) -> bool:
        return bool(self._live_kinds())

    def _live_kinds(self) -> list[str]:
        return [kind for kind in self._replaceable if kind == "json" or self._options.follow]

    def refresh(self, statistics: Statistics, learning: int | None = None) -> None:
        """`learning` is the number of pairs that have come, while a profile is being learnt."""
        for kind in self._live_kinds():
            with self.guard(f"a refresh of {self._name(kind)}"):
                if self._atomic and kind not in self._older:
                    self._older[kind] = _content_of(self._files[kind])
                write_whole(self._files[kind], self._render(kind, statistics, "running", learning=learning))

    async def finish(self, statistics: Statistics) -> None:
        self._at_failure = statistics
        for kind, sink in self._sinks.items():
            with self.guard(self._name(kind)):
                await _write_aside(sink, self._render(kind, statistics, "complete"))
                sink.finish()
                self._finished.add(kind)

    def fail(self, statistics: Statistics) -> None:
        """Note how far the run got."""
        self._at_failure = statistics

    def _commit(self) -> None:
        for kind, sink in self._sinks.items():
            if kind in self._finished:
                with self.guard(self._name(kind)):
                    sink.commit()
                    continue
            if sink.is_atomic:
                _withdraw(self._files[kind])

    def _restore(self) -> None:
        for kind, content in self._older.items():
            with self.guard(self._name(kind)):
                _withdraw(self._files[kind]) if content is None else write_whole(self._files[kind], content)

    def _report_failure(self, error: BaseException) -> None:
        error = shortage_behind(error) or error
        message = worded(error, self._names) if isinstance(error, StreamMergeError) else "the run was stopped"
        for kind in self._replaceable:
            with self.guard(self._name(kind)):
                write_whole(self._files[kind], self._render(kind, self._at_failure, "failed", message))
                continue
            _withdraw(self._files[kind])

    def _render(
        self, kind: str, statistics: Statistics, status: str, error: str | None = None, learning: int | None = None
    ) -> bytes:
        from streammerge.report import json_report, multiqc

        report = json_report.Report(statistics, self._options, self._sample, status, error, learning, self._names)
        if kind == "html":
            from streammerge.report.html.run_page import run_page

            return packed_for(self._files[kind], run_page(report).encode())
        renderers: dict[str, Callable[[json_report.Report], str]] = {
            "json": json_report.json_report,
            "histogram": json_report.length_table,
            "general": multiqc.general,
            "outcomes": multiqc.outcomes,
            "lengths": multiqc.lengths,
        }
        return packed_for(self._files[kind], renderers[kind](report).encode())


async def _write_aside(sink: Sink, content: bytes) -> None:
    """Write a report. A pipe gets a thread, so that a signal still ends a run that waits for its reader."""
    with contextlib.closing(Alarm()) as alarm:
        thread = InLoop() if sink.is_atomic else StreamThread()
        try:
            await thread.call(sink.write, content, alarm)
        finally:
            alarm.sound()
            await StreamThread.finish([thread])


def _describe(error: Exception) -> str:
    foreseen = shortage_behind(error) or error
    if isinstance(foreseen, StreamMergeError):
        return str(foreseen)
    return f"{printable(repr(error), 200)}. Please report this."


def _withdraw(file: Path) -> None:
    """Remove a report that is not this run's. In a folder that cannot be written, empty it."""
    with contextlib.suppress(OSError):
        try:
            os.unlink(os.path.realpath(file))
        except OSError:
            os.truncate(file, 0)


def _content_of(file: Path) -> bytes | None:
    try:
        with open(file, "rb", buffering=8192) as opened:
            return opened.read()
    except FileNotFoundError:
        return None
