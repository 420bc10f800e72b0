"""The ring and its workers, which serve every pass and every sample of a run."""

import asyncio
import contextlib
import os
import time
from collections.abc import AsyncIterator, Awaitable, Coroutine, Iterable
from typing import Any, Self, TypeVar

from streammerge.limits import shortage_behind
from streammerge.stream.budget import Plan
from streammerge.stream.machine import memory_in_use
from streammerge.stream.ring import Mailbox, Ring, Slot
from streammerge.stream.worker_pool import Pool

Returned = TypeVar("Returned")

_MEASURE_EVERY = 0.5  # seconds; measuring memory takes as long as merging a small sample


class Engine:
    """Make it before any thread starts, if it is to fork; then enter it in an event loop."""

    def __init__(self, plan: Plan, forked: bool) -> None:
        self.plan, self.forked = plan, forked
        self._peak_memory = 0
        self._next_measurement = 0.0
        with contextlib.ExitStack() as stack:
            self.ring = Ring.create(plan.samples_at_once, plan.slots, plan.shape, plan.table, forked)
            stack.callback(self.ring.memory.close)
            self.pool = Pool(self.ring)
            stack.callback(self.pool.close)
            self.pool.start(plan.workers, forked)
            self.close = stack.pop_all().close
        # Last in, first out: a slot that was just used is still in the cache, and a light run touches few.
        self.free_slots: asyncio.LifoQueue[Slot] = asyncio.LifoQueue()
        self._free_mailboxes: asyncio.Queue[Mailbox] = asyncio.Queue()
        for slot in self.ring.slots:
            self.free_slots.put_nowait(slot)
        for mailbox in self.ring.mailboxes:
            self._free_mailboxes.put_nowait(mailbox)

    async def __aenter__(self) -> Self:
        self.pool.listen()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    @contextlib.asynccontextmanager
    async def mailbox(self) -> AsyncIterator[Mailbox]:
        """Lend a sample a mailbox. If the sample runs short of something, the engine stops for all samples."""
        mailbox = await self._free_mailboxes.get()
        try:
            await self.pool.finish_with(mailbox)  # a pass that failed may have left blocks with the workers
            yield mailbox
        except Exception as error:
            if not (shortage := shortage_behind(error)):
                raise
            if not self.pool.broken.done():
                self.pool.broken.set_result(shortage)
            raise shortage from error
        finally:
            self._free_mailboxes.put_nowait(mailbox)

    async def unless_broken(self, work: Awaitable[Returned]) -> Returned:
        """Await the work, but give it up and raise as soon as a worker dies."""
        task = asyncio.ensure_future(work)
        try:
            await asyncio.wait({task, self.pool.broken}, return_when=asyncio.FIRST_COMPLETED)
        finally:
            was_done = task.done()
            await cancel(task)
        if not was_done:
            raise self.pool.broken.result()
        return task.result()

    def peak_memory(self, fresh: bool = False) -> int:
        """The most seen at any call so far. Use only grows in a run, so a few calls are enough."""
        if fresh or time.monotonic() >= self._next_measurement:
            self._peak_memory = max(self._peak_memory, memory_in_use([os.getpid(), *self.pool.pids]))
            self._next_measurement = time.monotonic() + _MEASURE_EVERY
        return self._peak_memory


async def cancel(task: asyncio.Future[Returned]) -> None:
    """Cancel a task and let it clean up, dropping whatever it raises."""
    if not task.done():
        task.cancel()
        await asyncio.wait([task])
    if not task.cancelled():
        task.exception()


async def run_all(work: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Run these side by side. The first failure cancels the others, and is raised as it is."""
    tasks = list(map(asyncio.ensure_future, work))
    try:
        for task in (await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION))[0] if tasks else ():
            task.result()
    finally:
        await asyncio.gather(*map(cancel, tasks))
