"""What the bases past a fragment's end say of its length. Kits get mixed, so each mate is judged on its own."""

import math

from numba import float64

from streammerge.kernels.groups import listed_if, next_pair
from streammerge.kernels.mates import HIGH_BIT, LOW_BIT, bases_as_read, is_known
from streammerge.kernels.methods.bayes.screen import clear_candidates, notes_in, put_candidate
from streammerge.kernels.methods.bayes.tables import GOOD_QUALITY, Tables
from streammerge.kernels.seeds import NOT_FOUND, SEED, differing_from_seed, find_seed, hashes_of_fours
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, address_of
from streammerge.kernels.toolkit.vectors import (
    Vector,
    any_first_bits,
    bit_window,
    bits,
    bytes_of,
    first_bits,
    floats_of,
    int32s_of,
    largest_of,
    load8,
    load32,
    lowest_bit,
    popcount,
    to_int32s,
    where,
    without_lowest_bit,
    word_numbers,
    words_of,
)
from streammerge.layout.codes import ADAPTER_BASES
from streammerge.layout.structures import Knowledge, Pair

UNKNOWN_ADAPTERS = 0.01  # the chance that neither mate reads into a known adapter
ONE_UNKNOWN_ADAPTER = 0.01  # for each mate, that it alone does not
DIMER_SCORE = 10

# In nats: a fit that vouches for a length, and one that is plainly no adapter.
_VOUCHING, _FOREIGN = 4.0, -8.0
# What a search does not find by chance: an adapter further on, and the part of one beside a deletion.
_FURTHER_ON, _PART = 9.0, 12.0
_WHOLE_ADAPTER = 17.0  # 20 bases with two mismatches
_NO_FIT = -20.0  # so poor that it would not change a weight that is kept as a float32
_LONGEST_TAG = 40  # a UMI or a primer between the fragment and its adapter
# Adapters that are up to 20 bases late in both mates vouch for a length, though far less than they would in place.
_LATEST, _LATE_FIT, LATE_ADAPTERS = 20, 8.0, 100.0
_LEAST_BEFORE_LATE = 20  # bases; a shorter fragment could be a chance match inside a dimer
_LOG_2, _BEST_MATCH = math.log(2), 512  # a match makes an adapter at most four times as likely
_SEED_STEP = 6
_MOST_MISSING = 2  # of an adapter's bases, as oligo synthesis drops them


@step
def adapter_evidence(pair: Pair, length: int, may_be_late: bool, tables: Tables) -> float:
    """The factor by which the overhangs raise or lower the odds of this length."""
    odds = UNKNOWN_ADAPTERS
    if _may_fit(pair, 0, length, _NO_FIT, tables) or _may_fit(pair, 1, length, _NO_FIT, tables):
        odds = odds_of_fits(math.exp(_fit(pair, 0, length, tables)[0]), math.exp(_fit(pair, 1, length, tables)[0]))
    is_sought = may_be_late and odds < LATE_ADAPTERS and length >= _LEAST_BEFORE_LATE
    if is_sought and _has_late_adapter(pair, 0, length, tables) and _has_late_adapter(pair, 1, length, tables):
        return LATE_ADAPTERS
    return odds


@inline
def odds_of_fits(first: float, second: float) -> float:
    """The odds of a length, from the odds that each mate's overhang is a known adapter."""
    both_known = 1 - UNKNOWN_ADAPTERS - 2 * ONE_UNKNOWN_ADAPTER
    return UNKNOWN_ADAPTERS + ONE_UNKNOWN_ADAPTER * (first + second) + both_known * first * second


@kernel
def _has_late_adapter(pair: Pair, number: int, length: int, tables: Tables) -> bool:
    """Whether an adapter starts a few bases after the fragment, as where the other mate's UMI was moved off."""
    cycles = (pair.second if number else pair.first).length
    for cycle in range(length + 1, min(length + _LATEST, cycles - 1) + 1):
        if _may_fit(pair, number, cycle, _LATE_FIT, tables) and _fit(pair, number, cycle, tables)[0] >= _LATE_FIT:
            return True
    return False


