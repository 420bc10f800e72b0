"""Merging one pair, in the calling thread."""

import ctypes
import dataclasses
import mmap
import os
import threading
from typing import Any

from streammerge.api.conversion import as_text, options_from, refuse_options
from streammerge.api.results import EVERY_READ, Result, results_from
from streammerge.chemistry.profile import read_profile
from streammerge.errors import InputError, UsageError
from streammerge.layout.codes import MAX_READ_LENGTH, MAX_RECORD_BYTES
from streammerge.layout.structures import Framing, Workspace
from streammerge.native.loader import kernels
from streammerge.options import Options, Use, files_named_by, learns_profile, options_with
from streammerge.reading import input_errors
from streammerge.reading.record_reader import FRAME
from streammerge.run import settings
from streammerge.run.job import Job
from streammerge.stream.ring import MAILBOX_BYTES, Growth, Ring, SlotShape
from streammerge.stream.worker import work_on

_MATES = ("R1", "R2")
_rings = threading.local()


def merge_pair(
    seq1: str | bytes,
    qual1: str | bytes | None,
    seq2: str | bytes,
    qual2: str | bytes | None,
    *,
    options: Options | None = None,
    **changes: Any,
) -> Result:
    """Merge one pair, given as the sequencer wrote it. Without qualities, `fasta_quality` is assumed."""
    ring = getattr(_rings, "latest", None)
    if ring is None or not ring.has_options(options, changes):
        ring = _rings.latest = _OneSlotRing(options, changes)
    return ring.merge(as_text("R1", seq1, qual1), as_text("R2", seq2, qual2))


class _PrivateMemory:
    """Stands in for shared memory. A process forked from this one gets a copy, not a share."""

    def __init__(self, size: int) -> None:
        self.view = memoryview(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE))
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self.view))


class _OneSlotRing:
    """A ring of one slot, with its settings prepared."""

    def __init__(self, given: Options | None, changes: dict[str, Any]) -> None:
        options = options_from(given, changes)
        refuse_options(options, options_with(Use.NEEDS_FILES | Use.OUTPUT), "merge_pair", "use merge or iter_merge")
        options = dataclasses.replace(options, name_check=False)
        if learns_profile(options):
            raise UsageError("merge_pair cannot learn a profile from one pair: give the path of one")
        self._asked = self._describe(given, changes)
        self._files = files_named_by(options)
        shape = SlotShape(2 * MAX_RECORD_BYTES, [Growth(1.1)])
        memory: Any = _PrivateMemory(MAILBOX_BYTES + shape.size)
        ring = Ring(memory, 1, 1, shape.text, shape.growths)
        self._mailbox, self._slot = ring.mailboxes[0], ring.slots[0]
        self._regions = self._slot.regions(2)
        self._workspace = Workspace.from_buffer(_PrivateMemory(ctypes.sizeof(Workspace)).view)
        job = Job((), [EVERY_READ], options, describes=True)
        settings.write_settings(self._mailbox.settings, job)
        if options.profile is not None:
            settings.apply_profile(self._mailbox.settings, read_profile(options.profile), options)
        self._changed_at = self._times_of_change()
        settings.prepare(self._mailbox.settings, options)
        self._mailbox.post(settings.order_for(options.method, job.trims))

    @staticmethod
    def _describe(options: Options | None, changes: dict[str, Any]) -> str:
        return repr((options, changes))

    def _times_of_change(self) -> list[int]:
        return [os.stat(file).st_mtime_ns if os.path.exists(file) else 0 for file in self._files]

    def has_options(self, options: Options | None, changes: dict[str, Any]) -> bool:
        return self._asked == self._describe(options, changes) and self._changed_at == self._times_of_change()

    def merge(self, *records: bytes) -> Result:
        slot = self._slot
        for mate, region, record in zip(_MATES, self._regions, records, strict=True):
            text = record[: region.capacity]
            region.text[: len(text)] = text
            framing = Framing(filled=len(text), at_end=True, wanted=1, room=region.capacity)
            if (
                not kernels().call(FRAME, region.text_address, region.index_address, framing)
                or framing.cursor < len(record) - 1
            ):
                raise InputError(f"{mate} is not one read of at most {MAX_READ_LENGTH:,} bases: check what was passed")
        slot.hold(self._regions, 1)
        work_on(slot, self._mailbox, self._workspace)
        if slot.block.fault:
            raise InputError(
                input_errors.describe_symbol(
                    slot.block.fault, slot.block.fault_symbol, _MATES[slot.block.fault_mate].encode()
                )
            )
        return next(results_from(bytes(slot.output(0)), bytes(slot.results())))
