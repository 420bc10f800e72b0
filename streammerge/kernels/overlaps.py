"""The geometry of an overlap, and counts of agreement at every fragment length, eight lengths at a time.

first   ------------------>              The fragment's length fixes the overlap. A fragment shorter than a mate
second         <------------------       leaves an overhang of adapter, which is no part of it.
        |------- length ---------|
"""

from streammerge.kernels.groups import steady
from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    any_first_bits,
    bit_window,
    bits,
    first_bits,
    load8,
    load64,
    lowest_bit,
    popcount,
    reverse,
    store,
    to_floats,
    to_int32s,
    without_lowest_bit,
    word_numbers,
    words_of,
)
from streammerge.layout.structures import FRAGMENT_ROOM, Mate, Pair

_GENEROUS = 1.001
SHORTEST_OVERLAP = 5  # without an overhang to vouch for it


@inline
def overlap_of(first: Mate, second: Mate, length: int) -> tuple[int, int, int]:
    """Where the overlap starts in each mate, and its number of columns."""
    in_first, in_second = max(0, length - second.length), max(0, second.length - length)
    return in_first, in_second, min(first.length - in_first, second.length - in_second)


@kernel
def count_mismatches(first: Mate, second: Mate, length: int) -> tuple[int, int]:
    """The columns at which both bases are known, and those of them that differ."""
    in_first, in_second, columns = overlap_of(first, second, length)
    compared = differing = 0
    for at in vector_starts(steady(columns, first)):
        bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
        known = bits(is_known(bases) & is_known(others)) & any_first_bits(columns - at)
        compared += popcount(known)
        differing += popcount(known & bits(bases != others))
    return compared, differing


@inline
def _compare_eight(slid: Mate, word: int, shifts: Vector, fixed: Mate, fixed_word: int) -> tuple[Vector, Vector]:
    """For eight shifts, count the trusted columns and the mismatches among them in one word of `fixed`."""
    low = bit_window(words_of(slid.low[word]), words_of(slid.low[word + 1]), shifts)
    high = bit_window(words_of(slid.high[word]), words_of(slid.high[word + 1]), shifts)
    trusted = bit_window(words_of(slid.trusted[word]), words_of(slid.trusted[word + 1]), shifts)
    trusted &= fixed.trusted[fixed_word]
    differing = ((low ^ fixed.low[fixed_word]) | (high ^ fixed.high[fixed_word])) & trusted
    return popcount(trusted), popcount(differing)


@inline
def _count_eight(slid: Mate, shift: int, fixed: Mate) -> tuple[Vector, Vector]:
    compared = differing = words_of(0)
    shifts = word_numbers() + (shift & 63)
    for fixed_word in range((min(slid.length - shift, fixed.length) + 63) >> 6):
        trusted, mismatches = _compare_eight(slid, (shift >> 6) + fixed_word, shifts, fixed, fixed_word)
        compared += trusted
        differing += mismatches
    return to_int32s(compared), to_int32s(differing)


@kernel
def count_every_length(pair: Pair) -> tuple[Pointer, Pointer]:
    """Two arrays in the scratch space, by fragment length from 1: trusted columns, and mismatches among them."""
    first, second = pair.first, pair.second
    compared = pair.shared.scratch + 8
    differing = compared + (first.length + second.length + 16)
    for shift in range(0, second.length, 8):
        trusted, mismatches = _count_eight(second, shift, first)
        store(compared + (second.length - shift - 7), reverse(trusted))
        store(differing + (second.length - shift - 7), reverse(mismatches))
    for shift in range(0, first.length, 8):
        trusted, mismatches = _count_eight(first, shift, second)
        store(compared + (second.length + shift), trusted)
        store(differing + (second.length + shift), mismatches)
    return compared, differing


@kernel
def lengths_within(
    pair: Pair, counts: tuple[Pointer, Pointer], shortest: int, longest: int, rate: float, slack: float, most: float
) -> tuple[Pointer, int]:
    """List, in rising order, the lengths with at most `slack` + `rate` mismatches a trusted column, and `most` in all.

    `counts` come from `count_every_length`. The limit errs on the generous side, so rounding never loses a length.
    """
    compared, differing = counts
    lengths, count = pair.shared.scratch + 2 * FRAGMENT_ROOM, 0
    longest = min(longest, pair.first.length + pair.second.length - 1)
    for start in range(max(shortest, 1), longest + 1, 8):
        limits = min(to_floats(load8(compared + start)) * rate + slack, most) * _GENEROUS
        within = bits(to_floats(load8(differing + start)) <= limits) & first_bits(longest + 1 - start)
        while within:
            lengths[count] = start + lowest_bit(within)
            within = without_lowest_bit(within)
            count += 1
    return lengths, count


@inline
def differences(first: Mate, in_first: int, second: Mate, in_second: int, columns: int) -> int:
    """A bit for each of up to 64 columns at which the symbols differ, known or not."""
    return bits(load64(first.bases + in_first) != load64(second.bases + in_second)) & first_bits(columns)


@inline
def count_matching_runs(pair: Pair, length: int) -> int:
    """The columns of the overlap that end a run of six matches."""
    in_first, in_second, columns = overlap_of(pair.first, pair.second, length)
    count = 0
    for at in vector_starts(columns):
        matches = ~differences(pair.first, in_first + at, pair.second, in_second + at, 64) & first_bits(columns - at)
        twos = matches & (matches << 1)
        count += popcount(twos & (twos << 2) & (twos << 4))
    return count


@kernel
def most_alike(pair: Pair) -> tuple[int, int]:
    """The length with the best screen score, whatever a method made of it, and that score."""
    compared, differing = count_every_length(pair)
    best_length, best = -1, 0
    for length in range(1, pair.first.length + pair.second.length):
        if compared[length] - 2 * differing[length] > best:
            best_length, best = length, compared[length] - 2 * differing[length]
    return best_length, best
