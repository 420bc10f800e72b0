"""The steps of the batch command: list the samples, merge or follow them, and write the summary and the pool."""

import asyncio
import contextlib
import dataclasses
import gc
import os
import signal
import time
from collections.abc import Callable, Container, Coroutine, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from streammerge import console
from streammerge.batch.claims import following_into
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import NAMES, BatchOptions, all_outputs, job_for, plan_of, summary_files
from streammerge.batch.manifest import manifest_file, write_manifest
from streammerge.batch.runner import Batch, check_budget
from streammerge.batch.samples import Listing, Sample, first_few, with_controls_marked
from streammerge.batch.stamps import changed_meanwhile, stamped
from streammerge.batch.state import withdraw_outdated
from streammerge.batch.summary_page import write_summary
from streammerge.batch.summary_table import Row, dry_run_table
from streammerge.batch.terminal import Messages, closing_summary
from streammerge.chemistry.profile import read_profile
from streammerge.errors import InputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.markers import early_marker_warning
from streammerge.files.paths import STANDARD_STREAM
from streammerge.files.sinks import write_whole
from streammerge.messages import Message
from streammerge.options import Options, learns_profile, needing_whole_sample
from streammerge.report.report_files import make_folder
from streammerge.report.wording import counted
from streammerge.run.job import primers_of
from streammerge.sizes import format_size
from streammerge.stream.engine import Engine
from streammerge.stream.worker_pool import should_fork

if TYPE_CHECKING:
    from streammerge.batch.live.board import Board
    from streammerge.batch.live.follower import Follower
    from streammerge.batch.live.listing import FollowedFolder
    from streammerge.batch.pooled_reads import PoolWriter
    from streammerge.report.sequence_counts import SequenceCounts

_STOPPING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_STOPPED = Message("stopped", "stopped. Run the same command to carry on, or without {follow} if every file has come.")
_MARKER_FIRST = Message(
    "marker_first",
    "the {until} file came before any reads. Name one that is written after the FASTQ files, such as "
    "Logs/FastqComplete.txt, or use {idle_timeout}.",
)


class Request(NamedTuple):
    """What a batch is asked to do. Each field after `given` is a flag of the same name."""

    source: str
    given: Container[str]  # the options that were named, even if with their defaults
    pool: str | None
    only: str | None
    from_shards: str | None
    summary_only: bool
    dry_run: bool
    plan: bool
    until: str | None
    idle_timeout: float | None
    quiet: bool
    counts: str | None
    uniques: str | None