@kernel
def _fit(pair: Pair, number: int, cycle: int, tables: Tables) -> tuple[float, float]:
    """The log odds that an adapter starts at this cycle of a mate, by the best kit; and of its best stretch."""
    mate = pair.second if number else pair.first
    sums = stretches = best_stretches = floats_of(0.0)
    for position in range(min(mate.length - cycle, ADAPTER_BASES)):
        at = mate.length - 1 - cycle - position if number else cycle + position
        base, expected = mate.bases[at], load8(tables.kit_bases[number][position])
        odds = tables.adapter_odds[number][mate.qualities[at] if is_known(base) else 0]
        fits = where(expected != 0, where(expected == base, floats_of(odds[0]), odds[1]), 0.0)
        sums, stretches = sums + fits, max(stretches + fits, 0.0)
        best_stretches = max(best_stretches, stretches)
    return float64(largest_of(sums)), float64(largest_of(best_stretches))


@inline
def bound_fit(pair: Pair, number: int, cycle: int, from_above: bool, tables: Tables) -> int:
    """At least, or at most, the log odds of `_fit`, in whole bits. It takes a tenth of the time."""
    mate, planes = pair.first + number, tables.kit_planes[number]
    rest = max(mate.length - cycle, 0)
    start, inside = mate.length - rest, any_first_bits(min(rest, ADAPTER_BASES))
    if number:
        start, inside = rest - ADAPTER_BASES, first_bits(ADAPTER_BASES) & ~any_first_bits(ADAPTER_BASES - rest)
    bases, compared = load32(mate.bases + start), load8(planes[2]) & inside
    good = bits((load32(mate.qualities + start) >= GOOD_QUALITY) & is_known(bases))
    differing = (load8(planes[0]) ^ bits((bases & LOW_BIT) != 0)) | (load8(planes[1]) ^ bits((bases & HIGH_BIT) != 0))
    if from_above:
        fits = (
            popcount(compared & ~differing) * _BEST_MATCH + popcount(compared & differing & good) * tables.fit_limits[2]
        )
        return (largest_of(fits) >> 8) + 1
    fits = popcount(compared & ~differing & good) * tables.fit_limits[0]
    return largest_of(fits + popcount(compared & differing) * tables.fit_limits[1]) >> 8


@kernel
def _may_fit(pair: Pair, number: int, cycle: int, least: float, tables: Tables) -> bool:
    return bound_fit(pair, number, cycle, True, tables) * _LOG_2 >= least


@kernel
def has_foreign_overhang(pair: Pair, length: int, knowledge: Knowledge, tables: Tables) -> bool:
    """Whether a long overhang plainly is not the adapter that was named or learnt, and neither mate shows one."""
    is_foreign = False
    for number in range(2):
        whole = _fit(pair, number, length, tables)[0]
        if whole >= _VOUCHING:
            return False
        overhang = (pair.second if number else pair.first).length - length
        is_foreign |= knowledge.is_adapter_known[number] != 0 and overhang >= ADAPTER_BASES and whole <= _FOREIGN
    return is_foreign and not _has_displaced_adapter(pair, length, knowledge, tables)


@inline
def _has_displaced_adapter(pair: Pair, length: int, knowledge: Knowledge, tables: Tables) -> bool:
    """One that lacks a base or two, or lies further on."""
    for number in range(2):
        mate = pair.second if number else pair.first
        room = min(min(mate.length, mate.record.length) - length, _LONGEST_TAG + ADAPTER_BASES)
        for kit in range(knowledge.kits):
            for offset in range(0, ADAPTER_BASES - SEED + 1, _SEED_STEP):
                place = find_seed(knowledge.adapters[kit][number] + offset, bases_as_read(mate) + length, room)
                if place != NOT_FOUND and -min(_MOST_MISSING, length) <= place - offset <= _LONGEST_TAG:
                    whole, stretch = _fit(pair, number, length + place - offset, tables)
                    if whole >= _FURTHER_ON or (place <= offset and stretch >= _PART):
                        return True
    return False


