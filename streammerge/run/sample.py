"""Runs one job on an engine: any passes that learn from the reads, then the one that writes."""

import asyncio
import contextlib
import dataclasses
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from streammerge.errors import UsageError
from streammerge.files import paths
from streammerge.files.follow import Follow
from streammerge.files.formats import FASTA
from streammerge.files.markers import early_marker_warning
from streammerge.files.sinks import Sink
from streammerge.files.sources import Source, open_source
from streammerge.layout.codes import PHRED_33, Product
from streammerge.messages import Message
from streammerge.options import counts_bases, learns_profile, uses_kmers
from streammerge.reading.input_group import ReadingRules
from streammerge.reading.orphan_output import OrphanOutput
from streammerge.report.findings.diagnosis import input_faults
from streammerge.report.report_files import ReportFiles, report_files
from streammerge.report.statistics import Statistics
from streammerge.run import settings as kernel_settings
from streammerge.run.job import Job, check_files
from streammerge.run.passes import Passes, Progress, count_bases
from streammerge.run.resources import demand_of
from streammerge.run.watches import Watches
from streammerge.stream.budget import Plan
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.ring import Slot
from streammerge.stream.writer import Outlet

if TYPE_CHECKING:
    from streammerge.chemistry.profile import Profile
    from streammerge.run.counting import SequenceCounter

_REPORT_EVERY = 2.0  # seconds
_CUT_SHORT = "{file} was not read to its end. To merge all of it, run again without {follow}."


class Observer:
    """Is told how a run is going. This base class does nothing about it."""

    def notice(self, message: str) -> None:
        pass

    def progress(self, progress: Progress) -> None:
        pass

    async def block(self, slot: Slot) -> None:
        """A block has been written, and stays in its slot until this returns."""

    def summary(self, statistics: Statistics) -> None:
        """The reads are in place."""


