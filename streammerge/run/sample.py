"""Runs one job on an engine: any passes that study the reads, then the one that writes."""

import asyncio
import contextlib
import dataclasses
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from streammerge.chemistry.profile import Profile, read_profile
from streammerge.errors import UsageError
from streammerge.files import paths
from streammerge.files.sinks import Sink
from streammerge.files.sources import Follow, Source
from streammerge.options import Options
from streammerge.report.report_files import Publisher, report_files
from streammerge.report.statistics import Statistics
from streammerge.run import settings as kernel_settings
from streammerge.run.first_passes import study
from streammerge.run.flat_qualities import FlatQualityWatch
from streammerge.run.job import Job, check_files
from streammerge.run.kmer_plan import JUDGE
from streammerge.run.totals import Tally
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.pair_reader import ReadingRules
from streammerge.stream.pipeline import Pass
from streammerge.stream.ring import Lane, Order, Slot
from streammerge.stream.writer import Channel

_TICK = 0.25  # seconds
_REPORT_EVERY = 2.0
# Reports take mismatch rates and adapters from every leading pair, and then from a sample.
_SURVEY_ALL_BEFORE, _SURVEY_EVERY = 20_000, 64


class Progress(NamedTuple):
    stage: str  # empty for the pass that writes
    pairs: int
    merged: int
    seconds: float  # in this stage
    fraction: float | None


class Observer:
    """Hears how a run is going. This one keeps it to itself."""

    def notice(self, message: str) -> None:
        pass

    def progress(self, progress: Progress) -> None:
        pass

    async def block(self, slot: Slot) -> None:
        """A block has been written, and stays in its slot until this returns."""


