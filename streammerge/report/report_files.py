"""Writes the report files that the options ask for, during a run and at its end."""

import contextlib
import os
from collections.abc import Callable
from typing import Self

from streammerge.errors import OutputError, StreamMergeError
from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.file_names import multiqc_prefix
from streammerge.files.sinks import Sink, packed_for, write_whole
from streammerge.options import Options, Path
from streammerge.report.statistics import Statistics
from streammerge.stream.threads import StreamThread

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


def make_folder(folder: Path) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        name = paths.name_of(folder)
        raise OutputError(f"cannot make the folder {name}: {error.strerror}. Check its name and permissions.") from None


class ReportFiles:
    """Entering opens every report, so that a bad name stops the run before it starts. Leaving puts them in place.

    If `atomic`, the run can be repeated, and a failure leaves older reports as they were. If not, they say "failed".
    """

    def __init__(self, options: Options, sample: str, atomic: bool) -> None:
        self._options, self._sample, self._atomic = options, sample, atomic
        self._files = _files_by_kind(options, sample)
        self._sinks: dict[str, Sink] = {}
        self._older: dict[str, bytes | None] = {}  # what each refreshed file held before the run
        self._at_failure = Statistics()
        self.wants_survey = any(kind in self._files for kind in ("json", "html", "general"))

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
                for sink in self._sinks.values():
                    sink.commit()
        finally:
            self._close()
        if error is not None:
            with contextlib.suppress(OSError, OutputError):  # report the run's own error, not this one
                self._restore() if self._atomic else self._report_failure(error)

    @property
    def is_live(self) -> bool:
        return bool(self._live_kinds())

    def _live_kinds(self) -> list[str]:
        return [kind for kind in self._replaceable if kind == "json" or self._options.follow]

    def refresh(self, statistics: Statistics) -> None:
        for kind in self._live_kinds():
            with contextlib.suppress(OSError, OutputError):  # a failed refresh must not stop the run
                if self._atomic and kind not in self._older:
                    self._older[kind] = _content_of(self._files[kind])
                write_whole(self._files[kind], self._render(kind, statistics, "running"))

    async def finish(self, statistics: Statistics) -> None:
        self._at_failure = statistics
        for kind, sink in self._sinks.items():
            await _write_aside(sink, self._render(kind, statistics, "complete"))
            sink.finish()

    def fail(self, statistics: Statistics | None) -> None:
        """Note how far the run got."""
        self._at_failure = statistics or self._at_failure

    def _restore(self) -> None:
        for kind, content in self._older.items():
            if content is None:
                os.unlink(os.path.realpath(self._files[kind]))
            else:
                write_whole(self._files[kind], content)

    def _report_failure(self, error: BaseException) -> None:
        message = str(error) if isinstance(error, StreamMergeError) else "the run was stopped"
        for kind in self._replaceable:
            write_whole(self._files[kind], self._render(kind, self._at_failure, "failed", message))

    def _render(self, kind: str, statistics: Statistics, status: str, error: str | None = None) -> bytes:
        from streammerge.report import json_report, multiqc

        report = json_report.Report(statistics, self._options, self._sample, status, error)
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
    """In a thread, so that a signal still ends a run whose report waits for a pipe's reader."""
    with contextlib.closing(Alarm()) as alarm:
        thread = StreamThread()
        try:
            await thread.call(sink.write, content, alarm)
        finally:
            alarm.sound()
            await StreamThread.finish([thread])


def _content_of(file: Path) -> bytes | None:
    try:
        with open(file, "rb", buffering=8192) as opened:
            return opened.read()
    except FileNotFoundError:
        return None
