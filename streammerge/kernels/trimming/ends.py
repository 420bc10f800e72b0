"""Finds the poor bases at the ends of what is written."""

from streammerge.kernels.mates import bases_as_read
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.layout.structures import Mate, Pair, Reading
from streammerge.layout.trimming_structures import Trimming


@kernel
def good_part_of_merged(pair: Pair, start: int, end: int, quality: int) -> tuple[int, int]:
    while start < end and _is_poor(pair.merged_bases, pair.merged_qualities, end - 1, quality):
        end -= 1
    while start < end and _is_poor(pair.merged_bases, pair.merged_qualities, start, quality):
        start += 1
    return start, end


@inline
def _is_poor(bases: Pointer, qualities: Pointer, at: int, quality: int) -> bool:
    return qualities[at] < quality or bases[at] == ord("N")


@kernel
def good_part_of_mate(mate: Mate, start: int, end: int, trimming: Trimming, reading: Reading) -> tuple[int, int]:
    while start < end and _is_poor_cycle(mate, end - 1, trimming.end_quality, reading):
        end -= 1
    while start < end and not trimming.keep_starts and _is_poor_cycle(mate, start, trimming.end_quality, reading):
        start += 1
    return start, end


@inline
def _is_poor_cycle(mate: Mate, cycle: int, quality: int, reading: Reading) -> bool:
    qualities = mate.record.qualities
    given = reading.fasta_quality if qualities < 0 else max(mate.text[qualities + cycle] - reading.phred, 0)
    return given < quality or reading.base_of_symbol[bases_as_read(mate)[cycle]] == ord("N")
