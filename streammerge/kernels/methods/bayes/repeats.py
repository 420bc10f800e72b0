"""Tandem repeats. Inside one, the mates match at a wrong length as well as the repeat's copies match each other.

fragment   ----[unit][unit][unit][unit]----         The merged read still shows the repeat, with fewer copies.
merged     ----[unit][unit][unit]----               Its length is in doubt if the overlap lies wholly inside.
"""

import math

from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    any_first_bits,
    bit_window,
    bits,
    copy_bytes,
    first_bits,
    first_difference,
    largest_of,
    load64,
    lowest_bit,
    popcount,
    power_of_two,
    word_numbers,
    words_of,
)
from streammerge.layout.structures import Mate, Pair

Planes = tuple[tuple[int, int], tuple[int, int]]  # two words of the low plane, and two of the high

GREATEST_PERIODICITY = 24
LONGEST_UNIT = 56
LONGEST_OVERLAP = 256  # that is tested
_PROBE_BEFORE = 40  # bases before the overlap, where the search for a unit starts
_MARGIN = 128  # bases on each side of the overlap, in which the repeat's ends are sought
_MATCH, _MISMATCH = 3, -5  # the scores of a base against the next copy's
_SURE_REPEAT, _EACH_CHANCE_MATCH = 15, math.log(0.25)  # fewer bases may match the next unit by chance
_RAGGED_END = 4  # bases, by which chance matches can stretch a repeat
_DROP = 20  # the fall in score at which the repeat has ended

# The chance that mates which lie further apart in a repeat line up at this length: if they differ; if they do not, and
# nor do any of its copies; and if they do not although its copies do.
_LINING_UP, _IN_PERFECT_REPEAT, _AGAINST_THE_ODDS = 0.1, 0.02, 0.0008
_LOG_2 = math.log(2)
_TYPICAL_EXCESS = 30  # columns; the longer the overlap, the more copies the merged read would have to have lost
# The chance that two copies share a base which others lack: two or more others, the only other, or beyond the repeat.
_SHARED_VARIANT, _EITHERS_VARIANT, _SHARED_FLANK = math.log(0.01), math.log(0.5), math.log(0.1)


@inline
def periodicity(mate: Mate, start: int, columns: int) -> float:
    """1, or more if the overlap's first 64 bases repeat themselves within 8 more often than chance would have it."""
    word, width, lags = start >> 6, min(columns, 64), word_numbers() + 1
    low = words_of(bit_window(mate.low[word], mate.low[word + 1], start))
    high = words_of(bit_window(mate.high[word], mate.high[word + 1], start))
    compared = bit_window(words_of(first_bits(width)), words_of(0), lags)
    differing = (low ^ bit_window(low, words_of(0), lags)) | (high ^ bit_window(high, words_of(0), lags))
    excess = largest_of(popcount(compared & ~differing) * 4 - max(words_of(width) - lags, 0)) / 4
    return 1 + max(excess - 2, 0) / 2


@kernel
def find_repeat(pair: Pair, length: int) -> tuple[int, int]:
    """The unit's length, or 0, and a place in the repeat.

    The unit is the shift at which the merged read, around the overlap's start, has most runs of 10 matches with itself.
    """
    if overlap_of(pair.first, pair.second, length)[2] > LONGEST_OVERLAP:
        return 0, 0
    start, available, planes = _around_start(pair, length)
    unit = seed = most = 0
    for shift in range(1, min(LONGEST_UNIT, available), 8):
        runs = _runs_at_shifts(planes, shift, available)
        if bits(runs != 0):
            counts = popcount(runs)
            for moved_by in range(8):
                if counts[moved_by] > most:
                    unit, most = shift + moved_by, counts[moved_by]
                    seed = start + lowest_bit(runs[moved_by]) - moved_by
    return unit, seed


@inline
def may_have_repeat(pair: Pair, length: int) -> bool:
    """False only if `find_repeat` would find nothing."""
    _, available, planes = _around_start(pair, length)
    runs = words_of(0)
    for shift in range(1, LONGEST_UNIT, 8):
        runs |= _runs_at_shifts(planes, shift, available)
    return bits(runs != 0) != 0


@inline
def _around_start(pair: Pair, length: int) -> tuple[int, int, Planes]:
    """The merged read from a little before the overlap: where that starts, how many bases follow, and their planes."""
    first, second = pair.first, pair.second
    in_first, in_second, _ = overlap_of(first, second, length)
    before = min(in_first, _PROBE_BEFORE)
    low = _merged_bits(first.low, in_first, second.low, in_second, before)
    high = _merged_bits(first.high, in_first, second.high, in_second, before)
    return in_first - before, before + second.length - in_second, (low, high)


