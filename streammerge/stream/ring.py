"""The layout of the shared memory:

ring:     | mailboxes | slots | k-mer table |
mailbox:  | order | settings |   what a pass tells the workers; one for each sample in progress
slot:     | block | survey | results | index | text | channels |       one block of pairs, and all that comes of it
"""

import ctypes
import marshal
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from streammerge.files.codecs import compression_margin
from streammerge.layout.codes import PADDING
from streammerge.layout.counts import SurveyCounts
from streammerge.layout.structures import Block, Channel, Record, Result, Settings
from streammerge.sizes import KIB
from streammerge.stream.shared_memory import SharedMemory

_PAGE = 4 * KIB
_TEXT_PER_PAIR = 256  # sizes the index; blocks of shorter reads end before their text is full
_MEMBER_GROWTH = 640  # bytes that compressing can add to one file's run, however short
_RECORD_BYTES = ctypes.sizeof(Record)


def _round_up(size: float, unit: int) -> int:
    return math.ceil(size / unit) * unit


MAILBOX_BYTES = _PAGE + _round_up(ctypes.sizeof(Settings) + PADDING, _PAGE)


class Growth(NamedTuple):
    """The most that a block can put into a channel: for each byte of its input as FASTQ, and for each pair."""

    per_byte: float = 1
    per_pair: int = 0
    files: int = 1  # that it is split into


class Area(NamedTuple):
    """A channel's part of a slot. Its text starts far enough in to be compressed to the front."""

    at: int
    end: int
    room: int  # for text
    channel: Channel  # as it is in a new block


class SlotShape:
    """Where each part of a slot starts."""

    def __init__(self, text: int, channels: Sequence[Growth]) -> None:
        self.text, self.growths = text, channels
        self.max_pairs, self.size = text // _TEXT_PER_PAIR, 0
        self._place(ctypes.sizeof(Block))
        self.survey_at = self._place(ctypes.sizeof(SurveyCounts))
        self.results_at = self._place(self.max_pairs * ctypes.sizeof(Result))
        self.index_at = self._place(2 * self.max_pairs * _RECORD_BYTES)
        self.text_at = self._place(text + 2 * PADDING)
        self.areas = list(map(self._place_channel, channels))
        self.size = _round_up(self.size, _PAGE)

    def _place_channel(self, growth: Growth) -> Area:
        room = int(growth.per_byte * self.text) + growth.per_pair * self.max_pairs
        margin = compression_margin(room) + (growth.files - 1) * _MEMBER_GROWTH
        at = self._place(margin + room)
        channel, end = Channel(at=at + margin, files=growth.files), at + margin + room
        if growth.files > 1:
            channel.sorted_at = self._place(room)
            channel.pair_ends_at = self._place(8 * (self.max_pairs + 1))
            channel.run_ends_at, end = self._place(8 * growth.files), channel.sorted_at + room
        return Area(at, end, room, channel)

    def _place(self, size: int) -> int:
        start = self.size
        self.size += _round_up(size, 64) + PADDING
        return start


class Memory(Protocol):
    address: int

    def view(self, start: int, size: int) -> memoryview: ...


class Region:
    """The part of a slot, or of a look-ahead buffer, that one input fills."""

    def __init__(self, memory: Memory, text_at: int, capacity: int, index_at: int) -> None:
        self.text_at, self.capacity, self.index_at = text_at, capacity, index_at
        self.text_address, self.index_address = memory.address + text_at, memory.address + index_at
        self.memory = memory

    @property
    def text(self) -> memoryview:
        """One byte over the capacity, for a final newline."""
        return self.memory.view(self.text_at, self.capacity + 1)

    def _record(self, number: int) -> Record:
        return Record.from_address(self.index_address + number * _RECORD_BYTES)

    def start_of(self, number: int, tabbed: bool = False) -> int:
        return self._record(number).name - (0 if tabbed else 1)

    def qualities_of(self, number: int) -> bytes:
        record = self._record(number)
        return ctypes.string_at(self.text_address + record.qualities, record.length)

    def end_of(self, number: int) -> int:
        record = self._record(number)
        return max(record.bases, record.qualities) + record.length


