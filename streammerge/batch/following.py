"""Merges a folder's samples while it is being filled.

No file shows that a sample is whole: it may be cut between two records, and a lane may come later. So a sample is
merged provisionally once its files stand still, and its outputs are deleted if they change. When the folder is
finished, an ordinary batch skips those samples and marks them complete, and merges or fails the rest.
"""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable, Mapping, Sequence

from streammerge.batch import state
from streammerge.batch.finding.folder import find_samples
from streammerge.batch.finding.folder_files import is_inside
from streammerge.batch.folder_watch import STILL_SECONDS, FolderWatch, look_unfinished, size_and_time
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import JSON, BatchOptions, all_outputs, job_for
from streammerge.batch.runner import Batch
from streammerge.batch.samples import Sample
from streammerge.batch.summary_page import Stage, write_summary
from streammerge.batch.summary_table import Row, failed_row, row_of
from streammerge.batch.trust import verified_for_rerun
from streammerge.errors import InputError, OutputError
from streammerge.options import Options
from streammerge.run.passes import Progress
from streammerge.run.sample import Observer

# A pause is this many times the CPU time of the look before it, within these limits in seconds.
_PAUSE_FACTOR, _SHORTEST_PAUSE, _LONGEST_PAUSE = 50, 0.25, 20.0
_SUMMARY_PAUSE_FACTOR = 10
_GROWING = "Its files are still being written."


@dataclasses.dataclass
class _Followed:
    """A sample, with its files as they were last seen."""

    sample: Sample
    stamps: list[tuple[int, int] | None]
    row: Row  # its problem says what is waited for
    seen_at: float
    is_tried: bool = False
    seconds: float = 0  # that the last try at this sample took

    @property
    def is_ready(self) -> bool:
        """Each try starts from the first read, so a large sample whose writer often pauses is given longer."""
        return not self.is_tried and time.monotonic() - self.seen_at >= max(2 * self.seconds, STILL_SECONDS)


class Follower(Observer):
    """`run` runs a prepared batch, and `show` is given the rows and notices that the summary holds.

    `explain` is given the reasons for merging samples again.
    """

    def __init__(
        self,
        folder: str,
        options: Options,
        batch_options: BatchOptions,
        watch: FolderWatch,
        run: Callable[[Batch], None],
        show: Callable[[Sequence[Row], Sequence[str]], None],
        explain: Callable[[Mapping[str, str]], None],
    ) -> None:
        self._folder, self._options, self._batch_options = folder, options, batch_options
        self._watch, self._run, self._show, self._explain = watch, run, show, explain
        self._inputs = Inputs(folder, [], options)
        self._followed: dict[str, _Followed] = {}
        self._notices: list[str] = []
        self._is_listed = False
        self._summarised: tuple[list[Row], list[str]] | None = None
        self._next_summary = 0.0
        self.merged: set[str] = set()  # the samples whose outputs this run has written

    def wait_for_folder(self) -> None:
        """Where OUT lies inside it. Making OUT would make the folder too, which its writer may then refuse to use."""
        while is_inside(self._batch_options.folder, self._folder) and not os.path.isdir(self._folder):
            self._watch.look()
            if self._watch.has_ended:
                find_samples(self._folder, self._folder)  # raises, unless the folder has just come
            time.sleep(_SHORTEST_PAUSE)

    def follow(self) -> None:
        """Returns when the folder is finished."""
        while True:
            started = time.process_time()
            if self._watch.look() or not self._is_listed:
                self._list()
            pause = _PAUSE_FACTOR * (time.process_time() - started)
            self._summarise()
            if self._watch.has_ended:
                return
            if ready := [each for each in self._followed.values() if each.is_ready]:
                self._merge(ready)
            else:
                time.sleep(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def note_stop(self) -> None:
        """Leaves a summary that does not claim to be current."""
        with contextlib.suppress(OutputError):  # the reason for stopping matters more
            write_summary(self._batch_options.folder, self._rows(), self._notices, self._options, Stage.STOPPED)

    def progress(self, progress: Progress) -> None:
        self._summarise()

    def _list(self) -> None:
        try:
            samples, _ = find_samples(self._folder, self._batch_options.folder)
        except InputError as error:  # a folder may be renamed, or get its permissions, at any time
            self._is_listed = False
            self._notices = [str(error)] if isinstance(error.__cause__, PermissionError) else []
            return
        self._is_listed, self._notices = True, []
        self._inputs = Inputs(self._folder, samples, self._options)
        if not self._followed:  # a run that was stopped may have left some
            self._explain(state.withdraw_outdated(self._folder, samples, self._options, self._batch_options))
        for name in self._followed.keys() - {sample.name for sample in samples}:
            self._withdraw(self._followed[name].sample)
        self._followed = {sample.name: self._updated(sample) for sample in samples}

    def _updated(self, sample: Sample) -> _Followed:
        stamps, older = list(map(size_and_time, sample.inputs)), self._followed.get(sample.name)
        if older and (older.sample, older.stamps) == (sample, stamps):
            return older
        new = _Followed(sample, stamps, failed_row(sample, _GROWING), time.monotonic())
        new.seconds = older.seconds if older else 0
        may_skip = not sample.problem and (sample.name in self.merged or not self._batch_options.force)
        job, report = job_for(sample, self._options, self._batch_options), self._batch_options.path(sample, JSON)
        with contextlib.suppress(InputError):
            if may_skip:
                new.row, new.is_tried = row_of(sample, verified_for_rerun(report, job).statistics, job.options), True
        if not new.is_tried:
            self._withdraw(sample)
        return new

    def _withdraw(self, sample: Sample) -> None:
        state.withdraw(self._batch_options.path(sample, JSON), self._inputs)
        self.merged.discard(sample.name)

    def _merge(self, ready: Sequence[_Followed]) -> None:
        samples = []
        for each in ready:
            each.is_tried = True
            if each.sample.problem or not look_unfinished(each.sample.inputs):
                samples.append(each.sample)
        started: dict[str, float] = {}

        def observer_for(sample: Sample) -> Observer:
            started[sample.name] = time.monotonic()
            return self

        def on_finished(row: Row) -> None:
            followed = self._followed[row.name]
            followed.row = row
            if row.name in started:
                followed.seconds = time.monotonic() - started[row.name]
            if row.problem:
                self._withdraw(followed.sample)
                followed.row = failed_row(followed.sample, f"Its files seem unfinished. If they are not: {row.problem}")
            elif row.name in started:
                self.merged.add(row.name)
            self._summarise()

        options, batch_options = self._options, self._batch_options
        self._inputs.refuse_overwriting(all_outputs(samples, options, batch_options))
        batch = Batch(samples, options, batch_options, self._inputs, observer_for, on_finished, provisional=True)
        batch.prepare()
        self._run(batch)

    def _rows(self) -> list[Row]:
        return [each.row for each in self._followed.values()]

    def _summarise(self) -> None:
        """With thousands of samples that is slow, so it then takes a small share of the time at most."""
        if time.monotonic() < self._next_summary:
            return
        started, content = time.process_time(), (self._rows(), self._notices)
        if content != self._summarised:
            with contextlib.suppress(OutputError):  # a failed refresh must not stop the run
                write_summary(self._batch_options.folder, *content, self._options, Stage.FOLLOWING)
                self._summarised = content
        self._show(*content)
        self._next_summary = time.monotonic() + _SUMMARY_PAUSE_FACTOR * (time.process_time() - started)
