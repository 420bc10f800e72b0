"""The pass that counts a sample's k-mers."""

import asyncio
import contextlib
import ctypes
import dataclasses
import time

from streammerge.run import kmer_plan
from streammerge.run.job import Job
from streammerge.run.kmer_spill import Spill
from streammerge.run.passes import Passes
from streammerge.run.resources import plan_for
from streammerge.sizes import MIB, format_size, parse_size
from streammerge.stream.engine import Engine
from streammerge.stream.ring import Order
from streammerge.stream.writer import Channel

_NEGLIGIBLE_LOSS = 1e-4  # of the k-mers that were seen more than once


async def count_kmers(passes: Passes, engine: Engine, job: Job) -> None:
    table, size = engine.ring.table_address, engine.plan.table
    parameters = kmer_plan.write_parameters(passes.settings, job.options, size)
    with contextlib.closing(Spill(table, parameters.buckets, job.options.tmp_dir)) as spill:
        spill.check_folder()
        await _clear(table, size)  # of the last sample's k-mers
        await passes.run("counting k-mers", Order(kmer_plan.COUNT_BLOCK, {}), [Channel(spill)], None)
        started = time.monotonic()
        await spill.fold(lambda fraction: passes.show_progress("sorting k-mers", started, fraction))
        lost, kept = spill.lost, spill.count_kept() if spill.lost else 0
    if lost > _NEGLIGIBLE_LOSS * (kept + lost):
        enough = format_size(_budget_for(job, engine.forked, kmer_plan.table_for(kept + lost)))
        passes.notify(
            f"{lost / (kept + lost):.2%} of the k-mers that were seen more than once did not fit in memory, "
            f"so fewer pairs may merge: --memory {enough} would hold them."
        )


async def _clear(address: int, size: int) -> None:
    for start in range(0, size, 16 * MIB):
        ctypes.memset(address + start, 0, min(16 * MIB, size - start))
        await asyncio.sleep(0)


def _budget_for(job: Job, forked: bool, table: int) -> int:
    """Not every byte that is added to a budget goes to the table, so add what is missing until none is."""
    budget, reached = parse_size(job.options.memory), 0
    while True:
        larger = dataclasses.replace(job, options=dataclasses.replace(job.options, memory=budget))
        before, reached = reached, plan_for([larger], forked).table
        if reached >= table or reached == before:
            return budget
        budget += max(table - reached, 2 * MIB)
