"""The geometry of an overlap, and counts of agreement at every fragment length, eight lengths at a time.

first   ------------------>              The fragment's length fixes the overlap. A fragment shorter than a mate
second         <------------------       leaves an overhang of adapter, which is no part of it.
        |------- length ---------|
"""

from ctypes import Structure, c_float, c_int32

from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, as_int64s, overlay
from streammerge.kernels.toolkit.vectors import (
    Vector,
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

# The screen scores an overlap as its trusted agreements less its trusted disagreements.
LEAST_SCORE = 4
LEAST_SCORE_OF_HEAD = -8  # where unrelated sequence scores about -30
_SHORTEST_HEAD = 56
_FEW_UNTRUSTED = 6  # bases
_GENEROUS = 1.001
SHORTEST_OVERLAP = 5  # without an overhang to vouch for it


class Candidate(Structure):
    _fields_ = [("length", c_int32), ("compared", c_int32), ("score", c_int32), ("weight", c_float)]


as_candidates = overlay(Candidate, Pair.scratch, FRAGMENT_ROOM)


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
    for at in range(0, columns, 64):
        bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
        known = bits(is_known(bases) & is_known(others)) & first_bits(columns - at)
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
def compare_at_shift(slid: Mate, shift: int, fixed: Mate) -> tuple[int, int]:
    """The trusted columns, and the mismatches among them, with the start of `fixed` under base `shift` of `slid`."""
    compared = differing = 0
    for fixed_word in range((min(slid.length - shift, fixed.length) + 63) >> 6):
        word = (shift >> 6) + fixed_word
        low = bit_window(slid.low[word], slid.low[word + 1], shift) ^ fixed.low[fixed_word]
        high = bit_window(slid.high[word], slid.high[word + 1], shift) ^ fixed.high[fixed_word]
        trusted = bit_window(slid.trusted[word], slid.trusted[word + 1], shift) & fixed.trusted[fixed_word]
        compared += popcount(trusted)
        differing += popcount((low | high) & trusted)
    return compared, differing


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
    compared = pair.scratch + 8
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
    lengths, count = pair.scratch + 2 * FRAGMENT_ROOM, 0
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
    for at in range(0, columns, 64):
        matches = ~differences(pair.first, in_first + at, pair.second, in_second + at, 64) & first_bits(columns - at)
        twos = matches & (matches << 1)
        count += popcount(twos & (twos << 2) & (twos << 4))
    return count


@inline
def screen(pair: Pair, candidates: Pointer) -> int:
    """List the fragment lengths at which the mates agree more than they differ, and say how many there are."""
    first, second = pair.first, pair.second
    count = _screen_shifts(
        first, first.length - SHORTEST_OVERLAP, second, 1, second.length, candidates, pair.merged_bases
    )
    return count + _screen_shifts(
        second, second.length - LEAST_SCORE, first, -1, second.length, candidates + count, pair.merged_qualities
    )


@inline
def _screen_shifts(
    slid: Mate, last: int, fixed: Mate, direction: int, length_unshifted: int, candidates: Pointer, marks: Pointer
) -> int:
    groups = (last + 8) >> 3
    long_groups = min(groups, (slid.length - _SHORTEST_HEAD + 7) >> 3) if fixed.length > _SHORTEST_HEAD else 0
    is_well_read = _untrusted(slid) + popcount(~fixed.trusted[0]) <= _FEW_UNTRUSTED
    _mark_hopeful(slid, fixed, 0, long_groups, LEAST_SCORE_OF_HEAD, is_well_read, marks)
    _mark_hopeful(slid, fixed, max(long_groups, 0), groups, LEAST_SCORE, is_well_read, marks)
    count = 0
    for start in range(0, last + 1, 64):
        hopeful = as_int64s(marks)[start >> 6] & first_bits(last + 1 - start)
        if direction < 0 and start == 0:
            hopeful &= ~1  # no shift at all is the same length in both directions
        while hopeful:
            shift = start + lowest_bit(hopeful)
            hopeful = without_lowest_bit(hopeful)
            compared, differing = compare_at_shift(slid, shift, fixed)
            candidate = candidates[count]
            candidate.length, candidate.compared = length_unshifted + direction * shift, compared
            candidate.score = score = compared - 2 * differing
            if score >= LEAST_SCORE:
                count += _score_of_head(slid, shift, fixed) >= (
                    LEAST_SCORE_OF_HEAD if shift >> 3 < long_groups else LEAST_SCORE
                )
    return count


@inline
def _untrusted(mate: Mate) -> int:
    count = 0
    for word in range((mate.length + 63) >> 6):
        count += popcount(mate.trusted[word])
    return mate.length - count


@inline
def _score_of_head(slid: Mate, shift: int, fixed: Mate) -> int:
    word = shift >> 6
    low = bit_window(slid.low[word], slid.low[word + 1], shift) ^ fixed.low[0]
    high = bit_window(slid.high[word], slid.high[word + 1], shift) ^ fixed.high[0]
    trusted = bit_window(slid.trusted[word], slid.trusted[word + 1], shift) & fixed.trusted[0]
    trusted &= first_bits(64 - (shift & 7))
    return popcount(trusted) - 2 * popcount((low | high) & trusted)


@inline
def _mark_hopeful(
    slid: Mate, fixed: Mate, first_group: int, groups: int, least: int, is_well_read: bool, marks: Pointer
) -> None:
    """Set a bit for each shift whose head may score enough. A head is an overlap's first 64 - shift % 8 columns.

    Whole bytes of a shift move `slid`, which costs nothing, and the rest moves `fixed`, once for all groups.
    Counting bits is slow without AVX-512, so in well-read mates the few untrusted columns pass for matches.
    """
    low = words_of(fixed.low[0]) << word_numbers()
    high = words_of(fixed.high[0]) << word_numbers()
    trusted = words_of(fixed.trusted[0]) << word_numbers()
    if is_well_read:
        # A short overlap loses 8 columns with each group. A long one keeps a whole head, or is given it.
        most, step = (64, 0) if least == LEAST_SCORE_OF_HEAD else (slid.length - 8 * first_group, 8)
        slack = words_of(most - least) - word_numbers()
        for group in range(first_group, groups):
            differing = (low ^ _from_byte(slid.low, group)) | (high ^ _from_byte(slid.high, group))
            marks[group] = bits(popcount(differing & trusted & _from_byte(slid.trusted, group)) << 1 <= slack)
            slack -= step
    else:
        for group in range(first_group, groups):
            differing = (low ^ _from_byte(slid.low, group)) | (high ^ _from_byte(slid.high, group))
            compared = trusted & _from_byte(slid.trusted, group)
            marks[group] = bits(popcount(compared) - (popcount(compared & differing) << 1) >= least)


@inline
def _from_byte(plane: Pointer, byte: int) -> int:
    return as_int64s(as_bytes(plane) + byte)[0]


@kernel
def most_alike(pair: Pair) -> tuple[int, int]:
    """The length with the best screen score, whatever a method made of it, and that score."""
    compared, differing = count_every_length(pair)
    best_length, best = -1, 0
    for length in range(1, pair.first.length + pair.second.length):
        if compared[length] - 2 * differing[length] > best:
            best_length, best = length, compared[length] - 2 * differing[length]
    return best_length, best
