"""Cuts the inputs into blocks of pairs, and sets aside the reads whose mates are missing.

Each input is read into a buffer of its own. A kernel copies pairs from there to the block until two names differ.
The nearest pair of mates after that point shows which records are orphans: all those before it.
"""

import ctypes
import itertools

from streammerge.errors import InputError, printable
from streammerge.layout.structures import Framing, Record
from streammerge.messages import Message
from streammerge.native.loader import Entry, kernels
from streammerge.reading.input_errors import input_error
from streammerge.reading.input_group import InputGroup
from streammerge.reading.look_ahead import LOOK_AHEAD, LOOK_AHEAD_BYTES, LookAhead
from streammerge.reading.mate_names import NAMES_MATCH, NameIndex, first_word
from streammerge.reading.name_mismatch import UNSPLIT, hold_both_mates
from streammerge.reading.orphan_output import OrphanOutput
from streammerge.reading.pair_reader import Origin
from streammerge.sizes import format_size
from streammerge.stream.ring import Slot

COPY_PAIRS = Entry(NAMES_MATCH.unit, "copy_pairs")

_SHOWN = 50
_NAMESAKES_CHECKED = 4  # so that a file whose reads all have one name does not take quadratic time
_LONGEST_REMEMBERED = 256  # bytes of an orphan's name; this bounds the memory of the check on order
_CHECKED_FOR_UNSPLIT, _LONGEST_READ_KEPT = 50, 1000  # reads, and bases of each
_BEYOND_LOOK_AHEAD = Message(
    "no_mates_in_sight",
    f"no mates were found from here on, within the {LOOK_AHEAD:,} records ({format_size(LOOK_AHEAD_BYTES)} at most) "
    "that {orphans} looks ahead. Check that these are R1 and R2 of one sample, or pair them first, as with "
    "'seqkit pair'.",
)


