"""Runs one checkout's kernels on blocks of pairs in this process, with no reader, worker or writer around them.

python -m benchmarks.kernel_rig R1 R2 [R1 R2 ...] takes each set of reads through them, for callgrind to count.
"""

import contextlib
import ctypes
import importlib
import mmap
import os
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

BLOCK_PAIRS = 1000
BOUNDARY = "getppid"  # a function of the C library that nothing else here calls
_SLOT_TEXT = 2 << 20
_FAR_INTO_A_RUN = 1 << 20  # pairs; the leading ones are all surveyed, which a long run does not feel

Texts = tuple[bytes, bytes]


def blocks_of(r1: bytes, r2: bytes) -> list[Texts]:
    first, second, step = r1.splitlines(keepends=True), r2.splitlines(keepends=True), 4 * BLOCK_PAIRS
    return [(b"".join(first[at : at + step]), b"".join(second[at : at + step])) for at in range(0, len(first), step)]


@contextlib.contextmanager
def _package_from(checkout: Path) -> Iterator[None]:
    """Import streammerge from this folder for a while. What was made from its modules keeps working."""

    def unload() -> dict[str, Any]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "streammerge"}

    before = unload()
    sys.path.insert(0, str(checkout))
    try:
        yield
    finally:
        sys.path.remove(str(checkout))
        unload()
        sys.modules.update(before)


def _find(name: str, *modules: str) -> Any:
    """Import a name from the first module that has it, since checkouts differ in their trees."""
    for module in modules:
        with contextlib.suppress(ModuleNotFoundError, AttributeError):
            return getattr(importlib.import_module(f"streammerge.{module}"), name)
    raise LookupError(name)


class Rig:
    """One slot and one workspace, set up as for a run with these options."""

    def __init__(self, checkout: Path, **options: Any) -> None:
        with _package_from(checkout):
            settings = importlib.import_module("streammerge.run.settings")
            job = _find("standard_job", "run.job")([], os.devnull, _find("Options", "options")(**options))
            shape = _find("SlotShape", "stream.ring")(_SLOT_TEXT, [_find("Growth", "stream.ring")()] * 2)
            self._ring = _find("Ring", "stream.ring").create(1, 1, shape, 0, True)
            (self._slot,), (mailbox,) = self._ring.slots, self._ring.mailboxes
            settings.write_settings(mailbox.settings, job)
            settings.prepare(mailbox.settings, job.options)
            mailbox.post(order := settings.order_for(job.options.method, job.trims))
            structures = importlib.import_module("streammerge.layout.structures")
            kind = getattr(structures, "Workspace", structures.Pair)
            workspace = kind.from_buffer(mmap.mmap(-1, ctypes.sizeof(kind), flags=mmap.MAP_PRIVATE))
            self._regions, self._framing = self._slot.regions(2), structures.Framing
            self._slot.hold(self._regions, 0)
            _find("work_on", "stream.worker")(self._slot, mailbox, workspace)  # links the method to the workspace
            self._kernels = _find("kernels", "native.loader")()
            self._frame = _find("FRAME", "reading.record_reader", "stream.record_reader")
            self._work = type(self._frame)(*order.work), self._slot.address, mailbox.settings, workspace
            self._kernels.address(self._frame)

    def run(self, number: int, texts: Texts) -> tuple[int, int]:
        """Frame and merge one block. Gives the nanoseconds that each took."""
        framing = 0
        for region, text in zip(self._regions, texts, strict=True):
            region.text[: len(text)] = text
            state = self._framing(filled=len(text), at_end=True, wanted=BLOCK_PAIRS, room=region.capacity)
            start = time.perf_counter_ns()
            pairs = self._kernels.call(self._frame, region.text_address, region.index_address, state)
            framing += time.perf_counter_ns() - start
        self._slot.hold(self._regions, pairs)
        self._slot.block.first_pair = _FAR_INTO_A_RUN + number * BLOCK_PAIRS
        start = time.perf_counter_ns()
        self._kernels.call(*self._work)
        merging = time.perf_counter_ns() - start
        assert self._slot.block.done == pairs and state.cursor == len(text)
        return framing, merging

    @property
    def merged(self) -> bytes:
        return bytes(self._slot.output(0))


def _run_between_boundaries(files: Sequence[str]) -> None:
    rig, contents = Rig(Path(__file__).resolve().parent.parent), [Path(file).read_bytes() for file in files]
    for blocks in list(map(blocks_of, contents[::2], contents[1::2])):
        getattr(os, BOUNDARY)()
        for number, texts in enumerate(blocks):
            rig.run(number, texts)
    getattr(os, BOUNDARY)()


if __name__ == "__main__":
    _run_between_boundaries(sys.argv[1:])
