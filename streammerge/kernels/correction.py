"""Writes the consensus back into the two mates, for pairs that are corrected but not joined."""

from streammerge.kernels.mates import HIGHEST_SYMBOL
from streammerge.kernels.toolkit.jit import kernel
from streammerge.layout.structures import Pair, Reading


@kernel
def correct_records(pair: Pair, reading: Reading) -> None:
    """Overwrite the overlap in the text that was read, so that every other cycle is written as it came."""
    for number in range(2):
        mate, other = (pair.second, pair.first) if number else (pair.first, pair.second)
        record = mate.record
        for cycle in range(max(pair.length - other.record.length, 0), min(record.length, pair.length)):
            at = pair.length - 1 - cycle if number else cycle
            base = pair.merged_bases[at]
            mate.text[record.bases + cycle] = reading.complement[base] if number else base
            if record.qualities >= 0:
                mate.text[record.qualities + cycle] = min(pair.merged_qualities[at] + reading.phred, HIGHEST_SYMBOL)


@kernel
def correct_mates(pair: Pair) -> None:
    """BBMerge's way: each mate, as the method left it, takes the merged read's bases for all its cycles."""
    for number in range(2):
        mate = pair.second if number else pair.first
        length = min(mate.length, mate.record.length)
        if pair.merged_length < pair.length:  # only the overlap of the untrimmed reads was kept
            overlap = pair.first.record.length + pair.second.record.length - pair.length
            length = max(min(length, overlap, pair.merged_length), 0)
        cycles = min(length, pair.merged_length)
        if number:  # counted from the 5' end, which neither trimming nor extension moves
            mate.bases += mate.length - length
            mate.qualities += mate.length - length
        mate.length = length
        in_mate, in_merged = (length - cycles, pair.merged_length - cycles) if number else (0, 0)
        for at in range(cycles):
            mate.bases[in_mate + at] = pair.merged_bases[in_merged + at]
            mate.qualities[in_mate + at] = pair.merged_qualities[in_merged + at]