class SampleRun:
    def __init__(self, job: Job, observer: Observer | None = None, started: float | None = None) -> None:
        """Refuses files that clash, before any is opened for writing."""
        self.job, self.options = job, job.options
        self.notices: list[str] = []
        self.follow = Follow(job.inputs, job.options.until, job.options.idle_timeout) if job.options.follow else None
        self._observer = observer or Observer()
        self._started = started
        self._is_learning = self._is_writing = False
        self.watches = Watches(job)
        self._final_counts: Statistics | None = None
        self._counter: SequenceCounter | None = None
        self.passes: Passes
        self._engine: Engine
        check_files(job, report_files(job.options, job.sample_name))
        self.profile: Profile | None = None
        if job.options.profile is not None and not learns_profile(job.options):
            from streammerge.chemistry.profile import read_profile

            self.profile = read_profile(job.options.profile)
        self._sources: list[Source] = []
        if self.follow and len(job.parts) > 1:
            raise UsageError(Message("bad_option", "{follow} reads one pair of files: give them without a list"))

    @property
    def is_rereadable(self) -> bool:
        return not self.follow and all(map(paths.is_regular, self.job.inputs))

    def notify(self, message: Message) -> None:
        message = message.worded(self.job.names)
        if message not in self.notices:
            self.notices.append(message)
            self._observer.notice(message)

    async def run(self, engine: Engine) -> Statistics:
        if warning := self.follow and early_marker_warning(self.options.until):
            self.notify(warning)
        if self.job.primers and self.job.primers.warning:
            self.notify(self.job.primers.warning)
        async with engine.mailbox() as mailbox:
            self._engine = engine
            self._started = self._started or time.monotonic()
            async with contextlib.AsyncExitStack() as stack:
                parts = [
                    [
                        stack.enter_context(contextlib.closing(open_source(file, self.follow, self.options.tmp_dir)))
                        for file in part
                    ]
                    for part in self.job.parts
                ]
                self._sources = [source for part in parts for source in part]
                rules = reading_rules(self.job, engine.plan)
                self.passes = Passes(engine, mailbox, parts, rules, self.notify, self._observer.progress)
                kernel_settings.write_settings(mailbox.settings, self.job)
                reports = stack.enter_context(
                    ReportFiles(self.options, self.job.sample_name, self.is_rereadable, self.job.names)
                )
                sinks = [
                    stack.enter_context(contextlib.closing(Sink(file, self.is_rereadable)))
                    for file in self.job.output_files
                ]
                if Product.SEQUENCES in self.job.channel_of:
                    from streammerge.run.counting import counting

                    self._counter = await stack.enter_async_context(counting(self.job))
                await self._run_passes(sinks, reports)
                return await self._finish(sinks, reports)

    async def _finish(self, sinks: Sequence[Sink], reports: ReportFiles) -> Statistics:
        """Write the reports, and put the reads in place even if that fails."""
        for sink in sinks:
            sink.finish()
        statistics = None
        with reports.guard("the reports"):
            statistics = self.statistics()
            await reports.finish(statistics)
        for sink in sinks:
            sink.commit()
        if self._counter:
            with reports.guard("the counts of sequences"):
                await self._counter.finish()
        if statistics:
            with reports.guard("the summary"):
                self._observer.summary(statistics)
        return statistics or Statistics()  # without statistics, leaving `reports` raises

    async def _run_passes(self, sinks: Sequence[Sink], reports: ReportFiles) -> None:
        reporting = asyncio.ensure_future(self._keep_reporting(reports))
        try:
            await self._learn_from_reads()
            if not self.job.learns_only:
                await self._write(sinks, reports)
            elif self.options.orphans is not None:
                await self._write(sinks, reports, self.options.learn_pairs)
        except BaseException:
            if self._is_writing:
                with reports.guard("the reports"):
                    reports.fail(self.statistics())
            raise
        finally:
            await cancel(reporting)

    async def _learn_from_reads(self) -> None:
        """Each of these passes adds what it finds to the kernels' settings."""
        options = self.options
        if options.profile is not None:
            from streammerge.run.learning import use_profile

            self._is_learning = learns_profile(options)
            self.profile = await use_profile(self.passes, self.job, self.profile)
            self._is_learning = False
        if counts_bases(options):
            await count_bases(self.passes, options, self.is_rereadable)
        if uses_kmers(options):
            from streammerge.run.kmers.counting import count_kmers

            await count_kmers(self.passes, self._engine, options, demand_of([self.job]))

    async def _write(self, sinks: Sequence[Sink], reports: ReportFiles, limit: int | None = None) -> None:
        settings, level = self.passes.settings, self.options.compression_level
        if reports.wants_survey or self.job.survey:
            kernel_settings.survey_for_reports(settings, with_read_quality=reports.wants_survey)
        kernel_settings.prepare(settings, self.options)
        channels, unused = [], iter(sinks)
        for output in self.job.outputs:
            its_own = [next(unused) for _ in output.files]
            channels.append(Outlet(its_own, output.codec, level, output.heading, all(s.is_atomic for s in its_own)))
        self._is_writing = True
        order = kernel_settings.order_of(self.job)
        if uses_kmers(self.options):
            from streammerge.run.kmers.plan import links_for

            order.links.update(links_for(self.options))

        async def on_block(slot: Slot) -> None:
            with reports.guard("the findings"):
                self.watches.see(slot)
                if self.watches.notice:
                    self.notify(self.watches.notice)
            if self._counter:
                await self._counter.see(slot)
            await self._observer.block(slot)

        await self.passes.run("", order, channels, limit, on_block)
        for source in self._sources:
            if source.was_cut_short:
                self.notify(Message("not_read_to_end", _CUT_SHORT, file=source.name))
        with reports.guard("the findings"):
            self.watches.conclude()
            if self.watches.notice:
                self.notify(self.watches.notice)
            self._final_counts = self._counts()
            for finding in input_faults(self._final_counts):
                self.notify(finding.text)

    async def _keep_reporting(self, reports: ReportFiles) -> None:
        while True:
            await asyncio.sleep(_REPORT_EVERY)
            with reports.guard("a refresh of the reports"):
                if self._is_writing and reports.is_live:
                    reports.refresh(self.statistics())
                elif self._is_learning and reports.is_live:
                    nothing_yet = Statistics(task=self.job.task.name.lower())
                    reports.refresh(self._with_run(nothing_yet), learning=self.passes.pairs_seen)
                else:
                    self._engine.peak_memory()

    def _counts(self) -> Statistics:
        return self.passes.totals.statistics(self.job, self.watches.missing_primers)

    def statistics(self) -> Statistics:
        return self._with_run(self._final_counts or self._counts())

    def _with_run(self, counts: Statistics) -> Statistics:
        """Add the run's inputs, notices and cost."""
        return dataclasses.replace(
            counts,
            inputs=tuple(map(paths.name_of, self.job.inputs)),
            notices=tuple(self.notices),
            seconds=time.monotonic() - (self._started or 0),
            peak_memory=self._engine.peak_memory(),
            workers=self._engine.plan.workers,
        )


def reading_rules(job: Job, plan: Plan) -> ReadingRules:
    options, orphans = job.options, None
    if (channel := job.channel_of.get(Product.ORPHANS)) is not None:
        as_fasta = job.outputs[channel].format is FASTA
        orphans = OrphanOutput(channel, as_fasta, options.phred or PHRED_33, options.fasta_quality)
    return ReadingRules(
        limit=options.head,
        tabbed=job.tabbed,
        guess_phred=options.phred is None,
        fasta_quality=options.fasta_quality,
        shares_workers=plan.samples_at_once > 1,
        in_loop=plan.reads_in_loop,
        numbers_each_part=not job.drop_in,  # whose logs give the numbers
        checks_names=options.name_check,
        orphans=orphans,
    )
