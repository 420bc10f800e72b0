"""The records of one input that wait to be paired or set aside as orphans."""

import ctypes
import mmap

from streammerge.layout.codes import PADDING
from streammerge.layout.structures import Record
from streammerge.reading.mate_names import first_word
from streammerge.reading.record_reader import RecordReader
from streammerge.sizes import MIB
from streammerge.stream.ring import Region

# Neither limit depends on the budget, so that the results do not.
LOOK_AHEAD, LOOK_AHEAD_BYTES = 10_000, 8 * MIB  # records after the one whose mate is sought, and their text
# For each input: the text, the copy that its reader carries between fills, and the indexes of records and names.
LOOK_AHEAD_MEMORY = 2 * LOOK_AHEAD_BYTES + 8 * MIB

_RECORD_BYTES = ctypes.sizeof(Record)
_INDEX_AT = LOOK_AHEAD_BYTES + 2 * PADDING


class LookAhead:
    """Records are numbered from the first that has not been used yet."""

    def __init__(self, reader: RecordReader) -> None:
        self.reader = reader
        self._memory = mmap.mmap(-1, _INDEX_AT + (LOOK_AHEAD + 1) * _RECORD_BYTES, flags=mmap.MAP_PRIVATE)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self._memory))
        self._used = 0  # since the last fill
        self.orphans_next = 0  # leading records that are known to be orphans
        self.least = 0  # records that the last fill was to wait for

    def view(self, start: int, size: int) -> memoryview:
        return memoryview(self._memory)[start : start + size]

    @property
    def region(self) -> Region:
        return Region(self, PADDING, LOOK_AHEAD_BYTES, _INDEX_AT)

    @property
    def addresses(self) -> tuple[int, int]:
        """Of the text, and of the first unused record."""
        return self.address + PADDING, self.address + _INDEX_AT + self._used * _RECORD_BYTES

    @property
    def waiting(self) -> int:
        return self.reader.records - self._used

    @property
    def record_number(self) -> int:
        """Of the first unused record, in its file, counting from 1."""
        return self.reader.taken + self._used + 1

    @property
    def has_ended(self) -> bool:
        """No record follows those that are waiting, though an error may."""
        return self.reader.records < self.least and not self.reader.is_full

    @property
    def is_at_limit(self) -> bool:
        is_full = self.reader.records < self.least and self.reader.is_full
        return not self._used and (is_full or self.waiting > LOOK_AHEAD)

    def use(self, records: int) -> None:
        self._used += records

    def drop_used(self) -> None:
        """Comes before each fill."""
        self.reader.take(self.region, self._used)
        self._used = 0

    def name(self, number: int) -> bytes:
        record = self._record(number)
        return first_word(self._text(record.name, record.name_length))

    def read(self, number: int) -> tuple[bytes, bytes, bytes | None]:
        """The header, the bases and, unless it is FASTA, the qualities."""
        record = self._record(number)
        qualities = self._text(record.qualities, record.length) if record.qualities >= 0 else None
        return self._text(record.name, record.name_length), self._text(record.bases, record.length), qualities

    def _record(self, number: int) -> Record:
        return Record.from_address(self.address + _INDEX_AT + (self._used + number) * _RECORD_BYTES)

    def _text(self, start: int, size: int) -> bytes:
        return self._memory[PADDING + start : PADDING + start + size]
