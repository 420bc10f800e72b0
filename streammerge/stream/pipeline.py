"""One pass over the inputs: the reader fills free slots, workers take them in any order, the writer in order."""

import asyncio
import functools
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from streammerge.files.alarm import Alarm
from streammerge.files.sources import Source
from streammerge.reading.bgzf_jobs import BgzfJobs
from streammerge.reading.input_group import InputGroup, ReadingRules, is_quick
from streammerge.reading.pair_reader import Origin, PairReader, block_error
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.ring import Mailbox, Order, Slot
from streammerge.stream.threads import despite_cancellation
from streammerge.stream.writer import Channel, Writer

if TYPE_CHECKING:  # only a run with --orphans pays for importing it
    from streammerge.reading.orphans import OrphanReader


class _InFlight(NamedTuple):
    slot: Slot
    origin: Origin
    merged: asyncio.Future[bool]


class Pass:
    """`parts` are read one after another, each an interleaved source or two. `on_block` sees each written block."""

    def __init__(
        self,
        engine: Engine,
        mailbox: Mailbox,
        parts: Sequence[Sequence[Source]],
        rules: ReadingRules,
        on_block: Callable[[Slot], Awaitable[None]],
        notify: Callable[[str], None],
    ) -> None:
        self._engine, self._mailbox, self._parts, self._rules = engine, mailbox, parts, rules
        self._on_block, self._notify = on_block, notify
        self._in_flight: asyncio.Queue[_InFlight | Exception | None] = asyncio.Queue()
        self._held: list[Slot] = []
        self._bgzf_jobs = BgzfJobs(engine.pool, mailbox)
        self.orphans = 0  # in the blocks that have been written
        self._reader: PairReader | OrphanReader | None = None
        self._is_complete = False

    async def run(self, order: Order, channels: Sequence[Channel] = ()) -> None:
        codecs = tuple(channel.codec and (channel.codec.name, channel.level) for channel in channels)
        self._mailbox.post(order._replace(codecs=codecs))
        alarm = Alarm()
        is_small = all(is_quick(source, self._rules) for sources in self._parts for source in sources)
        writer = Writer(channels, alarm, is_small)
        reading = asyncio.ensure_future(self._read(alarm))
        try:
            await self._engine.unless_broken(self._write(writer))
        finally:
            await despite_cancellation(self._clean_up(reading, writer, alarm))

    async def _clean_up(self, reading: asyncio.Future[None], writer: Writer, alarm: Alarm) -> None:
        try:
            await cancel(reading)
            if not self._is_complete:
                await writer.end_early()
        finally:
            alarm.sound()
            self._bgzf_jobs.stop()
            await asyncio.gather(writer.close(), *([self._reader.close()] if self._reader else []))
            alarm.close()
            self._give_back_slots()

    async def _read(self, alarm: Alarm) -> None:
        """An error is queued behind the blocks before it, so that those are written first."""
        limit, pairs = self._rules.limit, 0
        try:
            for sources in self._parts:
                self._reader = self._reader_for(sources, alarm)
                while pairs != limit and not self._reader.is_drained:
                    slot = await self._engine.free_slots.get()
                    self._held.append(slot)
                    origin = await self._reader.fill(slot, None if limit is None else limit - pairs)
                    if origin is None:
                        self._release(slot)
                        break
                    slot.block.first_pair = pairs
                    pairs += slot.block.pairs
                    merged = self._engine.pool.submit(slot, self._mailbox)
                    self._in_flight.put_nowait(_InFlight(slot, origin, merged))
                await self._reader.close()
            self._in_flight.put_nowait(None)
        except Exception as error:
            self._in_flight.put_nowait(error)

    def _reader_for(self, sources: Sequence[Source], alarm: Alarm) -> "PairReader | OrphanReader":
        if not self._rules.shares_workers and any(each.sniffed and each.sniffed.is_one_stream for each in sources):
            self._engine.pool.give_way_to_readers()
        inputs = InputGroup(sources, self._rules, self._engine.plan.window, alarm, self._notify, self._bgzf_jobs)
        if not self._rules.orphans:
            return PairReader(inputs, self._rules)
        from streammerge.reading.orphans import OrphanReader

        return OrphanReader(inputs, self._rules.orphans)

    async def _write(self, writer: Writer) -> None:
        await writer.begin()
        while block := await self._in_flight.get():
            if isinstance(block, Exception):
                raise block
            if not block.merged.done():
                await asyncio.shield(block.merged)
            await writer.write(block.slot)
            self.orphans += block.origin.orphans
            await self._on_block(block.slot)
            if block.slot.block.fault:
                raise block_error(block.slot, block.origin)
            self._release(block.slot)
        self._is_complete = True
        await writer.end()

    def _release(self, slot: Slot, _: object = None) -> None:
        self._held.remove(slot)
        self._engine.free_slots.put_nowait(slot)

    def _give_back_slots(self) -> None:
        """Other samples will use them, but not before the workers are done with them, which may take a while."""
        for slot in list(self._held):
            if jobs := self._engine.pool.jobs_in(slot):
                asyncio.gather(*jobs).add_done_callback(functools.partial(self._release, slot))
            else:
                self._release(slot)
