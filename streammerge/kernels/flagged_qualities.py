"""Qualities that are flags, not error rates: one value for a whole read, or a closing run of Q2.

NCBI's SRA Lite gives a whole read Q30, or Q3 if it is poor. Until about 2013, Illumina gave Q2 to a read's whole
unreliable end. Such a Q2 or Q3 means "unknown and probably poor", not that half the bases are wrong.
"""

import math

from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, address_of
from streammerge.kernels.toolkit.vectors import byte_numbers, bytes_of, copy_bytes, load64, store, where
from streammerge.kernels.windows import move_windows, set_window, windows_of
from streammerge.layout.codes import LOW_FLAT_QUALITIES, Q2_FLAG, SRA_LITE_PASS
from streammerge.layout.structures import Mate, Pair, Reading

UNKNOWN_QUALITY = 12  # stands in for a Q2 tail, and in the consensus for a low flat quality
# A flat read's errors still rise along it. These are the qualities assumed for its first cycle and its last.
_POOR_FLAT_READ, _GOOD_FLAT_READ = (18, 4), (34, 12)


@inline
def first_quality(mate: Mate, backwards: bool) -> int:
    return mate.qualities[mate.length - 1 if backwards else 0]


@inline
def is_flat(mate: Mate) -> bool:
    """Whether all the qualities of the mate's record are one value."""
    return mate.is_flat != 0 and mate.length > 0


@inline
def has_unknown_quality(mate: Mate, backwards: bool) -> bool:
    return is_flat(mate) and first_quality(mate, backwards) < LOW_FLAT_QUALITIES


@inline
def has_q2_tail(mate: Mate) -> bool:
    return mate.q2_start < mate.record.length


@inline
def is_in_q2_tail(mate: Mate, backwards: bool, at: int) -> bool:
    """Whether a base has the flag. One that k-mers corrected has a quality of its own."""
    return (mate.length - 1 - at if backwards else at) >= mate.q2_start and mate.qualities[at] == Q2_FLAG


@inline
def consensus_quality(mate: Mate, backwards: bool, at: int, is_unknown: bool) -> int:
    """The quality that a base counts with in the consensus. `is_unknown` says that the whole read's quality is."""
    return UNKNOWN_QUALITY if is_unknown or is_in_q2_tail(mate, backwards, at) else mate.qualities[at]


@inline
def flatness_of(pair: Pair) -> tuple[bool, bool]:
    """For each mate, whether its qualities are no guide to which of its bases are wrong.

    One high quality throughout may be a flawless read, so it counts only if the other mate's tell no more.
    """
    first, second = pair.first, pair.second
    if not first.is_flat | second.is_flat:
        return False, False
    quality, other_quality = first_quality(first, False), first_quality(second, True)
    if min(quality, other_quality) >= LOW_FLAT_QUALITIES and quality != other_quality:
        return False, False
    first_flat, second_flat = is_flat(first), is_flat(second)
    if first_flat and second_flat:
        return True, True
    return first_flat and quality < LOW_FLAT_QUALITIES, second_flat and other_quality < LOW_FLAT_QUALITIES


@inline
def _is_flat_flag(mate: Mate, backwards: bool) -> bool:
    """Whether the read has one of SRA Lite's qualities throughout. Other high ones are those of a flawless read."""
    quality = first_quality(mate, backwards)
    return is_flat(mate) and (quality < LOW_FLAT_QUALITIES or quality == SRA_LITE_PASS)


@inline
def has_flagged_qualities(pair: Pair) -> bool:
    first, second = pair.first, pair.second
    return has_q2_tail(first) or has_q2_tail(second) or _is_flat_flag(first, False) or _is_flat_flag(second, True)


@kernel
def assume_qualities(pair: Pair, reading: Reading) -> tuple[Pointer, Pointer]:
    """Put likely qualities in place of the flags. Gives the mates' own, for `restore_qualities`."""
    given = pair.first.all_qualities, pair.second.all_qualities
    for number in range(2):
        mate, backwards = pair.second if number else pair.first, number == 1
        whole = mate.assumed_store
        assumed = whole + (address_of(mate.qualities) - address_of(mate.all_qualities))
        if _is_flat_flag(mate, backwards):
            copy_bytes(assumed, mate.qualities, mate.length)
            _assume_falling_qualities(mate, backwards, assumed)
        else:
            _assume_unknown_tail(mate, backwards, assumed)
        mate.all_qualities = whole
        set_window(mate, mate.start, mate.end, reading)
    return given


@inline
def _assume_unknown_tail(mate: Mate, backwards: bool, assumed: Pointer) -> None:
    edge = mate.length - mate.q2_start if backwards else mate.q2_start
    for at in vector_starts(mate.length):
        qualities, is_before = load64(mate.qualities + at), byte_numbers() < min(max(edge - at, 0), 64)
        is_flag = (is_before if backwards else ~is_before) & (qualities == Q2_FLAG)
        store(assumed + at, where(is_flag, bytes_of(UNKNOWN_QUALITY), qualities))


@inline
def _assume_falling_qualities(mate: Mate, backwards: bool, assumed: Pointer) -> None:
    """Let a flat read's quality fall by the 1.5th power of the place in the read."""
    flag, cycles = first_quality(mate, backwards), mate.record.length
    highest, lowest = _POOR_FLAT_READ if flag < LOW_FLAT_QUALITIES else _GOOD_FLAT_READ
    for cycle in range(min(mate.length, cycles)):
        at, place = mate.length - 1 - cycle if backwards else cycle, cycle / cycles
        if assumed[at] == flag:
            assumed[at] = int(highest - (highest - lowest) * place * math.sqrt(place) + 0.5)


@inline
def restore_qualities(pair: Pair, given: tuple[Pointer, Pointer]) -> None:
    """Undo `assume_qualities`. The flagged bases stay trusted until the planes are next rebuilt."""
    pair.first.all_qualities, pair.second.all_qualities = given
    move_windows(pair, windows_of(pair))