@step
def with_adapter_seeds(pairs: Pointer, listed: int, knowledge: Knowledge, tables: Tables) -> int:
    """Narrow a list to the pairs in which `has_adapter_inside` may find an adapter."""
    kept = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        found = False
        for number in range(2):
            mate = pair.first + number
            bases, places = bases_as_read(mate), min(mate.record.length, pair.length) - SEED + 1
            for at in vector_starts(places):
                hashes, least = (hashes_of_fours(bases + at), hashes_of_fours(bases + (at + 4))), bytes_of(1)
                for kit in range(knowledge.learnt_kits, knowledge.kits):
                    fours = tables.seed_hashes[number][kit]
                    least = min(least, differing_from_seed(hashes, fours[0], fours[1]))
                    least = min(least, differing_from_seed(hashes, fours[2], fours[3]))
                seeds = bits(least == 0) & first_bits(places - at)
                while seeds:
                    place, seeds = at + lowest_bit(seeds), without_lowest_bit(seeds)
                    found |= _may_fit(pair, number, place, _WHOLE_ADAPTER, tables)
                    found |= _may_fit(pair, number, max(place - SEED, 0), _WHOLE_ADAPTER, tables)
        kept |= listed_if(found, pair)
    return kept


@step
def has_adapter_inside(pair: Pair, knowledge: Knowledge, tables: Tables) -> bool:
    """Once a short molecule has been read to its end, both mates may pick up a neighbouring cluster, and overlap.

    An adapter that also follows the fragment vouches for it.
    """
    if max(_fit(pair, 0, pair.length, tables)[0], _fit(pair, 1, pair.length, tables)[0]) >= _VOUCHING:
        return False
    for number in range(2):
        mate = pair.second if number else pair.first
        cycles = min(mate.record.length, pair.length)
        for kit in range(knowledge.learnt_kits, knowledge.kits):
            for offset in (0, SEED):
                place = find_seed(knowledge.adapters[kit][number] + offset, bases_as_read(mate), cycles)
                is_inside = place != NOT_FOUND and 0 <= place - offset <= cycles - ADAPTER_BASES
                if is_inside and _fit(pair, number, place - offset, tables)[0] >= _WHOLE_ADAPTER:
                    return True
    return False


@inline
def _first_bases(pair: Pair) -> tuple[Vector, Vector, Vector]:
    """The first mate's planes, from each of its first eight bases on."""
    first, starts = pair.first, word_numbers()
    low, high = (
        bit_window(words_of(first.low[0]), words_of(0), starts),
        bit_window(words_of(first.high[0]), words_of(0), starts),
    )
    return to_int32s(low), to_int32s(high), to_int32s(bit_window(words_of(first.trusted[0]), words_of(0), starts))


@inline
def may_be_dimer(pair: Pair, tables: Tables) -> bool:
    """A quick test that nearly every read fails, since it needs only the mismatches."""
    (low, high, trusted), planes, fewest = _first_bases(pair), tables.kit_planes[0], int32s_of(ADAPTER_BASES)
    for kit in range(tables.kits):
        fewest = min(fewest, popcount(((low ^ planes[0][kit]) | (high ^ planes[1][kit])) & trusted & planes[2][kit]))
    return bits(fewest <= (ADAPTER_BASES - DIMER_SCORE) // 2) != 0


@kernel
def add_adapter_dimers(pair: Pair, tables: Tables, end: Pointer) -> Pointer:
    """Add fragments of under 8 bases. They may overlap too little for the screen, but an adapter follows them.

    `end` is that of the group's candidates, and the new one is returned.
    """
    (low, high, trusted), planes, best = _first_bases(pair), tables.kit_planes[0], int32s_of(0)
    for kit in range(tables.kits):
        compared = trusted & planes[2][kit]
        differing = ((low ^ planes[0][kit]) | (high ^ planes[1][kit])) & compared
        best = max(best, popcount(compared) - (popcount(differing) << 1))
    found, notes = bits(best >= DIMER_SCORE) & first_bits(min(8, pair.second.length)), notes_in(pair.notes)
    candidates, count = notes.candidates, notes.count
    end = candidates if count and address_of(candidates + count) == address_of(end) else end
    clear_candidates(notes)
    for number in range(count):
        length, compared, score = candidates[number].length, candidates[number].compared, candidates[number].score
        found &= ~(1 << length) if length < 8 else -1
        end = put_candidate(notes, end, length, compared, score)
    while found:
        end, found = put_candidate(notes, end, lowest_bit(found), 0, 0), without_lowest_bit(found)
    return end
