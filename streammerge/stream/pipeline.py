"""One pass over the inputs: the reader fills free slots, workers take them in any order, the writer in order."""

import asyncio
import functools
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, Protocol

from streammerge.files.alarm import Alarm
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.ring import Mailbox, Order, Slot
from streammerge.stream.threads import despite_cancellation
from streammerge.stream.writer import Outlet, Writer


class BlockSource(Protocol):
    """Fills slots with blocks of pairs. What they are read from is its own affair."""

    is_small: bool  # so that threads would cost more than they save

    @property
    def is_drained(self) -> bool: ...

    async def fill(self, slot: Slot, alarm: Alarm) -> Callable[[], Exception] | None:
        """Put a block in the slot, and return what makes the error if a worker finds a fault. None for no block."""

    async def close(self) -> None:
        """The alarm must have sounded if a fill is still waiting."""


class _InFlight(NamedTuple):
    slot: Slot
    error_for_fault: Callable[[], Exception]
    merged: asyncio.Future[bool]


class Pass:
    """`on_block` sees each block once it is written."""

    def __init__(
        self, engine: Engine, mailbox: Mailbox, source: BlockSource, on_block: Callable[[Slot], Awaitable[None]]
    ) -> None:
        self._engine, self._mailbox, self._source, self._on_block = engine, mailbox, source, on_block
        self._in_flight: asyncio.Queue[_InFlight | Exception | None] = asyncio.Queue()
        self._held: list[Slot] = []
        self._is_complete = False

    async def run(self, order: Order, channels: Sequence[Outlet] = ()) -> None:
        codecs = tuple(channel.codec and (channel.codec.name, channel.level) for channel in channels)
        self._mailbox.post(order._replace(codecs=codecs))
        alarm = Alarm()
        writer = Writer(channels, alarm, self._source.is_small)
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
            await asyncio.gather(self._source.close(), writer.close())
            alarm.close()
            self._give_back_slots()

    async def _read(self, alarm: Alarm) -> None:
        """Fill slots and hand them to the workers. An error is queued behind the blocks that came before it."""
        try:
            while not self._source.is_drained:
                slot = await self._engine.free_slots.get()
                self._held.append(slot)
                if error_for_fault := await self._source.fill(slot, alarm):
                    merged = self._engine.pool.submit(slot, self._mailbox)
                    self._in_flight.put_nowait(_InFlight(slot, error_for_fault, merged))
                else:
                    self._release(slot)
            self._in_flight.put_nowait(None)
        except Exception as error:
            self._in_flight.put_nowait(error)

    async def _write(self, writer: Writer) -> None:
        await writer.begin()
        while block := await self._in_flight.get():
            if isinstance(block, Exception):
                raise block
            if not block.merged.done():
                await asyncio.shield(block.merged)
            await writer.write(block.slot)
            await self._on_block(block.slot)
            if block.slot.block.fault:
                raise block.error_for_fault()
            self._release(block.slot)
        self._is_complete = True
        await writer.end()

    def _release(self, slot: Slot, _: object = None) -> None:
        self._held.remove(slot)
        self._engine.free_slots.put_nowait(slot)

    def _give_back_slots(self) -> None:
        """Free the slots for other samples, each as soon as the workers are done with it."""
        for slot in list(self._held):
            if jobs := self._engine.pool.jobs_in(slot):
                asyncio.gather(*jobs).add_done_callback(functools.partial(self._release, slot))
            else:
                self._release(slot)
