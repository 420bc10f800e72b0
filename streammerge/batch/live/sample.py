"""A sample whose files are growing. In each of its turns it merges what has arrived, and reports."""

import contextlib
import dataclasses
import math
import os
import time
from collections.abc import Sequence

from streammerge.batch import state
from streammerge.batch.growth import Point, with_point
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import JSON, BatchOptions, job_for
from streammerge.batch.live.lanes import Lane, Turn
from streammerge.batch.live.outputs import GrowingOutputs
from streammerge.batch.live.stations import Room, Station
from streammerge.batch.live.store import Store, finished_pairs
from streammerge.batch.records import Origin, UnusableReport
from streammerge.batch.samples import Sample
from streammerge.batch.summary_table import Row, failed_row, row_of
from streammerge.batch.trust import verified_for_rerun
from streammerge.errors import InputError, OutputError, StreamMergeError
from streammerge.files import paths
from streammerge.messages import worded
from streammerge.options import Options
from streammerge.report.findings.diagnosis import input_faults
from streammerge.report.statistics import Statistics, with_missing_primers
from streammerge.report.trimming import MissingPrimers
from streammerge.run.totals import RunTotals
from streammerge.run.watches import Watches
from streammerge.stream.pipeline import Pass
from streammerge.stream.ring import Slot

_NO_READS = "No reads have come yet."
_IDLE_SECONDS = 5.0  # after which a lane gives up its reader, if others want the room


@dataclasses.dataclass
class Setting:
    """What all of a folder's samples share."""

    options: Options
    batch: BatchOptions
    recipe: Origin  # without a sample or inputs
    room: Room
    inputs: Inputs  # as they were last listed


