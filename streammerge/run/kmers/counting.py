"""The pass that counts a sample's k-mers."""

import asyncio
import contextlib
import ctypes
import sys
import time

from streammerge.messages import Message
from streammerge.options import Options
from streammerge.outcomes import Outcome
from streammerge.run.kmers import plan as kmer_plan
from streammerge.run.kmers.spill import Spill
from streammerge.run.memory_limit import budget_of
from streammerge.run.passes import Passes
from streammerge.run.settings import prepare
from streammerge.sizes import MIB, format_size
from streammerge.stream.budget import Demand, sufficient_budget
from streammerge.stream.engine import Engine
from streammerge.stream.ring import Order
from streammerge.stream.writer import Outlet

# Of the k-mers that were seen more than once. Each one stops many paths, so this costs about 1% of the bridges.
_NEGLIGIBLE_LOSS = 1e-5
_LIMITED_BY_INPUT = "the size of the files limits the table, so give the reads through a pipe."
_LOST_KMERS = (
    "{lost:,} of the {seen:,} k-mers that were seen more than once did not fit in memory, so fewer pairs may merge: "
)
_NO_KMERS = (
    "{share:.0%} of the pairs have no k-mer to count, so fewer may merge: their reads are shorter than k, which is "
    "{k}, or their qualities are too low. Try a smaller k."
)


async def count_kmers(passes: Passes, engine: Engine, options: Options, demand: Demand) -> None:
    budget = budget_of(options)
    # The engine has room for a batch's largest table. Each sample takes what it would have had alone.
    table, size = engine.ring.table_address, min(demand.table(budget), engine.plan.table)
    parameters = kmer_plan.write_parameters(passes.settings, options, size)
    prepare(passes.settings, options)  # a method may narrow the mates as they are loaded
    with contextlib.closing(Spill(table, parameters.buckets, options.tmp_dir)) as spill:
        spill.check_folder()
        await _clear(table, size)  # of the last sample's k-mers
        await passes.run("counting k-mers", Order(kmer_plan.counter_for(options), {}), [Outlet([spill])], None)
        started = time.monotonic()
        await spill.fold(lambda fraction: passes.show_progress("sorting k-mers", started, fraction))
        lost, kept = spill.lost, spill.count_kept() if spill.lost else 0
    pairs, without_kmers = passes.totals.pairs, passes.totals.totals.outcomes[Outcome.UNSEEN_KMERS]
    if 2 * without_kmers > pairs:
        passes.notify(Message("no_kmers", _NO_KMERS, share=without_kmers / pairs, k=parameters.size))
    if lost > _NEGLIGIBLE_LOSS * (kept + lost):
        enough = _budget_for(kmer_plan.table_for(kept + lost), budget, demand, engine.forked)
        notice = _LOST_KMERS + ("{memory:{size}} would hold them." if enough else _LIMITED_BY_INPUT)
        passes.notify(Message("kmers_lost", notice, lost=lost, seen=kept + lost, size=format_size(enough or 0)))


async def _clear(address: int, size: int) -> None:
    for start in range(0, size, 16 * MIB):
        ctypes.memset(address + start, 0, min(16 * MIB, size - start))
        await asyncio.sleep(0)


def _budget_for(table: int, budget: int, demand: Demand, forked: bool) -> int | None:
    """Not every byte that is added to a budget goes to the table, so add what is missing until none is."""
    if demand.table(sys.maxsize) < table:
        return None
    while (lacking := table - demand.table(budget)) > 0:
        budget = sufficient_budget(budget + lacking, demand, forked)
    return budget
