"""Merging as an iterator."""

import asyncio
import atexit
import concurrent.futures
import dataclasses
import threading
from collections.abc import Generator
from typing import Any

from streammerge.api.background import BackgroundLoop
from streammerge.api.conversion import Reads, inputs_from, options_from, refuse_options
from streammerge.api.merging import run_job
from streammerge.api.results import EVERY_READ, Result, results_from
from streammerge.errors import StreamMergeError
from streammerge.native.loader import kernels
from streammerge.options import Options
from streammerge.run.job import Job, standard_job
from streammerge.run.resources import units_for
from streammerge.run.sample import Observer
from streammerge.stream.ring import Slot


def iter_merge(
    r1: Reads, r2: Reads | None = None, *, options: Options | None = None, **changes: Any
) -> Generator[Result, None, None]:
    """Yield a `Result` for every pair, in input order. Closing the iterator, or dropping it, stops the workers."""
    options = options_from(options, changes)
    refuse_options(options, ("unmerged", "discarded"), "iter_merge", "those pairs are among its results")
    job = standard_job([inputs_from(r1, r2)], None, options, describes=True)
    return _iterate(dataclasses.replace(job, outputs=[EVERY_READ, *job.outputs]))


def _iterate(job: Job) -> Generator[Result, None, None]:
    kernels().load(units_for(job))
    queue = _BlockQueue()
    loop = BackgroundLoop()
    atexit.register(loop.close)  # an iterator that is left open is dropped only when threads can no longer clean up
    try:
        run = loop.start(queue.run(job))
        while not loop.is_closed and (block := loop.start(queue.blocks.get()).result()):
            yield from results_from(*block)
        if loop.is_closed:
            raise _stopped_at_exit()
        run.result()
    except concurrent.futures.CancelledError:
        raise _stopped_at_exit() from None
    finally:
        loop.close()
        atexit.unregister(loop.close)


def _stopped_at_exit() -> BaseException:
    """A daemon thread ends without a traceback. Any other caller must not take this for the end of the reads."""
    if threading.current_thread().daemon:
        return SystemExit()
    return StreamMergeError("iter_merge was stopped because the program is exiting: read its results before that")


class _BlockQueue(Observer):
    """Copies each block out of its slot. The pipeline waits while the caller has yet to take the last one."""

    def __init__(self) -> None:
        self.blocks: asyncio.Queue[tuple[bytes, bytes] | None] = asyncio.Queue(1)

    async def block(self, slot: Slot) -> None:
        await self.blocks.put((bytes(slot.output(0)), bytes(slot.results())))

    async def run(self, job: Job) -> None:
        try:
            await run_job(job, self)
        except Exception:
            await self.blocks.put(None)
            raise
        await self.blocks.put(None)
