"""Reads whose qualities are all one value, and so say nothing of any one base.

NCBI's SRA Lite gives a whole read Q30, or Q3 if it is poor. That Q3 means "unknown", not that half the bases are wrong.
"""

from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.vectors import bits, bytes_of, first_bits, load64, store, where
from streammerge.layout.codes import LOW_FLAT_QUALITIES
from streammerge.layout.structures import Mate, Pair

UNKNOWN_QUALITY = 12  # stands in for a low flat quality


@inline
def first_quality(mate: Mate, backwards: bool) -> int:
    return mate.qualities[mate.length - 1 if backwards else 0]


@inline
def is_flat(mate: Mate) -> bool:
    """As it was read, whatever has been done to the mate since."""
    record = mate.record
    if record.qualities >= 0:
        symbols = mate.text + record.qualities
        for at in range(0, record.length, 64):
            if bits(load64(symbols + at) != symbols[0]) & first_bits(record.length - at):
                return False
    return mate.length > 0


@inline
def has_unknown_quality(mate: Mate, backwards: bool) -> bool:
    return first_quality(mate, backwards) < LOW_FLAT_QUALITIES and is_flat(mate)


@inline
def assumed_quality(quality: int, is_unknown: bool) -> int:
    return UNKNOWN_QUALITY if is_unknown else quality


@inline
def flatness_of(pair: Pair) -> tuple[bool, bool]:
    """For each mate, whether its qualities are no guide to which of its bases are wrong.

    One high quality throughout may be a flawless read, so it counts only if the other mate's tell no more.
    """
    first, second = pair.first, pair.second
    quality, other_quality = first_quality(first, False), first_quality(second, True)
    if min(quality, other_quality) >= LOW_FLAT_QUALITIES and quality != other_quality:
        return False, False
    first_flat, second_flat = is_flat(first), is_flat(second)
    if first_flat and second_flat:
        return True, True
    return first_flat and quality < LOW_FLAT_QUALITIES, second_flat and other_quality < LOW_FLAT_QUALITIES


@kernel
def replace_quality(mate: Mate, old: int, new: int) -> None:
    for at in range(0, mate.length, 64):
        qualities = load64(mate.qualities + at)
        store(mate.qualities + at, where(qualities == old, bytes_of(new), qualities))


@kernel
def trust_unknown_qualities(pair: Pair) -> None:
    """Let the bases of such a mate count in comparisons, until its planes are next rebuilt."""
    for number in range(2):
        mate = pair.second if number else pair.first
        if has_unknown_quality(mate, number == 1):
            for at in range(0, mate.length, 64):
                mate.trusted[at >> 6] = bits(is_known(load64(mate.bases + at))) & first_bits(mate.length - at)
