"""Reads the pairs that have arrived in files that are still being written, and can go on from there later."""

from collections.abc import Sequence

from streammerge.files import paths
from streammerge.files.alarm import Alarm
from streammerge.files.decompression import Window
from streammerge.files.growing import GrowingInput, KnownBytes
from streammerge.files.sources import Source, Spool
from streammerge.messages import Message
from streammerge.reading.input_group import ReadingRules, notices_from
from streammerge.reading.pair_reader import Origin
from streammerge.reading.record_reader import RecordReader
from streammerge.sizes import KIB
from streammerge.stream.ring import Slot

PIECE = 128 * KIB  # of text. One mate is never read further ahead of the other, so no more is held between blocks


class ArrivingPairs:
    """The reader of one lane. `fill` blocks while it inflates, so it is for a thread."""

    def __init__(
        self,
        files: Sequence[str],
        known: Sequence[KnownBytes],
        windows: Sequence[Window],
        rules: ReadingRules,
        alarm: Alarm,
    ) -> None:
        self.pairs = 0  # that it has given
        self.is_caught_up = False  # the last fill took all that had arrived
        self.notices: list[Message] = []
        self._rules, self._names = rules, tuple(map(paths.name_of, files))
        self._inputs = list(map(GrowingInput, files, known))
        sources = [
            Source(name, raw, Spool(name, None), None) for name, raw in zip(self._names, self._inputs, strict=True)
        ]
        self._readers = [
            RecordReader(source, 2 // len(files), window, alarm, False, rules.guess_phred)
            for source, window in zip(sources, windows, strict=True)
        ]

    @property
    def is_drained(self) -> bool:
        return all(reader.is_drained for reader in self._readers)

    @property
    def could_end_here(self) -> bool:
        return all(reader.could_end_here for reader in self._readers)

    def complete(self) -> None:
        """Take the files' present ends for their true ones."""
        for raw in self._inputs:
            raw.is_complete = True

    def fill(self, slot: Slot, most: int | None = None) -> Origin | None:
        """Put the next pairs into the slot. None if none have arrived. Raises at a record that is damaged."""
        sides = list(zip(self._readers, regions := slot.regions(len(self._readers)), strict=True))
        for reader, region in sides:
            reader.begin_fill(region, min(most or slot.max_pairs, slot.max_pairs))
        while True:
            least = min(reader.records for reader in self._readers)
            if not any(reader.add_arrived(region, PIECE) for reader, region in sides if reader.records == least):
                break
        self.is_caught_up = any(reader.wants_text(region) for reader, region in sides if reader.records == least)
        for reader, region in sides:
            reader.end_fill(region)
        self.notices += [notice for notice in notices_from(self._readers, self._rules) if notice not in self.notices]
        pairs = min(reader.records // reader.per_pair for reader in self._readers)
        for reader, region in sides:
            if reader.failure and reader.records < reader.per_pair:
                raise reader.failure
            reader.take(region, pairs)
        if not pairs:
            return None
        slot.hold(regions, pairs)
        slot.block.first_pair, self.pairs = self.pairs, self.pairs + pairs
        return Origin(self._names, slot.block.first_pair, False)

    def close_files(self) -> None:
        for raw in self._inputs:
            raw.close()
