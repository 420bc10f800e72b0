"""Writes each channel of a finished block to its files, all at once: one program may be reading several in step."""

import asyncio
import contextlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from streammerge.files.alarm import Alarm
from streammerge.files.codecs import Codec
from streammerge.stream.ring import Slot
from streammerge.stream.threads import InLoop, StreamThread

_ENDING_TIMEOUT = 0.5  # seconds


class Writable(Protocol):
    def write(self, data: bytes | memoryview, alarm: Alarm) -> None: ...


class Outlet(NamedTuple):
    """Where a channel's text goes. One thread serves all its files."""

    sinks: Sequence[Writable]
    codec: Codec | None = None
    level: int = 1
    heading: bytes = b""
    is_on_disk: bool = False  # so that a write never waits for a reader


class Writer:
    def __init__(self, channels: Sequence[Outlet], alarm: Alarm, is_small: bool = False) -> None:
        self._channels, self._alarm = channels, alarm
        self._threads = [InLoop() if is_small and channel.is_on_disk else StreamThread() for channel in channels]

    async def begin(self) -> None:
        """Write the headings. Writing even nothing opens a FIFO, whose reader may wait for that to open the next."""
        await self._write_all([[_heading_of(each)] * len(each.sinks) for each in self._channels], even_nothing=True)

    async def write(self, slot: Slot) -> None:
        await self._write_all([_runs_of(slot, number, channel) for number, channel in enumerate(self._channels)])

    async def end(self) -> None:
        endings = [[each.codec.ending() if each.codec else b""] * len(each.sinks) for each in self._channels]
        await self._write_all(endings, even_nothing=True)

    async def end_early(self) -> None:
        """After a failure, finish the write under way and leave compressed streams valid, if their readers keep up."""
        with contextlib.suppress(Exception):
            async with asyncio.timeout(_ENDING_TIMEOUT):
                await self.end()

    async def _write_all(self, pieces: Sequence[Sequence[bytes | memoryview]], even_nothing: bool = False) -> None:
        calls = [
            thread.call(self._write_runs, channel, runs, even_nothing)
            for thread, channel, runs in zip(self._threads, self._channels, pieces, strict=True)
            if even_nothing or any(runs)
        ]
        if len(calls) > 1:
            await asyncio.gather(*calls)
        elif calls:
            await calls[0]

    def _write_runs(self, channel: Outlet, runs: Sequence[bytes | memoryview], even_nothing: bool) -> None:
        for sink, run in zip(channel.sinks, runs, strict=True):
            if run or even_nothing:
                sink.write(run, self._alarm)

    async def close(self) -> None:
        """The alarm must have sounded if a write is still waiting."""
        await StreamThread.finish(self._threads)


def _runs_of(slot: Slot, number: int, channel: Outlet) -> list[memoryview]:
    text = slot.output(number)
    if len(channel.sinks) == 1:
        return [text]
    return [text[start:end] for start, end in itertools.pairwise([0, *slot.run_ends(number)])]


def _heading_of(channel: Outlet) -> bytes:
    return channel.codec.compress(channel.heading, 1) if channel.codec and channel.heading else channel.heading
