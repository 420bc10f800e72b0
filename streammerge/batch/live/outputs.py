"""A followed sample's files of reads. Blocks are added as they come, and put in the order of their lanes at the end."""

import contextlib
import os
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from streammerge.files import paths
from streammerge.files.atomic import AtomicFile
from streammerge.files.growing import GrowingOutput, KnownBytes
from streammerge.files.sinks import explaining_failure, write_whole
from streammerge.run.job import Job
from streammerge.sizes import KIB
from streammerge.stream.writer import Outlet

_PIECE = 256 * KIB


class GrowingOutputs:
    """`files` are the job's outputs, or where they are kept for now, and then the lane index.

    That has an entry for each stretch of one lane's reads.
    """

    def __init__(self, job: Job, files: Sequence[str], stored: dict[str, Any] | None = None) -> None:
        known = [KnownBytes(*map(int, each)) for each in stored["known"]] if stored else [KnownBytes() for _ in files]
        endings = [output.codec.ending() if output.codec else b"" for output in job.outputs]
        self._all = [GrowingOutput(*each) for each in zip(files, known, [*endings, b""], strict=True)]
        *self._reads, self._index = self._all
        self._lane = int(stored["lane"]) if stored else -1  # whose reads were added last
        self._entry = struct.Struct(f"<{len(files)}q")  # a lane, and the size that each file had before its reads
        self.outlets = [
            Outlet([file], output.codec, job.options.compression_level, is_on_disk=True)
            for file, output in zip(self._reads, job.outputs, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"known": [(file.known.size, file.known.checksum) for file in self._all], "lane": self._lane}

    def create(self) -> None:
        for file in self._all:
            write_whole(file.path, file.ending)

    def move(self, files: Sequence[str]) -> None:
        for file, path in zip(self._all, files, strict=True):
            with explaining_failure(path):
                os.replace(file.path, path)
            file.path = path

    def are_intact(self, quickly: bool) -> bool:
        """This may read them whole, so it is for a thread."""
        return all(file.known.are_start_of(file.path, quickly) for file in self._all)

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for file in self._reads:
                stack.enter_context(file.opened())
            yield

    def keep_block(self, lane: int | None) -> None:
        """Count what has just been written, as that lane's. A block without pairs is no lane's."""
        if lane is not None and lane != self._lane:
            with self._index.opened():
                self._index.write(self._entry.pack(lane, *(file.known.size for file in self._reads)))
                self._index.keep()
            self._lane = lane
        for file in self._reads:
            file.keep()

    def sort(self, lanes: Sequence[int]) -> None:
        """Put the reads in this order of their lanes. That may copy them, so it is for a thread."""
        with self.opened():  # drops whatever a killed run wrote beyond them
            pass
        with explaining_failure(self._index.path), open(self._index.path, "rb", buffering=8192) as index:
            entries = list(self._entry.iter_unpack(index.read(self._index.known.size)))
        places = {lane: place for place, lane in enumerate(lanes)}
        order = sorted(range(len(entries)), key=lambda number: places[entries[number][0]])
        if order == list(range(len(entries))):
            return
        with contextlib.ExitStack() as stack:
            replacements = []
            for column, file in enumerate(self._reads, 1):
                edges = [*(entry[column] for entry in entries), file.known.size]
                stack.enter_context(explaining_failure(file.path))
                replacements.append(AtomicFile(os.path.realpath(file.path), paths.status_of(file.path)))
                stack.callback(replacements[-1].close)
                _rewrite(file, [(edges[number], edges[number + 1]) for number in order], replacements[-1])
            for replacement in replacements:  # last, so that a run that is killed meanwhile can carry on
                replacement.commit()


def _rewrite(file: GrowingOutput, stretches: Sequence[tuple[int, int]], replacement: AtomicFile) -> None:
    with (
        open(file.path, "rb", buffering=0) as source,
        open(replacement.descriptor, "wb", closefd=False, buffering=_PIECE) as target,
    ):
        for start, end in stretches:
            _copy(source, start, end, target)
        target.write(file.ending)


def _copy(source: BinaryIO, start: int, end: int, target: BinaryIO) -> None:
    while start < end:
        if not (piece := os.pread(source.fileno(), min(_PIECE, end - start), start)):
            raise OSError("it was cut short meanwhile")
        start += target.write(piece)
