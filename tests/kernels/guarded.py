"""Runs the reader's and the workers' kernels in memory where a stray access shows.

Each part of a slot, the settings and the workspace lie between pages that cannot be touched. A part is pushed against
one of the two, as close as its padding allows, and guard bytes fill the gap to the other.
"""

import contextlib
import ctypes
import io
import mmap

from streammerge.files.alarm import Alarm
from streammerge.files.sources import open_source
from streammerge.layout.codes import PADDING, Task
from streammerge.layout.structures import Record, Totals, Workspace
from streammerge.native.loader import kernels
from streammerge.options import uses_kmers
from streammerge.reading.record_reader import RecordReader
from streammerge.run import settings as kernel_settings
from streammerge.run.kmers import plan as kmers
from streammerge.run.resources import plan_for
from streammerge.run.totals import ADD_BLOCK, RunTotals
from streammerge.stream.ring import MAILBOX_BYTES, Mailbox, Order, Slot, SlotShape
from streammerge.stream.shared_memory import SharedMemory
from streammerge.stream.worker import work_on

PAGE = mmap.PAGESIZE
TABLE_BYTES = 1 << 16  # small enough to overflow
PUNCTUATION = 8  # what the reader allows a record for its markers and line ends


def whole_pages(size):
    return -(-size // PAGE) * PAGE


def protect(address, size, access=0):
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(address), ctypes.c_size_t(size), access) == 0


def guarded(size, leftwards):
    """Shared memory, and the place in it of `size` bytes."""
    memory = SharedMemory(whole_pages(size) + 2 * PAGE, None)
    protect(memory.address, PAGE)
    protect(memory.address + PAGE + whole_pages(size), PAGE)
    return memory, PAGE if leftwards else PAGE + (whole_pages(size) - size) // 8 * 8


