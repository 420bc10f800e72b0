"""A worker process. It takes jobs from a pipe that all workers share, and answers on a pipe of its own."""

import contextlib
import ctypes
import mmap
import os
import signal
import struct
import sys

from streammerge.files.bgzf import inflate_run
from streammerge.files.codecs import CODECS, Codec, compress_in_place
from streammerge.layout.structures import Workspace
from streammerge.native.loader import Entry, kernels
from streammerge.stream.ring import Mailbox, Ring, Slot
from streammerge.stream.shared_memory import SharedMemory
from streammerge.subprocesses import exit_with_parent

# A job is a slot and a mailbox, and then the place and size of BGZF members to inflate, or zeros to work on the block.
# Its answer has, instead of the size, whether it went well. Pipes keep messages of this size whole.
MESSAGE = struct.Struct("HHII")
FAILED = 0xFFFF  # as the slot; the error's text follows


def serve(ring: Ring, jobs: int, answers: int) -> None:
    # A terminal sends these to the whole group; the parent decides what they mean.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        exit_with_parent(answers)
        if len(ring.mailboxes) > 1:
            _lower_priority()
        workspace = Workspace.from_buffer(mmap.mmap(-1, ctypes.sizeof(Workspace), flags=mmap.MAP_PRIVATE))
        workspace.shared.table = ring.table_address
        while message := os.read(jobs, MESSAGE.size):
            number, mailbox, at, size = MESSAGE.unpack(message)
            slot, went_well = ring.slots[number], True
            if size:
                went_well = inflate_run(slot.view(at, slot.shape.size - at), size)
            else:
                work_on(slot, ring.mailboxes[mailbox], workspace)
            os.write(answers, MESSAGE.pack(number, mailbox, at, went_well))
    except BrokenPipeError:
        pass
    except Exception as error:
        os.write(answers, MESSAGE.pack(FAILED, 0, 0, 0) + repr(error).encode()[:400])


def _lower_priority() -> None:
    """With many samples the parent is the limit, so a worker that wakes should not push it off its core."""
    with contextlib.suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def work_on(slot: Slot, mailbox: Mailbox, workspace: Workspace) -> None:
    order, loaded = mailbox.order(), kernels()
    for field, entry in order.links.items():
        setattr(workspace.shared, field, loaded.address(Entry(*entry)) if entry else 0)
    loaded.call(Entry(*order.work), slot.address, mailbox.settings, workspace)
    for channel, compression in enumerate(order.codecs):
        if compression:
            _compress(slot, channel, CODECS[compression[0]], compression[1])


def _compress(slot: Slot, number: int, codec: Codec, level: int) -> None:
    """Compress each file's run of a channel on its own, to the front of the channel's area."""
    area, channel, ends = slot.shape.areas[number], slot.block.channels[number], slot.run_ends(number)
    start, at = 0, area.at
    for file, end in enumerate(ends[:]):
        at += compress_in_place(slot.view(at, area.end - at), channel.at + start - at, end - start, codec, level)
        start, ends[file] = end, at - area.at
    channel.at, channel.size = area.at, at - area.at


def main() -> None:
    """Where a spawned worker starts."""
    import json

    memory, jobs, answers, dimensions = map(json.loads, sys.argv[1:])
    serve(Ring(SharedMemory(os.fstat(memory).st_size, memory), *dimensions), jobs, answers)
