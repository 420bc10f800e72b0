"""Cuts the inputs into blocks that hold the same pairs."""

from collections.abc import Sequence
from typing import NamedTuple

from streammerge.errors import InputError
from streammerge.layout.codes import Fault
from streammerge.reading import input_errors
from streammerge.reading.input_group import InputGroup, ReadingRules
from streammerge.stream.ring import Slot


class Origin(NamedTuple):
    """Where a block came from."""

    names: tuple[str, ...]
    pairs_before: int
    tabbed: bool
    gaps: Sequence[tuple[int, ...]] = ()  # a pair of the block, and then how many orphans each input had before it

    def record_number(self, pair: int, side: int) -> int:
        """In its file, counting from 1."""
        per_pair = 2 // len(self.names)
        orphans = max((gap[1 + side // per_pair] for gap in self.gaps if gap[0] <= pair), default=0)
        pair += self.pairs_before
        return pair + 1 if self.tabbed else pair * per_pair + side % per_pair + orphans + 1


class PairReader:
    """Takes the inputs' records in step. The workers check that they are mates."""

    def __init__(self, inputs: InputGroup, rules: ReadingRules) -> None:
        self._inputs, self._readers, self._rules = inputs, inputs.readers, rules
        self._pairs = 0

    @property
    def is_drained(self) -> bool:
        return all(reader.is_drained for reader in self._readers)

    async def fill(self, slot: Slot, most: int | None) -> Origin | None:
        """Put the next pairs into the slot. None at the end of the input."""
        readers, regions = self._readers, slot.regions(len(self._readers))
        wanted = self._inputs.next_block(regions[0].capacity, slot.max_pairs, most, readers[0].per_pair)
        await self._inputs.fill(regions, wanted, wanted == most)
        pairs = min(reader.records // reader.per_pair for reader in readers)
        if not pairs:
            self._check_end()
            return None
        for reader, region in zip(readers, regions, strict=True):
            reader.take(region, pairs)
        slot.hold(regions, pairs)
        origin = Origin(self._inputs.names, self._pairs, self._rules.tabbed)
        self._pairs += pairs
        return origin

    def _check_end(self) -> None:
        ended = [reader for reader in self._readers if reader.records < reader.per_pair]
        for reader in ended:
            if reader.failure:
                raise reader.failure
        for reader in self._readers:
            if reader.records and not reader.was_stopped:
                raise ended[0].uneven(reader, self._rules.checks_names)

    async def close(self) -> None:
        await self._inputs.close()


def block_error(slot: Slot, origin: Origin) -> InputError:
    """The error for the pair at which a worker stopped."""
    block, side = slot.block, slot.block.fault_mate
    if block.fault == Fault.NAMES_DIFFER:
        from streammerge.reading.name_mismatch import describe_name_mismatch

        other_file = origin.names[0] if len(origin.names) == 2 else None
        problem = describe_name_mismatch(slot, origin.pairs_before + block.done == 0, other_file)
    else:
        problem = input_errors.describe_symbol(block.fault, block.fault_symbol, slot.header(side, block.done))
    return input_errors.input_error(origin.names[-1 if side else 0], origin.record_number(block.done, side), problem)
