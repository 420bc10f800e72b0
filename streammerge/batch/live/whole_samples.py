"""Follows a folder with options that need each sample whole, and so cannot merge reads as they come."""

import time
from collections.abc import Callable, Sequence

from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import BatchOptions, all_outputs
from streammerge.batch.live.board import Board
from streammerge.batch.live.lanes import State, states_of
from streammerge.batch.live.listing import FollowedFolder
from streammerge.batch.runner import Batch
from streammerge.batch.samples import Sample
from streammerge.batch.summary_table import Row, failed_row
from streammerge.options import Options
from streammerge.run.passes import Progress
from streammerge.run.sample import Observer

_PAUSE, _STILL_SECONDS = 0.25, 2.0


class WholeSampleFollower(Observer):
    """The samples wait for the folder's end. If none was named, each is merged whenever its files have stood still.

    `run` runs a prepared batch, and `reason` says what needs the whole sample.
    """

    def __init__(
        self, options: Options, batch: BatchOptions, board: Board, reason: str, run: Callable[[Batch], None] | None
    ) -> None:
        self._options, self._batch, self._board, self._run = options, batch, board, run
        when = "its files stand still" if run else "the folder is finished"
        self._waiting = f"It is merged when {when}, because {reason} needs the whole sample."
        self._samples: Sequence[Sample] = ()
        self._rows: dict[str, Row] = {}
        self._seen: dict[str, tuple[list[State], float]] = {}  # each sample's files, and when it may be merged

    def follow(self, folder: FollowedFolder) -> None:
        self._board.content = lambda: (list(map(self._row_of, self._samples)), folder.notices)
        while not folder.watch.has_ended:
            if (samples := folder.look()) is not None:
                self._samples = samples
            self._board.refresh()
            if self._run and (ready := list(filter(self._is_ready, self._samples))):
                self._merge(folder.path, ready, self._run)
            time.sleep(_PAUSE)

    def progress(self, progress: Progress) -> None:
        self._board.refresh()

    def _row_of(self, sample: Sample) -> Row:
        return self._rows.get(sample.name) or failed_row(sample, sample.problem or self._waiting)

    def _is_ready(self, sample: Sample) -> bool:
        states, now = states_of(sample.inputs), time.monotonic()
        if sample.name not in self._seen or self._seen[sample.name][0] != states:
            self._seen[sample.name] = states, now + _STILL_SECONDS
        return not sample.problem and now >= self._seen[sample.name][1] and all(each and each[1] for each in states)

    def _merge(self, source: str, ready: Sequence[Sample], run: Callable[[Batch], None]) -> None:
        def on_finished(row: Row) -> None:
            self._seen[row.name] = self._seen[row.name][0], float("inf")
            if not row.problem or row.name not in self._rows or self._rows[row.name].problem:
                self._rows[row.name] = row
            self._board.refresh()

        inputs = Inputs(source, self._samples, self._options)
        inputs.refuse_overwriting(all_outputs(ready, self._options, self._batch))
        batch = Batch(ready, self._options, self._batch, inputs, lambda _: self, on_finished, provisional=True)
        batch.prepare()
        run(batch)