class OrphanReader:
    """Has the interface of `PairReader`. A block may hold orphans and no pairs."""

    def __init__(self, inputs: InputGroup, output: OrphanOutput) -> None:
        self._inputs, self._output = inputs, output
        self._sides = [LookAhead(reader) for reader in inputs.readers]
        self._per_pair = 2 // len(self._sides)
        self._pairs = 0
        self._orphans = [0] * len(self._sides)
        self._recent_orphans = NameIndex(LOOK_AHEAD)
        self._leading_orphans: list[bytes] = []  # their bases, until a pair is found
        self._failure: InputError | None = None  # raised once the block before it has been sent
        self.is_drained = False

    async def fill(self, slot: Slot, most: int | None) -> Origin | None:
        """Put the next pairs and orphans into the slot. None at the end of the input."""
        if self._failure:
            raise self._failure
        (region,) = slot.regions(1)
        slot.hold([region], 0)
        wanted = self._inputs.next_block(region.capacity // len(self._sides), slot.max_pairs, most, self._per_pair)
        block = Framing(wanted=2 * wanted, room=region.capacity)
        orphans_before, gaps = sum(self._orphans), [(0, *self._orphans)]
        while block.records < block.wanted and not block.full:
            if any(side.orphans_next for side in self._sides):
                try:
                    block.full = not self._set_aside(slot)
                except InputError as failure:
                    self._failure = failure
                    break
                gaps.append((block.records // 2, *self._orphans))
            elif self._copy_pairs(region.text_address, region.index_address, block) or self._find_orphans():
                continue
            elif block.records or sum(self._orphans) > orphans_before:
                break  # send what there is, before waiting for more or raising an error
            elif not await self._read_more(wanted, wanted == most):
                self._end()
                return None
        slot.block.pairs, slot.block.orphans = block.records // 2, sum(self._orphans) - orphans_before
        return Origin(self._inputs.names, self._pairs - slot.block.pairs, False, gaps)

    def _copy_pairs(self, text: int, index: int, block: Framing) -> bool:
        """False if it could do nothing: the next two records are not mates, or have not been read yet."""
        most = min((block.wanted - block.records) // 2, *(side.waiting // self._per_pair for side in self._sides))
        first, (other_text, second) = self._sides[0].addresses, self._sides[-1].addresses
        second += (self._per_pair - 1) * ctypes.sizeof(Record)
        extent = (ctypes.c_int64 * 2)(most, self._per_pair)
        pairs = kernels().call(COPY_PAIRS, *first, other_text, second, extent, text, index, block)
        for side in self._sides:
            side.use(pairs * self._per_pair)
        self._pairs += pairs
        return bool(pairs or block.full)

    def _find_orphans(self) -> bool:
        """Mark the next records as orphans. False if that cannot be told from what has been read."""
        if len(self._sides) == 1:
            (side,) = self._sides
            counts = [1 if side.waiting > 1 or (side.waiting and self._is_complete(side)) else 0]
        else:
            counts = self._distances_to_mates() or self._unpaired_ends()
        for side, count in zip(self._sides, counts, strict=True):
            side.orphans_next = count
        return any(counts)

    def _distances_to_mates(self) -> list[int] | None:
        """Both inputs are searched at the same pace, so that the result does not depend on how much has been read."""
        if not all(side.waiting for side in self._sides):
            return None
        seen = [NameIndex(LOOK_AHEAD + 1) for _ in self._sides]
        for distance in range(max(side.waiting for side in self._sides)):
            for number, side in enumerate(self._sides):
                if distance < side.waiting:
                    name = side.name(distance)
                    for mate in seen[1 - number].mates_of(name):
                        return [mate, distance] if number else [distance, mate]
                    seen[number].add(name, distance)
                elif not (side.has_ended or side.is_at_limit):
                    return None
        return None

    def _unpaired_ends(self) -> list[int]:
        """With no mates in sight, reads are orphans only if the other input has nothing more to give."""
        complete = [self._is_complete(side) for side in self._sides]
        is_one_spent = any(done and not side.waiting for done, side in zip(complete, self._sides, strict=True))
        return [side.waiting if all(complete) or is_one_spent else 0 for side in self._sides]

    @staticmethod
    def _is_complete(side: LookAhead) -> bool:
        return side.has_ended and not side.reader.failure and not side.reader.was_stopped

    def _set_aside(self, slot: Slot) -> bool:
        """False if the block is full."""
        for number, side in enumerate(self._sides):
            while side.orphans_next:
                header, bases, qualities = side.read(0)
                if not self._output.put(slot, header, bases, qualities):
                    return False
                self._check_order(number, first_word(header), bases)
                self._orphans[number] += 1
                if len(self._sides) == 1 and not self._pairs:
                    self._check_interleaved(bases)
                side.use(1)
                side.orphans_next -= 1
        return True

    def _check_order(self, number: int, name: bytes, bases: bytes) -> None:
        """Two orphans that are mates show reads in another order, which would otherwise be lost in silence."""
        if len(name) > _LONGEST_REMEMBERED:
            return
        is_interleaved = len(self._sides) == 1
        for other_number, other_bases in itertools.islice(self._recent_orphans.mates_of(name), _NAMESAKES_CHECKED):
            if other_bases != hash(bases) if is_interleaved else other_number != number:
                raise self._error(
                    self._sides[number],
                    f"the mate of '{printable(name, _SHOWN)}' came earlier, so the reads are out of order. "
                    "Sort them by name, or run 'samtools collate' before 'samtools fastq'.",
                )
        self._recent_orphans.add(name, (number, hash(bases)))

    def _check_interleaved(self, bases: bytes) -> None:
        """One input that starts with nothing but orphans may not be interleaved at all."""
        if len(self._leading_orphans) < _CHECKED_FOR_UNSPLIT:
            self._leading_orphans.append(bases[:_LONGEST_READ_KEPT])
        if self._orphans[0] > LOOK_AHEAD:
            self._refuse_unsplit()
            raise self._error(
                self._sides[0],
                f"none of the first {LOOK_AHEAD:,} reads is beside its mate. "
                "Give both R1 and R2, or an interleaved file.",
            )

    def _refuse_unsplit(self) -> None:
        if hold_both_mates(self._leading_orphans):
            raise input_error(self._inputs.names[0], 1, UNSPLIT)

    async def _read_more(self, pairs: int, are_last: bool) -> bool:
        """False at the end of the input."""
        sides = self._sides
        is_searching = len(sides) == 2 and all(side.waiting for side in sides)
        needy = sides if is_searching else [side for side in sides if side.waiting < self._per_pair]
        if all(side.has_ended or side.is_at_limit for side in needy):
            self._raise_any_error(needy)
            return False
        for side in sides:
            # Doubling keeps the searches of a long run of orphans, taken together, in proportion to its length.
            side.least = min(max(2 * side.waiting, self._per_pair), LOOK_AHEAD + 1) if side in needy else 1
            side.drop_used()
        records = min(max(pairs * self._per_pair, *(side.least for side in sides)), LOOK_AHEAD + 1)
        await self._inputs.fill([side.region for side in sides], records, are_last, [side.least for side in sides])
        return True

    def _raise_any_error(self, stuck: list[LookAhead]) -> None:
        for side in stuck:
            if side.has_ended and side.reader.failure:
                raise side.reader.failure
        if any(side.is_at_limit and not side.has_ended for side in stuck):
            raise self._error(stuck[0], _BEYOND_LOOK_AHEAD)

    def _end(self) -> None:
        self.is_drained = True
        if any(self._orphans) and not self._pairs:
            self._refuse_unsplit()
            notice = "no read in {files} has a mate: check that R1 and R2 are both there, of one sample."
            self._inputs.notify(Message("no_mates", notice, files=" and ".join(self._inputs.names)))

    @staticmethod
    def _error(side: LookAhead, problem: str) -> InputError:
        return input_error(side.reader.source.name, side.record_number, problem)

    async def close(self) -> None:
        await self._inputs.close()
