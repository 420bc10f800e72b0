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
# Seconds that one pipe may stay empty before the other is spooled: at first, and once that has proved necessary.
_SPOOL_AFTER, _SPOOL_AGAIN_AFTER = 1.0, 0.05
_FAR_AHEAD = MIB
_SMALL_FILE = 4 * MIB


class ReadingRules(NamedTuple):
    limit: int | None = None  # pairs
    tabbed: bool = False
    guess_phred: bool = True
    fasta_quality: int = 0  # for the notice about FASTA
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
        self._readers = [
            RecordReader(
                source, 2 // len(sources), window.shared_by(len(sources)), alarm, rules.tabbed, rules.guess_phred
            )
            for source in sources
        ]
        self._threads = [InLoop() if is_quick(source, rules) else StreamThread() for source in sources]
        self._pairs = 0
        self._block = sys.maxsize if rules.shares_workers else _FIRST_BLOCK
        self._spooled = 0  # bytes
        self._notices: set[str] = set()

    @property
    def is_drained(self) -> bool:
        return all(reader.is_drained for reader in self._readers)

    async def fill(self, slot: Slot, most: int | None) -> Origin | None:
        """Put the next pairs into the slot. None at the end of the input."""
        readers, regions = self._readers, slot.regions(len(self._readers))
        fitting = min(_FILL * regions[0].capacity / (reader.record_bytes * reader.per_pair) for reader in readers)
        wanted = max(1, min(self._block, int(fitting), slot.max_pairs, most or slot.max_pairs))
        await self._fill_regions(regions, wanted, wanted == most)
        self._give_notices()
        pairs = min(reader.records // reader.per_pair for reader in readers)
        if not pairs:
            self._check_end()
            return None
        for reader, region in zip(readers, regions, strict=True):
            reader.take(region, pairs)
        slot.hold(regions, pairs)
        origin = Origin(tuple(reader.source.name for reader in readers), self._pairs, self._rules.tabbed)
        self._pairs += pairs
        self._block = 2 * wanted
        return origin

    async def _fill_regions(self, regions: Sequence[Region], pairs: int, are_last: bool) -> None:
        calls = [
            thread.call(reader.fill, region, pairs, are_last)
            for thread, reader, region in zip(self._threads, self._readers, regions, strict=True)
        ]
        if len(calls) == 2 and not all(reader.source.size is not None for reader in self._readers):
            await asyncio.wait(calls, return_when=asyncio.FIRST_COMPLETED)
            ahead = 0 if calls[0].done() else 1
            calls[ahead].result()
            await self._wait_for_slower(ahead, calls[1 - ahead])
        for call in calls:
            await call

    async def _wait_for_slower(self, ahead: int, slower: asyncio.Future[None]) -> None:
        """One program may feed both pipes, and be stuck writing to the one that is ahead."""
        reader = self._readers[ahead]
        if reader.failure and not reader.records:
            raise reader.failure
        if not slower.done() and reader.source.is_pipe:
            await asyncio.wait([slower], timeout=_SPOOL_AGAIN_AFTER if self._spooled > _FAR_AHEAD else _SPOOL_AFTER)
        while not slower.done() and reader.source.is_pipe:
            self._spooled += await self._threads[ahead].call(reader.source.spool_ahead, self._alarm)
            if self._spooled > _FAR_AHEAD:
                self._say_once(f"{reader.source.name} is far ahead of its mates; the excess waits in a temporary file.")

    def _check_end(self) -> None:
        ended = [reader for reader in self._readers if reader.records < reader.per_pair]
        for reader in ended:
            if reader.failure:
                raise reader.failure
        follow = ended[0].source.follow
        for reader in self._readers:
            if reader.records and not (follow and follow.stopped):
                raise ended[0].uneven(reader)

    def _give_notices(self) -> None:
        for reader in self._readers:
            if reader.is_fasta and reader.records:
                self._say_once(f"FASTA has no qualities: taking Q{self._rules.fasta_quality} (see --fasta-quality).")
            if reader.notice:
                self._say_once(reader.notice)

    def _say_once(self, notice: str) -> None:
        if notice not in self._notices:
            self._notices.add(notice)
            self._notify(notice)

    async def close(self) -> None:
        """The alarm must have sounded if a fill is still waiting."""
        await StreamThread.finish(self._threads)


def block_error(slot: Slot, origin: Origin) -> InputError:
    """The error for the pair at which a worker stopped."""
    block, per_pair = slot.block, 2 // len(origin.names)
    side = block.fault_mate
    headers = [slot.header(mate, block.done) for mate in range(2)]
    if block.fault == Fault.NAMES_DIFFER:
        problem = input_errors.describe_name_mismatch(
            headers[1], headers[0], origin.names[0] if per_pair == 1 else None
        )
    else:
        problem = input_errors.describe_symbol(block.fault, block.fault_symbol, headers[side])
    pair = origin.pairs_before + block.done
    record = pair + 1 if origin.tabbed else pair * per_pair + side % per_pair + 1
    return input_errors.input_error(origin.names[side // per_pair], record, problem)
