"""Runs a batch's samples on one engine, a few at a time."""

import contextlib
import os
from collections.abc import Callable, Container, Iterator, Sequence

from streammerge.batch import state
from streammerge.batch.claims import claimed
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import JSON, BatchOptions, job_for
from streammerge.batch.records import UnusableReport, origin_of
from streammerge.batch.samples import Sample
from streammerge.batch.summary_table import Row, failed_row, row_of
from streammerge.batch.trust import verified_for_rerun
from streammerge.errors import InputError, StreamMergeError, UsageError
from streammerge.messages import worded
from streammerge.options import Options, uses_kmers
from streammerge.report.report_files import make_folder
from streammerge.run.job import Job
from streammerge.run.resources import plan_for, start_engine
from streammerge.run.sample import Observer, SampleRun
from streammerge.sizes import KIB
from streammerge.stream.engine import Engine, run_all

_MOST_AT_ONCE = 8  # one thread starts and ends every sample, and each holds a dozen files open
_MEMORY_PER_SAMPLE = 12 * KIB  # its job, and its row in the summary


class Batch:
    """`observer_for` gives each sample's observer, and `on_finished` is called with its row when it ends.

    A `provisional` batch marks no sample as complete.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        options: Options,
        batch_options: BatchOptions,
        inputs: Inputs,
        observer_for: Callable[[Sample], Observer],
        on_finished: Callable[[Row], None],
        provisional: bool = False,
    ) -> None:
        self._provisional = provisional
        self._samples, self._batch_options, self._inputs = samples, batch_options, inputs
        self._observer_for, self._on_finished = observer_for, on_finished
        self._rows: dict[str, Row] = {}
        self._jobs = {sample.name: job_for(sample, options, batch_options) for sample in samples if not sample.problem}
        self.outdated: dict[str, str] = {}  # why each sample that has a report is merged again
        self.reused = self.peak_memory = 0

    @property
    def rows(self) -> list[Row]:
        return [
            failed_row(sample, sample.problem) if sample.problem else self._rows[sample.name]
            for sample in self._samples
            if sample.name in self._rows
        ]

    @property
    def pending(self) -> list[Sample]:
        return [sample for sample in self._samples if sample.name not in self._rows]

    def prepare(self, just_merged: Container[str] = ()) -> None:
        """Finish the samples that need no run.

        Samples that this command has `just_merged` are neither forced again nor counted as skipped.
        """
        make_folder(self._batch_options.folder)
        for sample in self._samples:
            if sample.problem:
                self._finish(failed_row(sample, sample.problem))
            elif sample.name in just_merged:
                self._reuse(sample)
            elif not self._batch_options.force:
                self.reused += self._reuse(sample)

    def _reuse(self, sample: Sample) -> bool:
        job, report = self._jobs[sample.name], self._batch_options.path(sample, JSON)
        if not os.path.exists(report):  # saves reading the inputs of a new sample
            return False
        try:
            record = verified_for_rerun(report, job)
        except InputError as error:
            if isinstance(error, UnusableReport):
                self.outdated[sample.name] = error.reason
            return False
        if not self._provisional:
            state.confirm(report, record)
        self._finish(row_of(sample, record.statistics, job.options, record.merged))
        return True

    def start_engine(self, forked: bool, notify: Callable[[str], None]) -> Engine:
        jobs = [self._jobs[sample.name] for sample in self.pending]
        reserved = len(self._samples) * _MEMORY_PER_SAMPLE
        return start_engine(jobs, forked, notify, _samples_at_once(jobs, forked, reserved), reserved)

    async def run(self, engine: Engine) -> None:
        waiting = iter(self.pending)
        async with engine:
            await run_all(self._run_samples(engine, waiting) for _ in range(engine.plan.samples_at_once))
            self.peak_memory = engine.peak_memory(fresh=True)

    async def _run_samples(self, engine: Engine, waiting: Iterator[Sample]) -> None:
        for sample in waiting:
            job, report = self._jobs[sample.name], self._batch_options.path(sample, JSON)
            notices: list[str] = []
            try:
                with claimed(report):
                    origin = origin_of(job)
                    if self._provisional:
                        state.announce(report, job, origin)
                    run = SampleRun(job, self._observer_for(sample))
                    notices = run.notices  # a run that fails later may have noticed why
                    statistics = await run.run(engine)
                    merged = state.record(report, job, origin, statistics, self._inputs, self._provisional)
            except StreamMergeError as error:
                if engine.pool.broken.done():  # a worker died, so no other sample can run either
                    raise
                self._finish(failed_row(sample, worded(error, job.names), notices))
            else:
                self._finish(row_of(sample, statistics, job.options, merged))

    def _finish(self, row: Row) -> None:
        self._rows[row.name] = row
        self._on_finished(row)


def check_budget(options: Options, batch_options: BatchOptions, forked: bool) -> None:
    """Refuses one that is too small for any sample, before there is a sample."""
    plan_for([job_for(Sample("any", [(os.devnull,)]), options, batch_options)], forked)


def _samples_at_once(jobs: Sequence[Job], forked: bool, reserved: int) -> int:
    """One more than the workers, so that none idles between samples; but not at the price of a worker."""
    if uses_kmers(jobs[0].options):  # there is one table
        return 1
    workers = plan_for(jobs, forked, 1, reserved).workers
    for samples in range(min(workers + 1, len(jobs), _MOST_AT_ONCE), 1, -1):
        with contextlib.suppress(UsageError):
            plan = plan_for(jobs, forked, samples, reserved)
            if plan.workers == workers and plan.slots > samples:
                return samples
    return 1
