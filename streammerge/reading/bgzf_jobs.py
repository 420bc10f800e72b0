"""Lets an input's thread have the workers inflate BGZF in the slot that it is filling.

Such a job needs no further slot, and no worker ever waits for anything but its next job. So it cannot deadlock.
"""

import asyncio
from collections.abc import Sequence
from typing import Any

from streammerge.files.alarm import Interrupted
from streammerge.files.bgzf import Run
from streammerge.stream.ring import Mailbox, Slot
from streammerge.stream.worker_pool import Pool


class BgzfJobs:
    def __init__(self, pool: Pool, mailbox: Mailbox) -> None:
        self._pool, self._mailbox = pool, mailbox
        self._loop = asyncio.get_running_loop()
        self._stopped: asyncio.Future[Any] = self._loop.create_future()

    def inflate(self, slot: Slot, start: int, runs: Sequence[Run]) -> Sequence[bool]:
        """Waits for the workers, so it is not for the event loop's thread. The runs' places count from `start`."""
        return asyncio.run_coroutine_threadsafe(self._inflate(slot, start, runs), self._loop).result()

    async def _inflate(self, slot: Slot, start: int, runs: Sequence[Run]) -> Sequence[bool]:
        if not self._stopped.done():
            jobs = asyncio.gather(*(self._pool.submit(slot, self._mailbox, start + at, size) for at, size in runs))
            await asyncio.wait([jobs, self._stopped], return_when=asyncio.FIRST_COMPLETED)
            if jobs.done():
                return jobs.result()
        raise Interrupted

    def stop(self) -> None:
        """Wake the threads that wait, and take no more jobs. Those already with the workers still write to the slot."""
        self._stopped.set_result(None)