class LiveSample:
    def __init__(self, sample: Sample, setting: Setting) -> None:
        self.sample, self.setting = sample, setting
        self.job = job_for(sample, setting.options, setting.batch)
        self.lanes: list[Lane] = []
        self.outputs: GrowingOutputs | None = None  # until it has reads
        self.store = self._store(is_hidden=False)
        self.has_merged = False  # in this run
        self.outdated: str | None = None  # why an older report was of no use
        self.is_finished = False  # an earlier run merged its files as they are now
        self._counts: Statistics | None = None  # held only while a lane is open
        self._growth: list[Point] = []
        self._watches = Watches(self.job)
        self._older_pairs = 0
        self._trouble: str | None = None
        self._row = failed_row(sample, _NO_READS)
        if not setting.batch.force and not self._carry_on() and not sample.problem:
            self._take_finished()
        self.update(sample)

    def _store(self, is_hidden: bool) -> Store:
        return Store(self.sample, self.job, self.setting.batch, self.setting.recipe, is_hidden)

    @property
    def report(self) -> str:
        return self.setting.batch.path(self.sample, JSON)

    def _carry_on(self) -> bool:
        """Go on from where an earlier run was stopped, if every lane that it read is still this sample's."""
        parts = {tuple(map(os.path.abspath, part)): part for part in self.sample.parts}
        for store in (self.store, self._store(is_hidden=True)):
            if (record := store.stored()) and (live := record.live):
                with contextlib.suppress(LookupError, TypeError, ValueError):
                    lanes = [Lane.from_dict(each, parts) for each in live["lanes"] if each["pairs"]]
                    growth = [Point(*each) for each in live["growth"]]
                    self.outputs = GrowingOutputs(self.job, store.files, live["outputs"])
                    self.store, self.lanes, self._growth = store, lanes, growth
                    self._older_pairs = finished_pairs(self.report) or 0
                    self._row = row_of(self.sample, record.statistics, self.job.options)
                    return True
        return False

    def _take_finished(self) -> None:
        lanes = _lanes_of(self.sample.parts)
        for lane in lanes:
            lane.pass_over()
        try:
            self._row = row_of(self.sample, verified_for_rerun(self.report, self.job).statistics, self.job.options)
            self.lanes, self.is_finished = lanes, True
        except InputError as error:
            self.outdated = error.reason if isinstance(error, UnusableReport) else None

    @property
    def row(self) -> Row:
        troubles = self.sample.problem, self._trouble, *(lane.trouble for lane in self.lanes)
        trouble = next(filter(None, troubles), None)
        row = self._row._replace(name=self.sample.name, parts=self.sample.parts)
        if row.problem:
            return row._replace(problem=trouble or row.problem)
        return row._replace(trouble=trouble, growth=self._growth)

    @property
    def pairs(self) -> int:
        return sum(lane.pairs for lane in self.lanes)

    @property
    def begun_parts(self) -> set[tuple[str, ...]]:
        """The files of the lanes whose reads are in its outputs."""
        return {lane.files for lane in self.lanes if lane.pairs or self.is_finished}

    def update(self, sample: Sample) -> None:
        """Take a new listing of the sample, which has all its `begun_parts`. Its name may have changed."""
        is_renamed, self.sample = sample.name != self.sample.name, sample
        self.job = job_for(sample, self.setting.options, self.setting.batch)
        if sample.sound_parts:
            known = {lane.files for lane in self.lanes}
            number = max((lane.number + 1 for lane in self.lanes), default=0)
            for lane in [lane for lane in self.lanes if lane.files not in sample.parts and not lane.pairs]:
                lane.close(self.setting.room)
                self.lanes.remove(lane)
            self.lanes += _lanes_of([part for part in sample.sound_parts if part not in known], number)
        if is_renamed and self.outputs and (counts := self.counts()):
            self._move(self._store(self._hides_new_reads()), counts)
        elif is_renamed:
            self.start_again()

    def start_again(self) -> None:
        """Withdraw what was merged, and go back to the start of the files."""
        self.close()
        if self.outputs:
            state.withdraw(self.store.report, self.setting.inputs)
            self._row = failed_row(self.sample, _NO_READS)
        self.lanes = _lanes_of(self.sample.sound_parts)
        self.outputs, self._growth, self._watches, self.is_finished = None, [], Watches(self.job), False

    def close(self) -> None:
        for lane in self.lanes:
            lane.close(self.setting.room)
        self._counts = None

    def close_idle_lanes(self) -> None:
        for lane in self.lanes:
            if time.monotonic() - lane.grew_at > _IDLE_SECONDS and not lane.has_work:
                lane.close(self.setting.room)
        self._counts = self._counts if any(lane.reader for lane in self.lanes) else None

    def due_lanes(self, is_last: bool, rest: float) -> list[Lane]:
        """A lane without a reader waits `rest` times as long as it takes to get back to where it was."""
        if is_last:
            return [] if self.is_finished else [lane for lane in self.lanes if not lane.has_ended]
        now = time.monotonic()
        rested = (lane for lane in self.lanes if lane.reader or now >= lane.closed_at + rest * lane.reopening_seconds)
        return [lane for lane in rested if lane.has_work]

    async def take_turn(self, station: Station, lanes: list[Lane], seconds: float, is_last: bool) -> bool:
        """Merge what has arrived in these lanes. True if more was there than the time allowed."""
        started, totals, self._trouble = time.monotonic(), RunTotals(), None
        try:
            if self.is_finished or not await station.thread.call(self._is_intact, lanes):
                self.start_again()
                await station.thread.call(self._is_intact, lanes := self.lanes)
            try:
                for lane in sorted(lanes, key=self._place_of):
                    await self._merge(lane, station, totals, started + seconds, is_last)
            finally:
                self._add(totals, station, time.monotonic() - started)
        except OutputError as error:
            if station.engine.pool.broken.done():
                raise
            self._trouble = str(error)
            for lane in lanes:
                lane.end_turn(is_last, trouble=self._trouble, is_passing=True)
        if not any(lane.reader for lane in self.lanes) and not self._trouble:
            self._counts = None
        return any(lane.is_behind and lane.reader for lane in lanes)

    def _place_of(self, lane: Lane) -> int:
        return self.sample.parts.index(lane.files) if lane.files in self.sample.parts else len(self.sample.parts)

    def _is_intact(self, lanes: list[Lane]) -> bool:
        """Whether its inputs have only grown, and its outputs and report are as it left them."""
        if not all(lane.is_intact() for lane in lanes):
            return False
        return not self.outputs or (self.outputs.are_intact(quickly=True) and self.counts() is not None)

    def counts(self) -> Statistics | None:
        """None if they were to be read from a report that has been changed."""
        self._counts = self._counts or self.store.counts(self.pairs)
        return self._counts

    async def _merge(self, lane: Lane, station: Station, totals: RunTotals, deadline: float, is_last: bool) -> None:
        room = self.setting.room

        async def on_block(slot: Slot) -> None:
            assert self.outputs
            self.outputs.keep_block(lane.number if slot.block.done else None)
            totals.add(slot)
            lane.pairs += slot.block.done
            self._watches.see(slot)

        if not lane.needs_reading or lane.is_empty:
            if is_last:
                lane.close(room)
            lane.end_turn(is_last)
            return
        try:
            if not (reader := lane.open_reader(station)):
                lane.end_turn(is_last, is_behind=True)
                return
            lane.is_whole = False  # its known bytes run ahead of its pairs until the turn ends
            if is_last:
                reader.complete()
            stays_open = lane.may_stay_open(room)
            turn, outputs = Turn(lane, station.thread, deadline if stays_open else math.inf), self._begun_outputs()
            with outputs.opened():
                await Pass(station.engine, station.mailbox, turn, on_block).run(station.order, outputs.outlets)
            lane.end_turn(is_last, is_behind=not turn.is_caught_up)
        except StreamMergeError as error:
            if station.engine.pool.broken.done():
                raise
            await station.engine.pool.finish_with(station.mailbox)
            lane.end_turn(is_last, trouble=worded(error, self.job.names), is_passing=isinstance(error, OutputError))
            stays_open = False
        room.is_short |= not stays_open and not lane.trouble
        if not stays_open or lane.has_ended:
            lane.close(room)

    def _hides_new_reads(self) -> bool:
        older = finished_pairs(self.report)
        self._older_pairs = older or 0
        return older is not None

    def _begun_outputs(self) -> GrowingOutputs:
        """The report comes first, so that the files can be withdrawn whenever the run is killed."""
        if not self.outputs:
            if any(os.path.lexists(file) and not paths.is_regular(file) for file in map(str, self.job.output_files)):
                raise InputError("It is merged at the end, as an output is not a regular file.")
            self.store = self._store(self._hides_new_reads())
            state.withdraw(self.store.report, self.setting.inputs)
            outputs, self._counts = (
                GrowingOutputs(self.job, self.store.files),
                RunTotals().statistics(self.job, MissingPrimers()),
            )
            self._save(self._counts, outputs)
            outputs.create()
            self.outputs, self.has_merged = outputs, True
        return self.outputs

    def _add(self, totals: RunTotals, station: Station, seconds: float) -> None:
        if not self.outputs or not self._counts or not (totals.pairs or self._row.pairs < self._counts.pairs):
            return
        engine, new = station.engine, totals.statistics(self.job, MissingPrimers())
        new = dataclasses.replace(new, seconds=seconds, peak_memory=engine.peak_memory(), workers=engine.plan.workers)
        self._counts, self.has_merged = self._counts + new, True
        counts, is_behind = self._counts, any(lane.is_behind for lane in self.lanes)
        if self._growth or not is_behind:
            self._growth = with_point(
                self._growth,
                Point(
                    round(time.time(), 1),
                    counts.pairs,
                    counts.merged if counts.task == "merge" else counts.pairs - counts.discarded,
                ),
            )
        if self.store.is_hidden and counts.pairs >= self._older_pairs and not any(lane.trouble for lane in self.lanes):
            self.reveal()
        shown = self._save(counts, self.outputs)
        if counts.pairs >= self._row.pairs or not is_behind:
            self._row = row_of(self.sample, shown, self.job.options)

    def reveal(self) -> None:
        """Give hidden reads their names."""
        if self.store.is_hidden and self._counts:
            self._move(self._store(is_hidden=False), self._counts)

    def _move(self, store: Store, counts: Statistics) -> None:
        assert self.outputs
        older, self.store = self.store, store
        state.delete_superseded(store.report, self.setting.inputs, store.files)
        self._save(counts, self.outputs)
        self.outputs.move(store.files)
        if older.report != store.report:
            older.forget()

    def _save(self, counts: Statistics, outputs: GrowingOutputs) -> Statistics:
        """Write the report, and give its statistics."""
        shown = self.described(counts, self._watches)
        live = {"lanes": [lane.to_dict() for lane in self.lanes], "outputs": outputs.to_dict(), "growth": self._growth}
        self.store.save(shown, [lane.files for lane in self.lanes], live)
        return shown

    def described(self, counts: Statistics, watches: Watches, leading: tuple[str, ...] = ()) -> Statistics:
        """The counts with their inputs and notices, as an ordinary run gives them."""
        counts = with_missing_primers(counts, watches.missing_primers)
        of_lanes = (notice for lane in sorted(self.lanes, key=self._place_of) for notice in lane.notices)
        faults = (finding.text for finding in input_faults(counts))
        notices = (
            worded(notice, self.job.names) for notice in (*leading, *of_lanes, watches.notice, *faults) if notice
        )
        inputs = tuple(map(paths.name_of, self.job.inputs))
        return dataclasses.replace(counts, inputs=inputs, notices=tuple(dict.fromkeys(notices)))


def _lanes_of(parts: Sequence[tuple[str, ...]], first_number: int = 0) -> list[Lane]:
    return [Lane(number, part) for number, part in enumerate(parts, first_number)]