@inline
def _runs_at_shifts(planes: Planes, shift: int, available: int) -> Vector:
    """For eight shifts from this one on, where the bases end a run of ten matches with themselves."""
    (low, next_low), (high, next_high) = planes
    differing = (words_of(low) << word_numbers()) ^ bit_window(low, next_low, shift)
    differing |= (words_of(high) << word_numbers()) ^ bit_window(high, next_high, shift)
    return _runs_of_ten(~differing & (words_of(-1) << word_numbers()) & any_first_bits(available - shift))


@inline
def _merged_bits(first: Pointer, in_first: int, second: Pointer, in_second: int, before: int) -> tuple[int, int]:
    """Two words of a bit plane: the first mate's `before` bases before the overlap, and then the second mate's."""
    left = _bits_from(first, in_first - before) & first_bits(before)
    return left | _bits_from(second, in_second) << before, _bits_from(second, in_second + 64 - before)


@inline
def _bits_from(plane: Pointer, start: int) -> int:
    return bit_window(plane[start >> 6], plane[(start >> 6) + 1], start)


@inline
def _runs_of_ten(matches: Vector) -> Vector:
    """Keep the bits that end a run of ten or more."""
    twos = matches & (matches << 1)
    fours = twos & (twos << 2)
    return fours & (fours << 4) & (twos << 8)


@inline
def most_slipping(columns: int) -> float:
    """At least `chance_of_slipping`, for any overlap of this many columns."""
    return _LINING_UP * power_of_two(-(columns * int(256 / _TYPICAL_EXCESS / _LOG_2) >> 8))


@kernel
def chance_of_slipping(pair: Pair, length: int, unit: int, seed: int) -> float:
    """The chance that the overlap is between different copies of the repeat that `find_repeat` found."""
    first, second, merged = pair.first, pair.second, pair.merged_qualities
    in_first, in_second, columns = overlap_of(first, second, length)
    left, right = max(in_first - _MARGIN, 0), min(in_first + columns + _MARGIN, length)
    copy_bytes(merged + left, first.bases + left, in_first - left)
    copy_bytes(merged + in_first, second.bases + in_second, right - in_first)
    start, end = _extend(merged, unit, seed, left - 1, -1), _extend(merged, unit, seed, right - unit, 1) + 1 + unit
    # Where both mates have a base that the other copies lack, they are probably reading the same copy.
    is_flawless, log_chance = True, -columns / _TYPICAL_EXCESS
    for at in range(in_first, in_first + columns, 64):
        bases, inside = load64(merged + at), first_bits(in_first + columns - at)
        variants = bits(bases == load64(first.bases + at)) & inside
        is_flawless &= variants == inside
        one_copy = two_copies = 0
        for step in (-unit, unit, -2 * unit, 2 * unit):
            has_copy = _between(start - at - step, end - at - step)
            variants &= ~(has_copy & bits(bases == load64(merged + (at + step))))
            one_copy, two_copies = one_copy | has_copy, two_copies | (one_copy & has_copy)
        in_repeat = _between(start - at, end - at)
        log_chance += _SHARED_VARIANT * popcount(variants & two_copies)
        log_chance += _EITHERS_VARIANT * popcount(variants & one_copy & ~two_copies & in_repeat)
        log_chance += _SHARED_FLANK * popcount(variants & ~two_copies & ~in_repeat)
    matching = end - start - unit
    log_chance += _EACH_CHANCE_MATCH * max(_SURE_REPEAT - matching, 0)
    core, core_length = merged + (start + _RAGGED_END), max(matching - 2 * _RAGGED_END, 0)
    is_perfect = first_difference(core, core + unit, core_length) == core_length
    lining_up = _LINING_UP if not is_flawless else _IN_PERFECT_REPEAT if is_perfect else _AGAINST_THE_ODDS
    return lining_up * math.exp(log_chance)


@inline
def _extend(merged: Pointer, unit: int, seed: int, limit: int, step: int) -> int:
    """The furthest place, going one way from the seed, up to which the bases match those one unit on."""
    score, best, furthest, at = 0, 0, seed, seed + step
    while (limit - at) * step > 0 and score > best - _DROP:
        score += _MATCH if merged[at] == merged[at + unit] else _MISMATCH
        if score > best:
            best, furthest = score, at
        at += step
    return furthest


@inline
def _between(start: int, end: int) -> int:
    """A word with the bits from `start` up to `end` set, as far as it has them."""
    return first_bits(max(end, 0)) & ~first_bits(max(start, 0))
