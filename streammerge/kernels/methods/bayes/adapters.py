"""What the bases past a fragment's end say of its length. Kits get mixed, so each mate is judged on its own."""

import math

from numba import float64

from streammerge.kernels.mates import bases_as_read, is_known
from streammerge.kernels.methods.bayes.tables import Tables
from streammerge.kernels.seeds import NOT_FOUND, SEED, find_seed
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    balance_of_halves,
    bit_window,
    bits,
    floats_of,
    int32s_of,
    largest_of,
    load8,
    popcount,
    to_int32s,
    where,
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
_LONGEST_TAG = 40  # a UMI or a primer between the fragment and its adapter
# Adapters that are up to 20 bases late in both mates vouch for a length, though far less than they would in place.
_LATEST, _LATE_FIT, _LATE_ADAPTERS = 20, 8.0, 100.0
_LEAST_BEFORE_LATE = 20  # bases; a shorter fragment could be a chance match inside a dimer
_SEED_STEP = 6
_MOST_MISSING = 2  # of an adapter's bases, as oligo synthesis drops them


@kernel
def adapter_evidence(pair: Pair, length: int, may_be_late: bool, tables: Tables) -> float:
    """The factor by which the overhangs raise or lower the odds of this length."""
    first, second = math.exp(_fit(pair, 0, length, tables)[0]), math.exp(_fit(pair, 1, length, tables)[0])
    both_known = 1 - UNKNOWN_ADAPTERS - 2 * ONE_UNKNOWN_ADAPTER
    odds = UNKNOWN_ADAPTERS + ONE_UNKNOWN_ADAPTER * (first + second) + both_known * first * second
    is_sought = may_be_late and odds < _LATE_ADAPTERS and length >= _LEAST_BEFORE_LATE
    if is_sought and _has_late_adapter(pair, 0, length, tables) and _has_late_adapter(pair, 1, length, tables):
        return _LATE_ADAPTERS
    return odds


@kernel
def _has_late_adapter(pair: Pair, number: int, length: int, tables: Tables) -> bool:
    """Whether an adapter starts a few bases after the fragment, as where the other mate's UMI was moved off."""
    cycles = (pair.second if number else pair.first).length
    for cycle in range(length + 1, min(length + _LATEST, cycles - 1) + 1):
        if _fit(pair, number, cycle, tables)[0] >= _LATE_FIT:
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


@kernel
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
def _may_start_with_adapter(low: Vector, high: Vector, trusted: Vector, tables: Tables) -> bool:
    """A quick test that nearly every read fails, since it needs only the mismatches and half the width."""
    fewest = int32s_of(ADAPTER_BASES)
    for kit in range(tables.kits):
        differing = (low ^ tables.kit_low[kit]) | (high ^ tables.kit_high[kit])
        fewest = min(fewest, popcount(differing & trusted & tables.kit_known[kit]))
    return bits(fewest <= (ADAPTER_BASES - DIMER_SCORE) // 2) != 0


@inline
def add_adapter_dimers(pair: Pair, tables: Tables, candidates: Pointer, count: int) -> int:
    """Fragments of under 8 bases may overlap too little for the screen, but an adapter starts right after them."""
    first, starts = pair.first, word_numbers()
    low = bit_window(words_of(first.low[0]), words_of(0), starts)
    high = bit_window(words_of(first.high[0]), words_of(0), starts)
    trusted = bit_window(words_of(first.trusted[0]), words_of(0), starts)
    if not _may_start_with_adapter(to_int32s(low), to_int32s(high), to_int32s(trusted), tables):
        return count
    best = words_of(0)
    for kit in range(tables.kits):
        compared = trusted & tables.kit_known[kit]
        differing = ((low ^ tables.kit_low[kit]) | (high ^ tables.kit_high[kit])) & compared
        best = max(best, balance_of_halves(compared & ~differing, differing))
    found = bits(best >= DIMER_SCORE)
    if found:
        for length in range(min(8, pair.second.length)):
            is_new = found >> length & 1
            for number in range(count):
                is_new &= candidates[number].length != length
            candidates[count].length, candidates[count].compared, candidates[count].score = length, 0, 0
            count += is_new
    return count