class SampleRun:
    def __init__(self, job: Job, observer: Observer | None = None, started: float | None = None) -> None:
        """Refuses files that clash, before any is opened for writing."""
        self.job, self.options = job, job.options
        self.tally = Tally()  # of the pass in progress
        self.notices: list[str] = []
        self.follow = Follow(job.inputs, job.options.until, job.options.idle_timeout) if job.options.follow else None
        self._observer = observer or Observer()
        self._started = started
        self._parts: list[list[Source]] = []
        self._is_writing = False
        self.engine: Engine
        self.lane: Lane
        check_files(job, report_files(job.options, job.sample_name))
        self.profile: Profile | None = None
        if job.options.profile is not None and not job.options._learns_profile:
            self.profile = read_profile(job.options.profile)
        if self.follow and len(job.parts) > 1:
            raise UsageError("--follow reads one pair of files: give them without a list")

    @property
    def is_rereadable(self) -> bool:
        return not self.follow and all(map(paths.is_regular, self.job.inputs))

    def notify(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)
            self._observer.notice(message)

    async def run(self, engine: Engine) -> Statistics:
        async with engine.lane() as lane:
            self.engine, self.lane = engine, lane
            self._started = self._started or time.monotonic()
            with contextlib.ExitStack() as stack:
                self._parts = [
                    [
                        stack.enter_context(contextlib.closing(Source(file, self.follow, self.options.tmp_dir)))
                        for file in part
                    ]
                    for part in self.job.parts
                ]
                kernel_settings.write_settings(lane.settings, self.job)
                publisher = stack.enter_context(Publisher(self.options, self.job.sample_name, self.is_rereadable))
                sinks = [
                    stack.enter_context(contextlib.closing(Sink(place.file, self.is_rereadable)))
                    for place in self.job.destinations
                ]
                statistics = await self._run_passes(sinks, publisher)
                for sink in sinks:
                    sink.finish()
                await publisher.finish(statistics)
                for sink in sinks:
                    sink.commit()
                return statistics

    async def _run_passes(self, sinks: Sequence[Sink], publisher: Publisher) -> Statistics:
        reporting = asyncio.ensure_future(self._keep_reporting(publisher))
        try:
            await study(self)
            if not self.job.studies_only:
                await self._write(sinks, publisher)
        except BaseException:
            publisher.fail(self.statistics() if self._is_writing else None)
            raise
        finally:
            await cancel(reporting)
        return self.statistics()

    async def _write(self, sinks: Sequence[Sink], publisher: Publisher) -> None:
        settings, level = self.lane.settings, self.options.compression_level
        if publisher.wants_survey or self.job.survey:
            settings.survey_all_before, settings.survey_every = _SURVEY_ALL_BEFORE, _SURVEY_EVERY
        kernel_settings.prepare(settings, self.options)
        channels = [
            Channel(sink, place.codec, level, place.heading, sink.is_atomic)
            for sink, place in zip(sinks, self.job.destinations, strict=True)
        ]
        self._is_writing = True
        order = kernel_settings.order_for(None if self.job.join_all else self.options.method)
        if self.options._uses_kmers:
            order.links["judge"] = JUDGE
        watch = FlatQualityWatch()
        # The drop-in commands have no --max-expected-errors, and their methods take qualities as they come.
        minds_qualities = self.options.method == Options.method or self.options.max_expected_errors is not None

        async def on_block(slot: Slot) -> None:
            if minds_qualities and not watch.is_done:
                watch.see(slot, settings.reading.phred)
                if watch.is_done and watch.notice:
                    self.notify(watch.notice)
            await self._observer.block(slot)

        await self.run_pass("", order, channels, None, on_block)
        if watch.notice:
            self.notify(watch.notice)

    async def run_pass(
        self,
        stage: str,
        order: Order,
        channels: Sequence[Channel],
        limit: int | None,
        on_block: Callable[[Slot], Awaitable[None]] | None = None,
    ) -> None:
        """A pass with a `stage` comes before another, so what it reads from a stream is kept."""
        options, sources = self.options, [source for part in self._parts for source in part]
        for source in sources:
            source.rewind()
            source.keep = bool(stage)
        limit = min((pairs for pairs in (limit, options.head) if pairs is not None), default=None)
        rules = ReadingRules(
            limit, self.job.tabbed, options.phred is None, options.fasta_quality, self.engine.plan.lanes > 1
        )
        self.tally = Tally()

        async def add(slot: Slot) -> None:
            self.tally.add(slot)
            if on_block:
                await on_block(slot)

        ticking = asyncio.ensure_future(self._keep_ticking(stage, limit, sources))
        try:
            await Pass(self.engine, self.lane, self._parts, rules, add, self.notify).run(order, channels)
        finally:
            await cancel(ticking)

    async def _keep_ticking(self, stage: str, limit: int | None, sources: Sequence[Source]) -> None:
        started = time.monotonic()
        while True:
            await asyncio.sleep(_TICK)
            fractions = [self.tally.pairs / limit] if limit else []
            if all(source.size for source in sources):
                fractions.append(
                    sum(source.position for source in sources) / sum(source.size or 0 for source in sources)
                )
            self.show_progress(stage, started, max(fractions, default=None))

    def show_progress(self, stage: str, started: float, fraction: float | None) -> None:
        seconds = time.monotonic() - started
        self._observer.progress(Progress(stage, self.tally.pairs, self.tally.merged, seconds, fraction))

    async def _keep_reporting(self, publisher: Publisher) -> None:
        while True:
            await asyncio.sleep(_REPORT_EVERY)
            if self._is_writing and publisher.is_live:
                publisher.refresh(self.statistics())
            else:
                self.engine.peak_memory()

    def statistics(self) -> Statistics:
        return dataclasses.replace(
            self.tally.statistics(),
            task=self.job.task.name.lower(),
            inputs=tuple(map(paths.name_of, self.job.inputs)),
            notices=tuple(self.notices),
            seconds=time.monotonic() - (self._started or 0),
            peak_memory=self.engine.peak_memory(),
            workers=self.engine.plan.workers,
        )
