"""Works out what jobs need, and starts an engine that has it."""

import os
from collections.abc import Callable, Sequence

from streammerge import limits, methods
from streammerge.files import codecs
from streammerge.layout.codes import Product
from streammerge.layout.trimming_structures import LOCUS_ROOM
from streammerge.messages import Message
from streammerge.native.loader import kernels
from streammerge.options import Options, learns_profile, uses_kmers
from streammerge.reading.record_reader import FRAME
from streammerge.report.report_files import report_files
from streammerge.run.job import Job
from streammerge.run.memory_limit import limit_warning, plan_within_limit
from streammerge.run.settings import DRIVER, TRIMMER
from streammerge.run.totals import ADD_BLOCK
from streammerge.sizes import MIB
from streammerge.stream.budget import Demand, Plan, plan_memory
from streammerge.stream.engine import Engine
from streammerge.stream.machine import usable_cpus
from streammerge.stream.ring import Growth

_ORPHANS_UNIT = "kernels.formats.orphans"
_ENGINE_FILES = 14  # the shared memory, the workers' queue and the event loop
_SAMPLE_FILES = 6  # its alarm, and a report that is being replaced
_ENGINE_ADDRESSES = 24 * MIB  # the event loop's library, and the modules that are still to be imported
_SAMPLE_ADDRESSES = 8 * MIB


def units_for(job: Job) -> list[str]:
    needed = {job.options.method, *([Options.method] if learns_profile(job.options) else [])}
    for_kmers = []
    if uses_kmers(job.options):
        from streammerge.run.kmers import plan

        for_kmers = plan.units_for(job.options)
    for_orphans = [_ORPHANS_UNIT] if Product.ORPHANS in job.channel_of else []
    for_trimming = [TRIMMER] if job.trims else []
    for_methods = [methods.METHODS[method].unit for method in needed]
    return [DRIVER, *for_methods, FRAME.unit, ADD_BLOCK.unit, *for_kmers, *for_orphans, *for_trimming]


def plan_for(jobs: Sequence[Job], forked: bool, samples_at_once: int = 1, reserved: int = 0) -> Plan:
    """Refuses a budget that is too small. Jobs that share an engine must have the same options and kinds of output.

    `reserved` is the memory that the caller holds besides.
    """
    options, demand = jobs[0].options, demand_of(jobs, samples_at_once)
    demand, workers = demand._replace(parent=demand.parent + reserved), options.workers or usable_cpus()
    return plan_within_limit(options, lambda budget: plan_memory(budget, workers, demand, forked))


def demand_of(jobs: Sequence[Job], samples_at_once: int = 1) -> Demand:
    job, samples = jobs[0], [_sample_needs(each) for each in jobs]
    demand = Demand(
        channels=_channel_growths(job),
        per_worker=max((place.codec.writer_memory for place in job.outputs if place.codec), default=0),
        windows=max(windows for _, windows in samples),
        samples_at_once=samples_at_once,
        input_bytes=None if job.options.follow else _total_size([size for size, _ in samples]),
        largest_sample=max(size or 0 for size, _ in samples),
    )
    if Product.ORPHANS in job.channel_of:
        from streammerge.reading.look_ahead import LOOK_AHEAD_MEMORY

        inputs = max(len(part) for each in jobs for part in each.parts)
        demand = demand._replace(parent=samples_at_once * inputs * LOOK_AHEAD_MEMORY)
    if Product.SEQUENCES in job.channel_of:
        demand = demand._replace(parent=demand.parent + counting_memory(job.options))
    if uses_kmers(job.options):
        from streammerge.run.kmers.plan import add_needs

        demand = add_needs(demand, samples)
    return demand


def counting_memory(options: Options) -> int:
    from streammerge.report.sequence_counts import COUNTING_MEMORY

    files = (file for file in (options.counts, options.uniques) if isinstance(file, str | os.PathLike))
    used = filter(None, (codecs.by_suffix(os.fspath(file)) for file in files))
    return COUNTING_MEMORY + max((codec.writer_memory for codec in used), default=0)


def start_engine(
    jobs: Sequence[Job], forked: bool, notify: Callable[[str], None] | None, samples_at_once: int = 1, reserved: int = 0
) -> Engine:
    plan = plan_for(jobs, forked, samples_at_once, reserved)
    asked = jobs[0].options.workers
    if notify and asked and plan.workers < asked:
        notice = "{memory} has room for {started} of the {asked} workers asked for."
        notify(Message("fewer_workers", notice, started=plan.workers, asked=asked))
    return start_planned_engine(jobs, plan, forked, notify)


def start_planned_engine(jobs: Sequence[Job], plan: Plan, forked: bool, notify: Callable[[str], None] | None) -> Engine:
    if notify and (warning := limit_warning(jobs[0].options)):
        notify(warning)
    kernels().load(units_for(jobs[0]), notify)
    _check_limits(jobs, plan)
    return Engine(plan, forked)


def _check_limits(jobs: Sequence[Job], plan: Plan) -> None:
    """Refuse a run that `ulimit` leaves no room for. Later, a shortage could make a library abort or hang."""
    job, samples = jobs[0], plan.samples_at_once
    inputs = sum(sorted(len(each.inputs) for each in jobs)[-samples:])
    outputs = len(job.output_files) + len(report_files(job.options, ""))
    limits.check_open_files(_ENGINE_FILES + plan.workers + inputs + samples * (_SAMPLE_FILES + 2 * outputs))
    ring = plan.slots * plan.shape.size + plan.table
    rest = _ENGINE_ADDRESSES + samples * (_SAMPLE_ADDRESSES + plan.shape.text)
    limits.check_address_space(ring + rest, threads=samples * (len(job.parts[0]) + len(job.outputs)))


def _sample_needs(job: Job) -> tuple[int | None, int]:
    """A sample's rough size as text, and its decompressors' memory. Its parts are read one after another."""
    parts = job.input_sizes
    windows = max(len(part) * max(window for _, window in part) for part in parts)
    return _total_size([size for part in parts for size, _ in part]), windows


def _total_size(sizes: Sequence[int | None]) -> int | None:
    return None if None in sizes else sum(filter(None, sizes))


def _channel_growths(job: Job) -> list[Growth]:
    """The room that each output needs. A pair goes to one product of reads, so that is its largest product's."""
    added = max(job.options.join_unmerged or 0, 2 * (job.options.extend or 0))
    growths = {
        Product.MERGED: Growth(1, 2 * added),
        Product.DETAILS: Growth(1, 96 + LOCUS_ROOM),
        Product.SEQUENCES: Growth(0.5, LOCUS_ROOM + added),
        Product.LOCI: Growth(0, LOCUS_ROOM),
        Product.ALIGNMENTS: Growth(4, 200 + 8 * added),
    }
    return [
        max(growths.get(product, Growth()) for product in output.products)._replace(files=len(output.files))
        for output in job.outputs
    ]
