"""Merging whole files."""

import asyncio
import contextlib
import logging
from typing import Any

from streammerge.api.background import BackgroundLoop
from streammerge.api.conversion import Reads, inputs_from, options_from
from streammerge.native.loader import kernels
from streammerge.options import File, Options
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job, standard_job
from streammerge.run.memory_limit import limit_warning
from streammerge.run.resources import start_engine, units_for
from streammerge.run.sample import Observer, SampleRun
from streammerge.stream.worker_pool import should_fork


def merge(
    r1: Reads, r2: Reads | None = None, output: File | None = None, *, options: Options | None = None, **changes: Any
) -> Statistics:
    """Merge R1 and R2, or one interleaved input, into `output`. With no output, only count.

    Keywords are the fields of `Options`, and override those of `options`.
    """
    job = _job_for(r1, r2, output, options, changes)
    kernels().load(units_for(job))
    with contextlib.closing(BackgroundLoop()) as loop:
        return loop.start(run_job(job)).result()


async def merge_async(
    r1: Reads, r2: Reads | None = None, output: File | None = None, *, options: Options | None = None, **changes: Any
) -> Statistics:
    """Like `merge`, in the caller's event loop. Cancelling it stops the workers and leaves no partial file."""
    job = _job_for(r1, r2, output, options, changes)
    await asyncio.to_thread(lambda: kernels().load(units_for(job)))  # in a checkout, that may compile
    return await run_job(job)


def _job_for(r1: Reads, r2: Reads | None, output: File | None, options: Options | None, changes: dict[str, Any]) -> Job:
    return standard_job([inputs_from(r1, r2)], output, options_from(options, changes))


async def run_job(job: Job, observer: Observer | None = None) -> Statistics:
    sample = SampleRun(job, observer)
    if warning := limit_warning(job.options):
        sample.notify(warning)
        logging.getLogger("streammerge").warning(warning)  # a run that is killed returns no notices
    async with start_engine([job], should_fork(owns_process=False), notify=None) as engine:
        return await sample.run(engine)
