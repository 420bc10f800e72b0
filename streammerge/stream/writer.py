"""Writes each channel of a finished block to its sink, all at once: one program may be reading several in step."""

import asyncio
import contextlib
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from streammerge.files.alarm import Alarm
from streammerge.files.codecs import Codec
from streammerge.stream.ring import Slot
from streammerge.stream.threads import InLoop, StreamThread

_ENDING_TIMEOUT = 0.5  # seconds


class Writable(Protocol):
    def write(self, data: bytes | memoryview, alarm: Alarm) -> None: ...


class Channel(NamedTuple):
    sink: Writable
    codec: Codec | None = None
    level: int = 1
    heading: bytes = b""
    is_on_disk: bool = False  # so that a write never waits for a reader


class Writer:
    def __init__(self, channels: Sequence[Channel], alarm: Alarm, is_small: bool = False) -> None:
        self._channels, self._alarm = channels, alarm
        self._threads = [InLoop() if is_small and channel.is_on_disk else StreamThread() for channel in channels]

    async def begin(self) -> None:
        """Writing even nothing opens a FIFO, whose reader may be waiting for that before it opens the next."""
        await self._write_all([_heading_of(channel) for channel in self._channels], even_nothing=True)

    async def write(self, slot: Slot) -> None:
        await self._write_all([slot.output(number) for number in range(len(self._channels))])

    async def end(self) -> None:
        endings = [channel.codec.ending() if channel.codec else b"" for channel in self._channels]
        await self._write_all(endings, even_nothing=True)

    async def end_early(self) -> None:
        """After a failure, finish the write under way and leave compressed streams valid, if their readers keep up."""
        with contextlib.suppress(Exception):
            async with asyncio.timeout(_ENDING_TIMEOUT):
                await self.end()

    async def _write_all(self, pieces: Sequence[bytes | memoryview], even_nothing: bool = False) -> None:
        calls = [
            thread.call(channel.sink.write, piece, self._alarm)
            for thread, channel, piece in zip(self._threads, self._channels, pieces, strict=True)
            if piece or even_nothing
        ]
        if len(calls) > 1:
            await asyncio.gather(*calls)
        elif calls:
            await calls[0]

    async def close(self) -> None:
        """The alarm must have sounded if a write is still waiting."""
        await StreamThread.finish(self._threads)


def _heading_of(channel: Channel) -> bytes:
    return channel.codec.compress(channel.heading, 1) if channel.codec and channel.heading else channel.heading