class GuardedShape(SlotShape):
    def __init__(self, text, channels, leftwards):
        self.leftwards, self.guard_pages, self.guard_bytes = leftwards, [], []
        super().__init__(text, channels)

    def _place(self, size):
        first, size = self.size, -(-size // 64) * 64
        end = first + whole_pages(size + 2 * PADDING)
        start = first and (first + PADDING if self.leftwards else end - PADDING - size)  # the block is the slot's head
        self.guard_bytes += [(first, start), (start + size + PADDING, end)]
        self.guard_pages.append(end)
        self.size = end + PAGE
        return start


class Bench:
    """One job's settings, and a workspace that earlier pairs have left dirty."""

    def __init__(self, job, leftwards):
        self.job, self.leftwards = job, leftwards
        self.plan = plan_for([job], forked=True)
        orders = [kernel_settings.order_for(job.options.method if job.seeks_overlap else None, job.trims)]
        if uses_kmers(job.options):
            (merging,) = orders
            links = merging.links | kmers.links_for(job.options)
            orders = [Order(kmers.counter_for(job.options), {}), merging._replace(links=links)]
        self._mailboxes = [self._read_only_mailbox(order) for order in orders]
        self._dirty = self._workspace()
        self._totals, self._tally = guarded(ctypes.sizeof(Totals), leftwards), RunTotals()

    def _read_only_mailbox(self, order):
        memory = SharedMemory(whole_pages(MAILBOX_BYTES) + PAGE, None)
        mailbox, options = Mailbox(memory, 0), self.job.options
        kernel_settings.write_settings(mailbox.settings, self.job)
        mailbox.settings.survey_every, mailbox.settings.survey_quality = 3, True
        kmers.write_parameters(mailbox.settings, options, TABLE_BYTES)
        kernel_settings.prepare(mailbox.settings, options)
        mailbox.post(order)
        protect(memory.address, whole_pages(MAILBOX_BYTES), mmap.PROT_READ)
        protect(memory.address + whole_pages(MAILBOX_BYTES), PAGE)
        return mailbox

    def _workspace(self):
        memory, at = guarded(ctypes.sizeof(Workspace), self.leftwards)
        return Workspace.from_buffer(memory.view, at)

    def run(self, inputs, text_bytes):
        """Gives the number of pairs that were finished. Two runs with different old bytes in memory must agree."""
        outputs = self._run_once(inputs, text_bytes, self._dirty, b"\n@+A\xffF\0")
        assert outputs == self._run_once(inputs, text_bytes, self._workspace(), b"\0"), "leftovers changed the output"
        return sum(done for done, _, _ in outputs)

    def _run_once(self, inputs, text_bytes, pair, leftovers):
        shape = GuardedShape(text_bytes, self.plan.shape.growths, self.leftwards)
        slot = Slot(SharedMemory(shape.size, None), 0, shape)
        slot.view(0, shape.size)[:] = (leftovers * (shape.size // len(leftovers) + 1))[: shape.size]
        guards = [bytes(slot.view(start, end - start)) for start, end in shape.guard_bytes]
        for page in shape.guard_pages:
            protect(slot.address + page, PAGE)
        table, at = guarded(TABLE_BYTES, self.leftwards)
        pair.shared.table = table.address + at
        for mailbox in self._mailboxes:
            outputs = []
            for _ in self._blocks(slot, inputs):
                outputs.append(self._work(slot, mailbox, pair))
                if slot.block.fault:
                    break
        assert guards == [bytes(slot.view(start, end - start)) for start, end in shape.guard_bytes], "a stray write"
        return outputs

    def _blocks(self, slot, inputs):
        regions = slot.regions(len(inputs))
        with contextlib.closing(Alarm()) as alarm:
            readers = [
                RecordReader(
                    open_source(io.BytesIO(text)), 2 // len(inputs), self.plan.window, alarm, self.job.tabbed, False
                )
                for text in inputs
            ]
            while True:
                for reader, region in zip(readers, regions, strict=True):
                    reader.fill(region, slot.max_pairs, False)
                pairs = min(reader.records // reader.per_pair for reader in readers)
                if not pairs:
                    return
                for reader, region in zip(readers, regions, strict=True):
                    reader.take(region, pairs)
                slot.hold(regions, pairs)
                yield

    def _work(self, slot, mailbox, pair):
        shape, block = slot.shape, slot.block
        given = [(shape.index_at, 2 * shape.max_pairs * ctypes.sizeof(Record)), (shape.text_at, shape.text + PADDING)]
        before = [bytes(slot.view(*part)) for part in given]
        work_on(slot, mailbox, pair)
        after = [bytes(slot.view(*part)) for part in given]
        if self.job.task == Task.CORRECT:  # it mends the reads where they lie
            before[1], after[1] = (without_reads(texts[1], slot) for texts in (before, after))
        assert before == after, "a worker changed its input"
        memory, at = self._totals
        kernels().call(ADD_BLOCK, slot.address, memory.address + at, self._tally.survey)
        size = size_as_fastq(slot, block)
        for channel, growth in enumerate(shape.growths):
            room = growth.per_byte * size + growth.per_pair * block.done
            assert block.channels[channel].size <= room, f"channel {channel} outgrew its bound"
        return block.done, block.fault, [bytes(slot.output(channel)) for channel in range(len(shape.growths))]


def without_reads(text, slot):
    """The slot's text with every record's bases and qualities blanked."""
    block, text = slot.block, bytearray(text)
    for side in range(2):
        for number in range(block.pairs):
            at = block.index_at[side] + number * block.records_per_pair * ctypes.sizeof(Record)
            record = Record.from_address(slot.address + at)
            for start in (record.bases, record.qualities):
                if start >= 0:
                    start += block.text_at[side] - slot.shape.text_at
                    text[start : start + record.length] = bytes(record.length)
    return bytes(text)


def size_as_fastq(slot, block):
    step = block.records_per_pair * ctypes.sizeof(Record)
    records = (
        Record.from_address(slot.address + start + pair * step)
        for start in block.index_at
        for pair in range(block.done)
    )
    return sum(record.name_length + 2 * record.length + PUNCTUATION for record in records)