class BatchRun:
    """`stack` closes what it opens. `run` and `follow` give the exit status."""

    def __init__(self, request: Request, options: Options, batch: BatchOptions, stack: contextlib.ExitStack) -> None:
        self._request, self._source, self._options, self._batch = request, request.source, options, batch
        self._stack, self._started = stack, time.monotonic()
        if self._options.profile is not None and not learns_profile(self._options):
            read_profile(self._options.profile)  # a bad one is then one error, not one for each sample
        primers_of(self._options)  # likewise
        self._messages = Messages(bool(request.quiet), batch.target_reads)
        self._pool: PoolWriter | None = None
        self._counts: SequenceCounts | None = None
        self._peak_memory = 0

    def run(self) -> int:
        listing = list_samples(self._source, self._batch.folder, self._request.pool)
        samples, notices = self._checked(self._chosen(listing))
        if self._request.dry_run or self._request.plan:
            return self._describe(samples)
        if self._request.from_shards is not None:
            return self._join(samples[0], listing.samples, self._request.from_shards)
        inputs = self._protected(samples, listing.samples)
        self._open_pool()
        if self._request.summary_only:
            return self._finish(samples, notices, self._finished_rows(samples))
        batch = self._merge(samples, inputs, self._finish_followed(samples))
        return self._finish(samples, notices, batch.rows, batch.reused)

    def follow(self) -> int:
        from streammerge.batch.folder_watch import FolderWatch
        from streammerge.batch.live.board import Board
        from streammerge.batch.live.listing import FollowedFolder

        request, source, output = self._request, self._source, self._batch.folder
        check_budget(self._options, self._batch, should_fork(owns_process=True))
        self._check_pool([])
        self._protected([], [])
        folder = FollowedFolder(source, output, FolderWatch(source, output, request.until, request.idle_timeout))
        if not request.quiet:
            missing = "" if os.path.isdir(source) else ", which does not exist yet"
            console.say(f"following {printable(source)}{missing}. See {printable(summary_files(output)[1])}")
        warnings = list(filter(None, [early_marker_warning(request.until)]))
        for warning in warnings:
            console.say(warning)
        folder.wait_until_it_exists()
        make_folder(output)
        self._stack.enter_context(following_into(output))
        self._open_pool()
        board = Board(self._options, self._batch, warnings, self._messages.following)
        try:
            merged = self._merge_while_following(folder, board)
            samples, notices = self._checked(self._final_listing(folder))
            self._messages.on_progress = board.refresh
            batch = self._merge(samples, self._protected(samples, samples), merged)
        except BaseException as error:
            board.note_stop()
            if isinstance(error, console.Signalled):
                console.say(_STOPPED)
            raise
        if folder.watch.is_marked and not any(row.pairs or row.problem for row in batch.rows):
            console.say(_MARKER_FIRST)
            notices = [*notices, _MARKER_FIRST]
        return self._finish(samples, notices, batch.rows, batch.reused)

    def _merge_while_following(self, folder: "FollowedFolder", board: "Board") -> Container[str]:
        """Gives the samples that it merged."""
        if reason := self._needing_whole_sample():
            from streammerge.batch.live.whole_samples import WholeSampleFollower

            has_end = self._request.until is not None or self._request.idle_timeout is not None
            run = None if has_end else self._run_round
            WholeSampleFollower(self._options, self._batch, board, reason, run).follow(folder)
            return ()
        return self._with_follower(lambda follower: follower.follow(folder, board))

    def _needing_whole_sample(self) -> str | None:
        reason = needing_whole_sample(job_for(Sample("any"), self._options, self._batch).options)
        return reason and reason.worded(NAMES)

    def _with_follower(self, work: Callable[["Follower"], Coroutine[Any, Any, None]]) -> Container[str]:
        from streammerge.batch.live.follower import Follower

        forked, messages = should_fork(owns_process=True), self._messages
        follower = Follower(self._source, self._options, self._batch, forked, messages.say_once, messages.outdated)
        try:
            console.run_loop(work(follower), new_loop=_busy_loop)
        finally:
            follower.engine.close()
        self._peak_memory = follower.engine.peak_memory()
        return follower.completed

    def _final_listing(self, folder: "FollowedFolder") -> Listing:
        from streammerge.batch.finding.folder import list_folder

        if folder.watch.is_marked and not folder.samples() and not folder.has_reads:
            raise InputError(_MARKER_FIRST)
        return list_folder(self._source, self._batch.folder, self._request.pool)

    def _finish_followed(self, samples: Sequence[Sample]) -> Container[str]:
        """Carry on with the samples that a stopped --follow has begun, and give those that needed more merging."""
        if self._request.only is not None or self._batch.force or not any(map(self._was_followed, samples)):
            return ()
        if self._needing_whole_sample() or not os.path.isdir(self._source):
            return ()
        self._stack.enter_context(following_into(self._batch.folder))
        return self._with_follower(lambda follower: follower.finish(samples))

    def _was_followed(self, sample: Sample) -> bool:
        return os.path.exists(self._batch.lane_index(sample))

    def _describe(self, samples: Sequence[Sample]) -> int:
        for sample in samples:
            if sample.problem:
                console.say(f"error: sample {printable(sample.name)}: {sample.problem}")
        if self._request.plan:
            text = plan_of(samples, self._options, self._batch)
        else:
            text = dry_run_table(samples, os.isatty(1))
        write_whole(STANDARD_STREAM, text.encode(errors="surrogateescape"))
        return int(any(sample.problem for sample in samples))

    def _chosen(self, listing: Listing) -> Listing:
        if self._request.only is None:
            return listing
        return Listing([_sample_called(self._request.only, listing.samples, self._source)], [])

    def _protected(self, samples: Sequence[Sample], listed: Sequence[Sample], *more: str) -> Inputs:
        """Gives all that the batch reads, and refuses to go on if an output of `samples` would overwrite any of it."""
        inputs = Inputs(self._source, listed, self._options, *more)
        inputs.refuse_overwriting(all_outputs(samples, self._options, self._batch))
        if self._batch.by_locus:
            from streammerge.batch.loci import refuse_shared_names

            refuse_shared_names(all_outputs(samples, self._options, self._batch))
        return inputs

    def _join(self, sample: Sample, listed: Sequence[Sample], shard_list: str) -> int:
        from streammerge.batch.shards import join_shards, read_shard_list

        shards = read_shard_list(shard_list)
        inputs = self._protected([sample], listed, shards.path)
        notices = join_shards(sample, shards, self._options, self._batch, inputs)
        for notice in notices:
            self._messages.notice(printable(sample.name), notice)
        return 0

    def _finished_rows(self, samples: Sequence[Sample]) -> list[Row]:
        from streammerge.batch.finished import finished_rows

        rows = finished_rows(samples, self._options, self._request.given, self._batch)
        for row in rows:
            self._messages.finished(row)
        return rows

    def _checked(self, listing: Listing) -> Listing:
        pattern = self._batch.control
        samples, notices = with_controls_marked(listing.samples, pattern), listing.notices
        if pattern and self._request.only is None and not any(sample.is_control for sample in samples):
            notices = [*notices, f"no sample's name matches the pattern for blanks, '{printable(pattern)}'."]
        self._messages.listed(samples, [*notices, *self._check_pool(samples)])
        return Listing(samples, notices)

    def _whole_study_files(self, with_pool: bool = True) -> list[str]:
        return list(
            filter(None, (self._request.counts, self._request.uniques, self._request.pool if with_pool else None))
        )

    def _check_pool(self, samples: Sequence[Sample]) -> list[str]:
        """Gives the notices about its labels."""
        if not (files := self._whole_study_files()):
            return []
        from streammerge.batch.pooled_reads import check_pool, label_notices

        paths.refuse_clashes((), (), [manifest_file(self._batch.folder or ""), *files])
        for file in files:
            check_pool(file, self._source, samples, self._options, self._batch)
        return list(label_notices(samples)) if self._request.pool else []

    def _open_pool(self) -> None:
        """And the other files that are made from all the samples."""
        if self._whole_study_files(with_pool=False):
            from streammerge.report.sequence_counts import SequenceCounts

            options = dataclasses.replace(self._options, counts=self._request.counts, uniques=self._request.uniques)
            check_budget(options, self._batch, should_fork(owns_process=True))
            make_folder(self._batch.folder)
            self._counts = self._stack.enter_context(contextlib.closing(SequenceCounts(options)))
        if self._request.pool:
            from streammerge.batch.pooled_reads import PoolWriter

            make_folder(self._batch.folder)  # the pool may lie in it
            pool = PoolWriter(self._request.pool, self._options.compression_level)
            self._pool = self._stack.enter_context(contextlib.closing(pool))

    def _merge(self, samples: Sequence[Sample], inputs: Inputs, just_merged: Container[str] = ()) -> Batch:
        if self._request.only is None and os.path.isdir(self._source):
            self._messages.outdated(withdraw_outdated(self._source, samples, self._options, self._batch))
        batch = Batch(samples, self._options, self._batch, inputs, self._messages.observer_for, self._messages.finished)
        batch.prepare(just_merged)
        self._run_batch(batch, batch.run)
        return batch

    def _run_batch(self, batch: Batch, work: Callable[[Engine], Coroutine[Any, Any, None]]) -> None:
        self._messages.outdated(batch.outdated)
        if batch.pending:
            engine = batch.start_engine(should_fork(owns_process=True), self._messages.say_once)
            try:
                console.run_loop(work(engine), new_loop=_busy_loop)
            finally:
                engine.close()
            self._peak_memory = max(self._peak_memory, batch.peak_memory)

    def _run_round(self, batch: Batch) -> None:
        """Signals wait while a round is cleared away. A closing loop or a finaliser would lose them."""

        async def work(engine: Engine) -> None:
            await batch.run(engine)
            signal.pthread_sigmask(signal.SIG_BLOCK, _STOPPING_SIGNALS)
            await asyncio.sleep(0.002)  # for the loop to act on one that has come already

        try:
            self._run_batch(batch, work)
            gc.unfreeze()  # `console.run_loop` hides objects from the collector, so each round would leave some
            gc.collect()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING_SIGNALS)

    def _finish(self, samples: Sequence[Sample], notices: Sequence[str], rows: Sequence[Row], reused: int = 0) -> int:
        """The summary comes first, as it explains a pool that cannot be written."""
        if self._request.only is None:
            rows = self._summarise(rows, notices)
            if notice := write_manifest(self._batch.folder, rows, self._batch.task, self._source):
                console.say(notice)
        lines = closing_summary(rows, reused)
        try:
            if (self._pool or self._counts) and any(row.task != "merge" for row in rows):
                raise InputError("these samples were not merged, so they cannot be pooled or counted: merge them")
            if self._counts:
                from streammerge.batch.counting import write_counts

                write_counts(self._counts, rows)
            if self._pool:
                lines.append(self._write_pool(self._pool, samples, rows))
        finally:
            if not self._request.quiet:
                console.write("\n".join([*lines, self._closing_line()]) + "\n")
        return int(any(row.problem for row in rows))

    def _summarise(self, rows: Sequence[Row], notices: Sequence[str]) -> Sequence[Row]:
        """Writes the summary, and gives its rows. A sample may yet fail here."""
        final = write_summary(self._batch, list(map(_if_unchanged, rows)), notices, self._options)
        for before, row in zip(rows, final, strict=True):
            if row.problem and not before.problem:
                console.say(f"error: sample {printable(row.name)}: {row.problem}")
        return final

    def _write_pool(self, pool: "PoolWriter", samples: Sequence[Sample], rows: Sequence[Row]) -> str:
        pool.write(samples, rows)
        if empty := [row.name for row in rows if not row.merged]:
            console.say(f"the pool has no reads of {first_few(empty)}, so an OTU table will have no column for them.")
        return f"Pooled {counted(sum(row.merged for row in rows), 'read')} in {pool.name}."

    def _closing_line(self) -> str:
        memory = f", peak memory {format_size(self._peak_memory)}" if self._peak_memory else ""
        page = f" See {printable(summary_files(self._batch.folder)[1])}" if self._request.only is None else ""
        return f"{time.monotonic() - self._started:.2f} s{memory}.{page}"


def list_samples(source: str, output: str | None, pool: str | None = None) -> Listing:
    if os.path.isdir(source):
        from streammerge.batch.finding.folder import list_folder

        return list_folder(source, output or source, pool)
    from streammerge.batch.finding.sheet import read_sheet

    return read_sheet(source)


def _sample_called(name: str, samples: Sequence[Sample], source: str) -> Sample:
    for sample in samples:
        if name in (sample.name, sample.prefix):
            if sample.problem:
                raise InputError(f"sample {printable(sample.name)}: {sample.problem}")
            return sample
    raise UsageError(f"{printable(source)} has no sample '{printable(name)}': --dry-run lists those that it has")


def _if_unchanged(row: Row) -> Row:
    """The row, or a failed one if another batch has replaced its reads since."""
    file = row.merged_file
    if file and file.stamp and file.stamp.fingerprint and stamped(file.path) != file:
        return row.failed(str(changed_meanwhile(file.path)))
    return row


def _busy_loop() -> asyncio.AbstractEventLoop:
    """uvloop repays the time of importing it only where the loop has many samples to start and end."""
    import uvloop

    return uvloop.new_event_loop()
