"""Divides the memory budget between the interpreter, the workers, the ring and the decompressors."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from streammerge.errors import UsageError
from streammerge.files.decompression import Window
from streammerge.layout.codes import MAX_RECORD_BYTES
from streammerge.sizes import KIB, MIB, format_size
from streammerge.stream.ring import MAILBOX_BYTES, Growth, SlotShape

# Proportional set sizes with nothing else running, on Python 3.11 to 3.13, and in brackets the most that was measured.
_PARENT = 88 * MIB  # (86) of which 60 are the pages of LLVM and other libraries
_FORKING = 7 * MIB  # (6) the pages that the parent copies as it goes on, however many workers it has forked
_FORKED_WORKER = 5 * MIB  # (2, and 2 more with the longest reads)
_SPAWNED_WORKER = 23 * MIB  # (17, and the same)
_SAMPLE_BUFFERS = MIB
_STREAM_WINDOWS = 2 * 64 * MIB

# Each half of a slot's text must hold the largest record, and a little more to show that one is too large.
_LEAST_TEXT = 2 * (MAX_RECORD_BYTES + 4 * KIB)
_BEST_TEXT = 8 * MIB
_LEAST_SLOTS = 2
_LEAST_TABLE = 8 * MIB
_RING_BESIDE_TABLE = 32 * MIB


class Demand(NamedTuple):
    """What a run will need memory for."""

    channels: Sequence[Growth] = ()
    per_worker: int = 0  # compressors
    windows: int = 0  # the decompressors of one mailbox, as far as they are known
    parent: int = 0  # anything else that the parent holds
    samples: int = 1  # samples in progress at once
    input_bytes: int | None = None  # decompressed, roughly; None for a stream
    table: int = 0  # the largest k-mer table that could be of use


class Plan(NamedTuple):
    workers: int
    slots: int
    shape: SlotShape
    samples: int
    window: Window  # for the decompressors of one mailbox
    table: int


def plan_memory(budget: int, workers: int, demand: Demand, forked: bool) -> Plan:
    """The fastest arrangement within the budget, with at most this many workers."""
    per_worker = (_FORKED_WORKER if forked else _SPAWNED_WORKER) + demand.per_worker
    fixed = _PARENT + _FORKING * forked + demand.parent
    fixed += demand.samples * (demand.windows + MAILBOX_BYTES + _SAMPLE_BUFFERS)
    least_shape = SlotShape(_LEAST_TEXT, tuple(demand.channels))
    least_ring = _cost(least_shape, _LEAST_SLOTS, demand)
    least = fixed + per_worker + least_ring + (_LEAST_TABLE if demand.table else 0)
    if budget < least:
        raise UsageError(f"--memory {format_size(budget)} is too little for this run: it needs {format_size(least)}")
    # A monitor reads one process after another, and counts some of a large table twice while workers come or go.
    usable = budget - (budget - least) // 8 if demand.table else budget
    # The table's size decides results when it overflows, so it must not depend on the number of workers.
    beside_table = min((usable - least) // 3, _RING_BESIDE_TABLE + budget // 32)
    table = min(demand.table, _LEAST_TABLE + usable - least - beside_table) // MIB * MIB
    room = usable - fixed - table
    per_further_worker = per_worker + least_shape.size
    spare = room - per_worker - least_ring
    # A stream's window is not known yet. It gets half of what a second worker leaves, up to what `xz -9` needs.
    is_stream = demand.input_bytes is None
    reserve = min(max(spare - per_further_worker * (workers > 1), 0) // 2, _STREAM_WINDOWS) * is_stream
    started = min(workers, 1 + (spare - reserve) // per_further_worker)
    room -= started * per_worker
    slots, shape = _shape_ring(min(room - reserve, _shared_memory_cap(least_ring)), started, demand)

    def budget_for(window: int) -> int:
        enough = budget
        while (lacking := window - plan_memory(enough, workers, demand, forked).window.size) > 0:
            enough = (enough + lacking + MIB) // MIB * MIB
        return enough

    window = demand.windows + (room - _cost(shape, slots, demand)) // demand.samples
    return Plan(started, slots, shape, demand.samples, Window(window, budget_for), table)


def _shape_ring(room: int, workers: int, demand: Demand) -> tuple[int, SlotShape]:
    """Each worker has a slot and one waiting; the reader and the writer have one each."""
    slots = 2 * workers + 2 * demand.samples
    text = _BEST_TEXT if demand.input_bytes is None else min(_BEST_TEXT, demand.input_bytes // (4 * slots))
    while True:
        shape = SlotShape(max(text // (8 * KIB) * (8 * KIB), _LEAST_TEXT), tuple(demand.channels))
        if _cost(shape, slots, demand) <= room or (slots == _LEAST_SLOTS and text <= _LEAST_TEXT):
            return slots, shape
        if text > _LEAST_TEXT:
            text = text * 7 // 8
        else:
            slots -= 1


def _cost(shape: SlotShape, slots: int, demand: Demand) -> int:
    """The ring, and the text that each mailbox's reader may carry from one slot to the next."""
    return slots * shape.size + demand.samples * shape.text


def _shared_memory_cap(least: int) -> int:
    """Keeps the ring within a small /dev/shm. If even the least will not fit, the ring finds another backing."""
    try:
        status = os.statvfs("/dev/shm")
    except OSError:
        return 1 << 62
    free = status.f_bavail * status.f_frsize * 3 // 4
    return free if free >= 8 * least else 1 << 62
