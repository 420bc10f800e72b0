"""Divides the memory budget between the interpreter, the workers, the ring and the decompressors."""

import functools
import math
import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammerge.errors import UsageError
from streammerge.files.bgzf import INFLATER_MEMORY
from streammerge.files.decompression import Window
from streammerge.layout.codes import MAX_RECORD_BYTES
from streammerge.messages import Message
from streammerge.native.targets import IS_X86_LINUX
from streammerge.sizes import KIB, MIB, format_size
from streammerge.stream.ring import MAILBOX_BYTES, Growth, SlotShape

# Proportional set sizes with nothing else running, on Python 3.11 to 3.13, and in brackets the most that was measured.
_PARENT = 50 * MIB  # (46) the interpreter and its libraries, with every report
_LLVM = 0 if IS_X86_LINUX else 46 * MIB  # (44) its library's pages, where it links the kernels
_FORKING = 7 * MIB  # (6) the pages that the parent copies as it goes on, however many workers it has forked
_FORKED_WORKER = 5 * MIB  # (2, and 2 more with the longest reads)
_SPAWNED_WORKER = 23 * MIB  # (17, and the same)
_SAMPLE_BUFFERS = MIB
_STREAM_WINDOWS = 2 * 64 * MIB

# Each half of a slot's text must hold the largest record, and a little more to show that one is too large.
_LEAST_TEXT = 2 * (MAX_RECORD_BYTES + 4 * KIB)
_BEST_TEXT = 8 * MIB
_CACHED_TEXT = 4 * MIB  # a few such blocks stay in the CPU's cache from reading to merging
_FEW_WORKERS = 3  # that one thread can keep supplied from plain files
_LEAST_SLOTS = 2


class Demand(NamedTuple):
    """What a run will need memory for."""

    channels: Sequence[Growth] = ()
    per_worker: int = 0  # compressors
    windows: int = 0  # the decompressors of one sample, as far as they are known
    parent: int = 0  # anything else that the parent holds
    samples_at_once: int = 1
    input_bytes: int | None = None  # decompressed, roughly; None for a stream
    largest_sample: int = 0  # the part of those that any one sample has; 0 if it is not known
    table: Callable[[int], int] = lambda budget: 0  # the size of the k-mer table within a budget


class Plan(NamedTuple):
    workers: int
    slots: int
    shape: SlotShape
    samples_at_once: int
    window: Window  # for the decompressors of one sample
    table: int
    reads_in_loop: bool  # the event loop reads the files itself, each block just before a worker takes it


class _Costs(NamedTuple):
    """What the smallest run takes: one worker, the smallest ring, and the k-mer table that goes with its budget."""

    parent: int
    samples: int
    worker: int
    ring: int
    table: int


def _least_costs(budget: int, demand: Demand, forked: bool) -> _Costs:
    codec = max(demand.per_worker, INFLATER_MEMORY if demand.windows else 0)  # a worker runs one at a time
    return _Costs(
        parent=_PARENT + _LLVM + (_FORKING if forked else 0) + demand.parent,
        samples=demand.samples_at_once * (demand.windows + MAILBOX_BYTES + _SAMPLE_BUFFERS),
        worker=(_FORKED_WORKER if forked else _SPAWNED_WORKER) + codec,
        ring=_ring_cost(_least_shape(demand), _LEAST_SLOTS, demand),
        table=demand.table(budget),
    )


