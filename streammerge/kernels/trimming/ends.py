"""Poor and dark ends."""

from streammerge.kernels.mates import UPPER_CASE, G, bases_as_read, is_known, keep_start
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.layout.structures import Mate, Pair, Reading
from streammerge.layout.trimming_structures import Trimming

_LEAST_POLY_G, _NOT_G = 10, -6  # a G scores 1


@kernel
def cycles_before_poly_g(mate: Mate) -> int:
    """A two-colour sequencer reads darkness as G, with the odd other base among them."""
    bases, cycles = bases_as_read(mate), mate.record.length
    score, best = 0, _LEAST_POLY_G - 1
    for cycle in range(mate.record.length - 1, -1, -1):
        base = bases[cycle] & UPPER_CASE
        score += 1 if base == G else _NOT_G if is_known(base) else 0
        if score > best:
            best, cycles = score, cycle
        if score < 2 * _NOT_G + (best if best >= _LEAST_POLY_G else 0):
            break
    return cycles


@kernel
def cut_dark_tails(pair: Pair, reading: Reading) -> None:
    for side in range(2):
        mate = pair.second if side else pair.first
        lit = cycles_before_poly_g(mate)
        if lit < mate.length:
            keep_start(mate, side == 1, lit, reading)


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
