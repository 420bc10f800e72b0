"""Cuts the inputs into blocks that hold the same pairs."""

import asyncio
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammerge.errors import InputError
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import Window
from streammerge.files.sources import Source
from streammerge.layout.codes import Fault
from streammerge.sizes import MIB
from streammerge.stream import input_errors
from streammerge.stream.record_reader import RecordReader
from streammerge.stream.ring import Region, Slot
from streammerge.stream.threads import InLoop, StreamThread

_FIRST_BLOCK = 1024  # pairs; blocks double from here, so that a small input still reaches every worker
_FILL = 0.98
# Seconds that one pipe may starve before the other is spooled: at first, and once that has proved necessary.
_PATIENCE, _PATIENCE_AGAIN = 1.0, 0.05
_FAR_AHEAD = MIB
_SMALL_FILE = 4 * MIB


class ReadingRules(NamedTuple):
    limit: int | None = None  # pairs
    tabbed: bool = False
    guess_phred: bool = True
    fasta_quality: int = 0  # only to be quoted
    shares_workers: bool = False  # with other samples, which keep them busy


class Origin(NamedTuple):
    """Where a block came from."""

    names: tuple[str, ...]
    pairs_before: int
    tabbed: bool


def is_quick(source: Source, rules: ReadingRules) -> bool:
    """A batch of small plain files would spend more on starting and waking threads than on reading."""
    file = source.sniffed
    return rules.shares_workers and file is not None and file.size <= _SMALL_FILE and not file.codec


class PairReader:
    """Reads one interleaved input, or two in step, each in its own thread."""

    def __init__(
        self,
        sources: Sequence[Source],
        rules: ReadingRules,
        window: Window,
        alarm: Alarm,
        notify: Callable[[str], None],
    ) -> None:
        self._rules, self._alarm, self._notify = rules, alarm, notify
        self._feeds = [
            RecordReader(
                source, 2 // len(sources), window.shared_by(len(sources)), alarm, rules.tabbed, rules.guess_phred
            )
            for source in sources
        ]
        self._threads = [InLoop() if is_quick(source, rules) else StreamThread() for source in sources]
        self._pairs = 0
        self._block = sys.maxsize if rules.shares_workers else _FIRST_BLOCK
        self._spooled = 0  # bytes
        self._remarks: set[str] = set()

    @property
    def is_drained(self) -> bool:
        return all(feed.is_drained for feed in self._feeds)

    async def fill(self, slot: Slot, most: int | None) -> Origin | None:
        """Put the next pairs into the slot. None at the end of the input."""
        feeds, regions = self._feeds, slot.regions(len(self._feeds))
        fitting = min(_FILL * regions[0].capacity / (feed.record_bytes * feed.per_pair) for feed in feeds)
        wanted = max(1, min(self._block, int(fitting), slot.max_pairs, most or slot.max_pairs))
        await self._fill_regions(regions, wanted, wanted == most)
        self._remark()
        pairs = min(feed.records // feed.per_pair for feed in feeds)
        if not pairs:
            self._check_end()
            return None
        for feed, region in zip(feeds, regions, strict=True):
            feed.take(region, pairs)
        slot.hold(regions, pairs)
        origin = Origin(tuple(feed.source.name for feed in feeds), self._pairs, self._rules.tabbed)
        self._pairs += pairs
        self._block = 2 * wanted
        return origin

    async def _fill_regions(self, regions: Sequence[Region], pairs: int, are_last: bool) -> None:
        calls = [
            thread.call(feed.fill, region, pairs, are_last)
            for thread, feed, region in zip(self._threads, self._feeds, regions, strict=True)
        ]
        if len(calls) == 2 and not all(feed.source.size is not None for feed in self._feeds):
            await asyncio.wait(calls, return_when=asyncio.FIRST_COMPLETED)
            ahead = 0 if calls[0].done() else 1
            calls[ahead].result()
            await self._wait_for_laggard(ahead, calls[1 - ahead])
        for call in calls:
            await call

    async def _wait_for_laggard(self, ahead: int, laggard: asyncio.Future[None]) -> None:
        """One program may feed both pipes, and be stuck writing to the one that is ahead."""
        feed = self._feeds[ahead]
        if feed.failure and not feed.records:
            raise feed.failure
        if not laggard.done() and feed.source.is_pipe:
            await asyncio.wait([laggard], timeout=_PATIENCE_AGAIN if self._spooled > _FAR_AHEAD else _PATIENCE)
        while not laggard.done() and feed.source.is_pipe:
            self._spooled += await self._threads[ahead].call(feed.source.spool_ahead, self._alarm)
            if self._spooled > _FAR_AHEAD:
                self._say_once(f"{feed.source.name} is far ahead of its mates; the excess waits in a temporary file.")

    def _check_end(self) -> None:
        starved = [feed for feed in self._feeds if feed.records < feed.per_pair]
        for feed in starved:
            if feed.failure:
                raise feed.failure
        follow = starved[0].source.follow
        for feed in self._feeds:
            if feed.records and not (follow and follow.stopped):
                raise starved[0].uneven(feed)

    def _remark(self) -> None:
        for feed in self._feeds:
            if feed.is_fasta and feed.records:
                self._say_once(f"FASTA has no qualities: taking Q{self._rules.fasta_quality} (see --fasta-quality).")
            if feed.remark:
                self._say_once(feed.remark)

    def _say_once(self, remark: str) -> None:
        if remark not in self._remarks:
            self._remarks.add(remark)
            self._notify(remark)

    async def close(self) -> None:
        """The alarm must have sounded if a fill is still waiting."""
        await StreamThread.finish(self._threads)


def block_error(slot: Slot, origin: Origin) -> InputError:
    """The error for the pair at which a worker stopped."""
    block, per_pair = slot.block, 2 // len(origin.names)
    side = block.fault_mate
    headers = [slot.header(mate, block.done) for mate in range(2)]
    if block.fault == Fault.NAMES_DIFFER:
        problem = input_errors.describe_strangers(headers[1], headers[0], origin.names[0] if per_pair == 1 else None)
    else:
        problem = input_errors.describe_symbol(block.fault, block.fault_symbol, headers[side])
    pair = origin.pairs_before + block.done
    record = pair + 1 if origin.tabbed else pair * per_pair + side % per_pair + 1
    return input_errors.input_error(origin.names[side // per_pair], record, problem)