def plan_memory(budget: int, workers: int, demand: Demand, forked: bool) -> Plan:
    """The fastest arrangement within the budget, with at most this many workers.

    What the least costs leave goes in turn to further workers, a larger ring and the decompressors.
    """
    costs = _least_costs(budget, demand, forked)
    if budget < sum(costs):
        enough = format_size(sufficient_budget(budget, demand, forked))
        refusal = "{memory:{budget}} is too little for this run: it needs {enough}"
        raise UsageError(Message("budget_too_small", refusal, budget=format_size(budget), enough=enough))
    # A monitor reads one process after another, and counts some of a large table twice while workers come or go.
    spare = max(budget - sum(costs) - costs.table // 8, 0)
    further_worker = costs.worker + _least_shape(demand).size
    reserve = _stream_reserve(spare - (further_worker if workers > 1 else 0), demand)
    started = min(workers, 1 + (spare - reserve) // further_worker)
    room = costs.ring + spare - (started - 1) * costs.worker
    # Workers are forked only where the event loop is ours, so that a read may hold it up.
    in_loop = forked and started <= _FEW_WORKERS and not demand.windows and demand.samples_at_once == 1
    slots, shape = _shape_ring(min(room - reserve, _shared_memory_cap(costs.ring)), started, in_loop, demand)
    window = demand.windows + (room - _ring_cost(shape, slots, demand)) // demand.samples_at_once
    budget_for = functools.partial(_budget_for_window, budget, workers, demand, forked)
    return Plan(started, slots, shape, demand.samples_at_once, Window(window, budget_for), costs.table, in_loop)


def sufficient_budget(at_least: int, demand: Demand, forked: bool) -> int:
    """The first whole number of MiB that is accepted. A k-mer table takes its share of whatever is added."""
    budget = math.ceil(at_least / MIB) * MIB
    while (needed := sum(_least_costs(budget, demand, forked))) > budget:
        budget = math.ceil(needed / MIB) * MIB
    return budget


def _stream_reserve(spare: int, demand: Demand) -> int:
    """A stream's window is not known yet. It gets half of what is spare, up to what `xz -9` needs."""
    return min(max(spare, 0) // 2, _STREAM_WINDOWS) if demand.input_bytes is None else 0


def _budget_for_window(budget: int, workers: int, demand: Demand, forked: bool, window: int) -> int:
    while (lacking := window - plan_memory(budget, workers, demand, forked).window.size) > 0:
        budget = sufficient_budget(budget + lacking + 1, demand, forked)
    return budget


def _least_shape(demand: Demand) -> SlotShape:
    return SlotShape(_LEAST_TEXT, tuple(demand.channels))


def _shape_ring(room: int, workers: int, in_loop: bool, demand: Demand) -> tuple[int, SlotShape]:
    """The reader, the writer and each worker have a slot. If threads read ahead, one waits for each worker too."""
    slots = workers * (1 if in_loop else 2) + 2 * demand.samples_at_once
    best = _CACHED_TEXT if in_loop else _BEST_TEXT
    text = best if demand.input_bytes is None else min(best, demand.input_bytes // (4 * slots))
    if demand.input_bytes and demand.largest_sample:  # a block holds one sample's pairs, so the rest would stay empty
        text = min(text, demand.largest_sample * 9 // 8)
    while True:
        shape = SlotShape(max(text // (8 * KIB) * (8 * KIB), _LEAST_TEXT), tuple(demand.channels))
        if _ring_cost(shape, slots, demand) <= room or (slots == _LEAST_SLOTS and text <= _LEAST_TEXT):
            return slots, shape
        if text > _LEAST_TEXT:
            text = text * 7 // 8
        else:
            slots -= 1


def _ring_cost(shape: SlotShape, slots: int, demand: Demand) -> int:
    """The ring, the text that each sample's reader may carry from one slot to the next, and the BGZF it reads ahead."""
    read_ahead = shape.text // 2 if demand.windows else 0
    return slots * shape.size + demand.samples_at_once * (shape.text + read_ahead)


def _shared_memory_cap(least: int) -> int:
    """Keeps the ring within a small /dev/shm, if it must lie there."""
    if hasattr(os, "memfd_create"):
        return 1 << 62
    try:
        status = os.statvfs("/dev/shm")
    except OSError:
        return 1 << 62
    free = status.f_bavail * status.f_frsize * 3 // 4
    return free if free >= 8 * least else 1 << 62
