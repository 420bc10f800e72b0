"""Counts a run's merged sequences as its blocks are written, in a thread."""

import contextlib
from collections.abc import AsyncIterator

from streammerge.layout.codes import Product
from streammerge.report.sequence_counts import SequenceCounts
from streammerge.run.job import Job
from streammerge.stream.ring import Slot
from streammerge.stream.threads import StreamThread, despite_cancellation


class SequenceCounter:
    def __init__(self, job: Job) -> None:
        self._job, self._counts, self._thread = job, SequenceCounts(job.options), StreamThread()

    async def see(self, slot: Slot) -> None:
        await self._thread.call(self._counts.add_text, slot.output(self._job.channel_of[Product.SEQUENCES]))

    async def finish(self) -> None:
        await self._thread.call(self._counts.finish, [self._job.sample_name], bool(self._job.loci))

    async def close(self) -> None:
        self._counts.alarm.sound()
        await StreamThread.finish([self._thread])
        self._counts.close()


@contextlib.asynccontextmanager
async def counting(job: Job) -> AsyncIterator[SequenceCounter]:
    counter = SequenceCounter(job)
    try:
        yield counter
    finally:
        await despite_cancellation(counter.close())