class Slot:
    def __init__(self, memory: SharedMemory, at: int, shape: SlotShape) -> None:
        self.at, self.shape, self.max_pairs = at, shape, shape.max_pairs
        self.address = memory.address + at
        self.block = Block.from_address(self.address)
        self._memory = memory

    def view(self, start: int, size: int) -> memoryview:
        return self._memory.view[self.at + start : self.at + start + size]

    def regions(self, inputs: int) -> list[Region]:
        shape, capacity = self.shape, self.shape.text // inputs
        return [
            Region(
                self,
                shape.text_at + side * (capacity + PADDING),
                capacity,
                shape.index_at + side * shape.max_pairs * _RECORD_BYTES,
            )
            for side in range(inputs)
        ]

    def hold(self, regions: Sequence[Region], pairs: int) -> None:
        """Describe freshly filled regions to the worker."""
        block, shape = self.block, self.shape
        ctypes.memset(self.address, 0, ctypes.sizeof(Block))
        block.pairs, block.records_per_pair = pairs, 2 // len(regions)
        block.text_at[:] = regions[0].text_at, regions[-1].text_at
        block.index_at[:] = regions[0].index_at, regions[-1].index_at + (_RECORD_BYTES if len(regions) == 1 else 0)
        block.results_at, block.survey_at = shape.results_at, shape.survey_at
        block.channels[: len(shape.areas)] = [area.channel for area in shape.areas]

    def output(self, channel: int) -> memoryview:
        return self.view(self.block.channels[channel].at, self.block.channels[channel].size)

    def run_ends(self, number: int) -> Any:
        """Where each file's run of a channel's text ends. Changing them changes the block."""
        channel = self.block.channels[number]
        at = (
            self.address + channel.run_ends_at if channel.files > 1 else ctypes.addressof(channel) + Channel.size.offset
        )
        return (ctypes.c_int64 * channel.files).from_address(at)

    def results(self) -> Any:
        return (Result * self.block.done).from_address(self.address + self.shape.results_at)

    def header(self, side: int, pair: int) -> bytes:
        record = self._record(side, pair)
        return bytes(self.view(self.block.text_at[side] + record.name, record.name_length))

    def bases(self, side: int, pair: int) -> bytes:
        record = self._record(side, pair)
        return bytes(self.view(self.block.text_at[side] + record.bases, record.length))

    def qualities(self, side: int, pair: int) -> bytes | None:
        """None for FASTA."""
        record = self._record(side, pair)
        if record.qualities < 0:
            return None
        return bytes(self.view(self.block.text_at[side] + record.qualities, record.length))

    def _record(self, side: int, pair: int) -> Record:
        block = self.block
        return Record.from_address(self.address + block.index_at[side] + pair * block.records_per_pair * _RECORD_BYTES)


class Order(NamedTuple):
    """What workers do with each block of a pass. Entries are (unit, name)."""

    work: tuple[str, str]
    links: dict[str, tuple[str, str] | None]  # fields of the worker's `Shared` that get an entry's address
    codecs: tuple[tuple[str, int] | None, ...] = ()  # each channel's format and level


class Mailbox:
    """Holds the order and settings of one pass. They may change only while none of its blocks is with a worker."""

    def __init__(self, memory: SharedMemory, number: int) -> None:
        self.number = number
        self.settings = Settings.from_address(memory.address + number * MAILBOX_BYTES + _PAGE)
        self._memory = memory

    def _order_area(self) -> memoryview:
        return self._memory.view[self.number * MAILBOX_BYTES : self.number * MAILBOX_BYTES + _PAGE]

    def post(self, order: Order) -> None:
        links = {field: entry and tuple(entry) for field, entry in order.links.items()}
        encoded = marshal.dumps((tuple(order.work), links, order.codecs))
        self._order_area()[: len(encoded)] = encoded

    def order(self) -> Order:
        return Order(*marshal.loads(self._order_area()))


class Ring:
    """Workers rebuild it from the shared memory's descriptor and the same `dimensions`."""

    def __init__(
        self, memory: SharedMemory, mailboxes: int, slots: int, text: int, channels: Sequence[Sequence[Any]]
    ) -> None:
        shape = SlotShape(text, [Growth(*growth) for growth in channels])
        self.memory, self.dimensions = memory, (mailboxes, slots, text, channels)
        self.mailboxes = [Mailbox(memory, number) for number in range(mailboxes)]
        self.slots = [Slot(memory, mailboxes * MAILBOX_BYTES + number * shape.size, shape) for number in range(slots)]
        self.table_address = memory.address + mailboxes * MAILBOX_BYTES + slots * shape.size

    @classmethod
    def create(cls, mailboxes: int, slots: int, shape: SlotShape, table: int, forked: bool) -> "Ring":
        memory = SharedMemory.create(mailboxes * MAILBOX_BYTES + slots * shape.size + table, forked)
        return cls(memory, mailboxes, slots, shape.text, shape.growths)
