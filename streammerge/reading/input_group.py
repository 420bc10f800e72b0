"""Reads one interleaved input, or R1 and R2 side by side, each in its own thread."""

import asyncio
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from streammerge.files.alarm import Alarm
from streammerge.files.decompression import Window
from streammerge.files.sources import Source
from streammerge.messages import Message
from streammerge.reading.bgzf_jobs import BgzfJobs
from streammerge.reading.orphan_output import OrphanOutput
from streammerge.reading.record_reader import RecordReader
from streammerge.sizes import MIB
from streammerge.stream.ring import Region
from streammerge.stream.threads import InLoop, StreamThread

_FIRST_BLOCK = 1024  # pairs; blocks double from here, so that a small input still reaches every worker
_FILL = 0.98
# Seconds that one pipe may stay empty before the other is spooled: at first, and once that has proved necessary.
_SPOOL_AFTER, _SPOOL_AGAIN_AFTER = 1.0, 0.05
_FAR_AHEAD = MIB
_SMALL_FILE = 4 * MIB
_FAR_AHEAD_NOTICE = "{file} is far ahead of its mates; the excess waits in a temporary file."
_FASTA_NOTICE = "FASTA has no qualities: taking Q{quality}[ (see {fasta_quality})]."


class ReadingRules(NamedTuple):
    limit: int | None = None  # pairs
    tabbed: bool = False
    guess_phred: bool = True
    fasta_quality: int = 0  # for the notice about FASTA
    shares_workers: bool = False  # with other samples, which keep them busy
    in_loop: bool = False  # plain files are read by the event loop itself
    numbers_each_part: bool = False  # from 0, so that reports sample a part's pairs alike whatever came before it
    checks_names: bool = True
    orphans: OrphanOutput | None = None  # None if a missing mate is an error


def is_quick(source: Source, rules: ReadingRules) -> bool:
    """Whether this is a plain file that would cost more in waking a thread than the thread could save."""
    return is_small(source, rules) or (rules.in_loop and source.sniffed is not None and not source.sniffed.codec)


def is_small(source: Source, rules: ReadingRules) -> bool:
    """Whether this is a plain file so small that the event loop may read it, and write what comes of it."""
    file, may_block = source.sniffed, rules.in_loop or rules.shares_workers
    return may_block and file is not None and file.size <= _SMALL_FILE and not file.codec


def notices_from(readers: Sequence[RecordReader], rules: ReadingRules) -> Iterator[Message]:
    """What the user should know after a fill."""
    for reader in readers:
        if reader.is_fasta and reader.records:
            yield Message("fasta_input", _FASTA_NOTICE, quality=rules.fasta_quality)
        if reader.notice:
            yield reader.notice


class InputGroup:
    def __init__(
        self,
        sources: Sequence[Source],
        rules: ReadingRules,
        window: Window,
        alarm: Alarm,
        notify: Callable[[Message], None],
        bgzf_jobs: BgzfJobs,
    ) -> None:
        self._rules, self._alarm, self.notify = rules, alarm, notify
        self.names = tuple(source.name for source in sources)
        per_pair = 1 if rules.orphans else 2 // len(sources)  # among orphans, records are taken one by one
        self.readers = [
            RecordReader(source, per_pair, window.shared_by(len(sources)), alarm, rules.tabbed, rules.guess_phred)
            for source in sources
        ]
        self._threads = [InLoop() if is_quick(source, rules) else StreamThread() for source in sources]
        for reader in self.readers:
            if not is_quick(reader.source, rules):  # the event loop itself must never wait for the workers
                reader.bgzf_jobs = bgzf_jobs
        self._block = sys.maxsize if rules.shares_workers else _FIRST_BLOCK
        self._spooled = 0  # bytes

    def next_block(self, capacity: int, max_pairs: int, most: int | None, per_pair: int) -> int:
        """How many pairs to ask for, when each input has `capacity` bytes of the block."""
        fitting = min(_FILL * capacity / (reader.record_bytes * per_pair) for reader in self.readers)
        wanted = max(1, min(self._block, int(fitting), max_pairs, most or max_pairs))
        self._block = 2 * wanted
        return wanted

    async def fill(self, regions: Sequence[Region], pairs: int, are_last: bool, least: Sequence[int] = ()) -> None:
        """`least` is how many records to wait for in each input, if more than a pair's."""
        calls = [
            thread.call(reader.fill, region, pairs, are_last, records)
            for thread, reader, region, records in zip(
                self._threads, self.readers, regions, least or [0] * len(regions), strict=True
            )
        ]
        self._inflate_ahead()
        if len(calls) == 2 and not all(reader.source.size is not None for reader in self.readers):
            await asyncio.wait(calls, return_when=asyncio.FIRST_COMPLETED)
            ahead = 0 if calls[0].done() else 1
            calls[ahead].result()
            await self._wait_for_slower(ahead, calls[1 - ahead])
        for call in calls:
            await call
        for notice in notices_from(self.readers, self._rules):
            self.notify(notice)

    def _inflate_ahead(self) -> None:
        """Keep the threads at work between fills. Else a core would be idle whenever one waits for the other."""
        for thread, reader in zip(self._threads, self.readers, strict=True):
            if reader.source.sniffed and reader.source.sniffed.is_one_stream:
                thread.call(reader.inflate_until, thread.has_calls)

    async def _wait_for_slower(self, ahead: int, slower: asyncio.Future[None]) -> None:
        """One program may feed both pipes, and be stuck writing to the one that is ahead."""
        reader = self.readers[ahead]
        if reader.failure and not reader.records:
            raise reader.failure
        if not slower.done() and reader.source.is_pipe:
            await asyncio.wait([slower], timeout=_SPOOL_AGAIN_AFTER if self._spooled > _FAR_AHEAD else _SPOOL_AFTER)
        while not slower.done() and reader.source.is_pipe:
            self._spooled += await self._threads[ahead].call(reader.source.spool_ahead, self._alarm)
            if self._spooled > _FAR_AHEAD:
                self.notify(Message("far_ahead", _FAR_AHEAD_NOTICE, file=reader.source.name))

    async def close(self) -> None:
        """The alarm must have sounded if a fill is still waiting."""
        await StreamThread.finish(self._threads)
