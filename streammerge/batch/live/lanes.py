"""One lane of a followed sample: how far its files have been merged, and the reader that goes on from there."""

import functools
import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from streammerge.batch.live.stations import Room, Station
from streammerge.errors import InputError, StreamMergeError
from streammerge.files import codecs, paths
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import Window
from streammerge.files.growing import KnownBytes
from streammerge.files.sniffing import sniff_path
from streammerge.reading.arriving_pairs import PIECE, ArrivingPairs
from streammerge.reading.pair_reader import block_error
from streammerge.sizes import KIB
from streammerge.stream.ring import Slot
from streammerge.stream.threads import StreamThread

_GZIP_MEMORY = 128 * KIB  # one file's inflater, and its share of the bytes that wait for it

_RETRY_SECONDS = 3.0

State = tuple[int, int, int] | None  # of a file: its inode, size and time


def states_of(files: Sequence[str]) -> list[State]:
    return [status and (status.st_ino, status.st_size, status.st_mtime_ns) for status in map(paths.status_of, files)]


class Lane:
    """Its reader holds the inflaters' state. Without one, a turn first reads past the pairs that are merged."""

    def __init__(
        self,
        number: int,
        files: Sequence[str],
        pairs: int = 0,
        known: Sequence[KnownBytes] = (),
        is_whole: bool = False,
    ) -> None:
        self.number = number  # in the lane index
        self.files, self.pairs = tuple(files), pairs
        self.known = list(known) or [KnownBytes() for _ in files]
        self.is_whole = is_whole  # the known bytes are all merged, and the files could end there
        self.notices: Sequence[str] = ()
        self.trouble: str | None = None  # what stopped its last turn
        self.has_ended = False  # it has had its last turn
        self.reader: ArrivingPairs | None = None
        self.grew_at = self.closed_at = self.reopening_seconds = 0.0
        self.retry_at = math.inf  # even if its files stay as they are
        self._memory = 0
        self._states: list[State] = []  # as they were when its last turn began
        self.is_behind = False

    def to_dict(self) -> dict[str, Any]:
        known = [(each.size, each.checksum) for each in self.known]
        return {
            "number": self.number,
            "files": list(map(os.path.abspath, self.files)),
            "pairs": self.pairs,
            "known": known,
            "is_whole": self.is_whole,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any], parts: Mapping[tuple[str, ...], Sequence[str]]) -> Self:
        """`parts` has the sample's files by their full paths. Raises KeyError if the lane's are not among them."""
        known = [KnownBytes(int(size), int(checksum)) for size, checksum in stored["known"]]
        return cls(
            int(stored["number"]), parts[tuple(stored["files"])], int(stored["pairs"]), known, bool(stored["is_whole"])
        )

    @property
    def has_work(self) -> bool:
        return self.is_behind or time.monotonic() >= self.retry_at or states_of(self.files) != self._states

    def pass_over(self) -> None:
        """Take the files as they are now to need no turn."""
        self._states = states_of(self.files)

    def is_intact(self) -> bool:
        """Whether its files have only grown, or are away. This may read them whole, so it is for a thread."""
        before, self._states = self._states or [None] * len(self.files), states_of(self.files)
        self.grew_at, self.is_behind = time.monotonic() if before != self._states else self.grew_at, True
        for file, known, then, now in zip(self.files, self.known, before, self._states, strict=True):
            has_grown = bool(then and now and then[0] == now[0] and then[1] < now[1])
            if known.size and now and then != now and not known.are_start_of(file, quickly=has_grown):
                return False
        return True

    def is_all_merged(self) -> bool:
        """Whether the files hold exactly the bytes that were merged. This reads them, so it is for a thread."""
        if not self.has_ended or self.trouble:
            return False
        sizes = [state and state[1] for state in states_of(self.files)]
        is_same_size = sizes == [each.size for each in self.known]
        return is_same_size and all(map(KnownBytes.are_start_of, self.known, self.files))

    @property
    def needs_reading(self) -> bool:
        """As of `is_intact`."""
        return not self.is_whole or [state and state[1] for state in self._states] != [each.size for each in self.known]

    @property
    def is_empty(self) -> bool:
        return all(state and not state[1] for state in self._states) and all(map(paths.is_regular, self.files))

    def open_reader(self, station: Station) -> ArrivingPairs | None:
        """Give it a reader, unless there is no room for one just now."""
        if self.reader:
            return self.reader
        if not all(map(paths.is_regular, self.files)):
            raise InputError("Its files are read at the end, as they are missing, or are pipes.")
        sniffed = list(map(sniff_path, self.files))
        memory = PIECE + sum(_GZIP_MEMORY if each.codec is codecs.GZIP else each.window for each in sniffed)
        if memory > station.room.size:
            raise InputError("Its files are read at the end, as their decompressors need most of the memory.")
        if station.room.take(memory):
            windows = [Window(max(each.window, codecs.GZIP.least_window), int, reads_ahead=False) for each in sniffed]
            self.reader = ArrivingPairs(self.files, self.known, windows, station.rules, station.alarm)
            self._memory = memory
        return self.reader

    def may_stay_open(self, room: Room) -> bool:
        return room.can_keep(self._memory)

    def end_turn(
        self, is_last: bool, is_behind: bool = False, trouble: str | None = None, is_passing: bool = False
    ) -> None:
        """A trouble that `is_passing`, such as a full disk, is tried again."""
        self.is_behind, self.trouble, self.has_ended = is_behind, trouble, is_last and not is_behind
        self.retry_at = time.monotonic() + _RETRY_SECONDS if is_passing else math.inf
        if reader := self.reader:
            reader.close_files()
            is_taken = not trouble and reader.pairs == self.pairs
            self.is_whole = is_taken and (
                reader.is_drained if self.has_ended and not reader.notices else reader.could_end_here
            )
            self.notices = reader.notices
            if self.has_ended and not trouble and not (is_taken and reader.is_drained):
                self.trouble = "Its files end unevenly."

    def close(self, room: Room) -> None:
        if self.reader:
            self.reader.close_files()
            room.give_back(self._memory)
            self.reader, self.closed_at = None, time.monotonic()


class Turn:
    """The source of a lane's blocks, until it has caught up with its files or its time is over."""

    is_small = True  # its blocks are, so the event loop writes them

    def __init__(self, lane: Lane, thread: StreamThread, deadline: float) -> None:
        assert lane.reader
        self._lane, self._reader, self._thread, self._deadline = lane, lane.reader, thread, deadline
        self.is_drained = self.is_caught_up = False
        self._filling: Any = None

    async def fill(self, slot: Slot, alarm: Alarm) -> Callable[[], StreamMergeError] | None:
        if self._reader.pairs < self._lane.pairs:
            await self._pass_merged_pairs(slot)
        origin = await self._fill(slot, None)
        self.is_caught_up = origin is None or self._reader.is_caught_up
        self.is_drained = self.is_caught_up or time.monotonic() > self._deadline
        return origin and functools.partial(block_error, slot, origin)

    async def _pass_merged_pairs(self, slot: Slot) -> None:
        started = time.monotonic()
        while missing := self._lane.pairs - self._reader.pairs:
            if not await self._fill(slot, missing):
                raise InputError("Its files have fewer pairs than they had.")
        self._lane.reopening_seconds = time.monotonic() - started

    async def _fill(self, slot: Slot, most: int | None) -> Any:
        self._filling = self._thread.call(self._reader.fill, slot, most)
        return await self._filling

    async def close(self) -> None:
        """Wait for a fill that was given up, since its slot goes to another sample next."""
        if self._filling and self._filling.cancelled():
            await self._thread.call(int)
