"""Decides whether bases are adapter, in the reads as they came. Trimming and the reports both go by this."""

import math

from streammerge.kernels.mates import HIGH_BIT, LOW_BIT, UPPER_CASE, bases_as_read, is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bits,
    first_bits,
    load8,
    load64,
    lowest_bit,
    popcount,
    without_lowest_bit,
    words_of,
)
from streammerge.layout.codes import ADAPTER_BASES, LEAST_GOOD_QUALITY, MATE_ADAPTERS
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.layout.trimming_structures import SCREENED_BASES, AdapterScreen

NOT_SEEN, EVERY_ADAPTER = 1 << 30, -1

# Log odds against unrelated sequence, for a base of good quality and for a poor one.
_GOOD_MATCH, _GOOD_MISMATCH, _POOR_MATCH, _POOR_MISMATCH = 1.37, -3.6, 1.2, -1.4
# What a cut needs, besides the log of the bases that it removes: where sound mates would have shown a short fragment
# by overlapping; where one mate is too poor to, or the overlap nearly convinced; and right where an overlap ends.
_UNEXPECTED, _PLAUSIBLE, _EXPECTED = 11.0, 6.0, 2.5
_NEAR_CANDIDATE = 8  # bases
_LEAST_SOUND_BASES, _LEAST_SOUND_QUALITY = 30, 10
_MOST_MISSING = 2  # of an adapter's first bases, in a dimer
_SHORTEST_STUB, _SHORTEST_WITH_A_MISMATCH = 3, 8
_LONGEST_HEAD = 5  # bases that one known adapter has before the start of another
_STRIDE = 64 - SCREENED_BASES


@kernel
def prepare_screens(settings: Settings) -> None:
    for side in range(2):
        screen = settings.adapter_screens[side]
        for number in range(MATE_ADAPTERS):
            for position in range(SCREENED_BASES):
                base = _adapter(side, number, settings)[position]
                screen.low[position][number] = -int(base & LOW_BIT != 0)
                screen.high[position][number] = -int(base & HIGH_BIT != 0)
                screen.known[position][number] = -int(is_known(base))


@inline
def _adapter(side: int, number: int, settings: Settings) -> Pointer:
    return settings.knowledge.mate_adapters[side][number]


@kernel
def find_adapter(
    pair: Pair, side: int, tails: tuple[int, int], overlap_end: int, sought: int, settings: Settings
) -> int:
    """The first cycle of a mate at which an adapter starts, from `overlap_end` on if that is not negative.

    `tails` has the start of each mate's poly-G tail, and `sought` a bit for each of the mate's adapters to look for.
    """
    mate, cycles = (pair.second, tails[1]) if side else (pair.first, tails[0])
    screen, found, found_number = settings.adapter_screens[side], NOT_SEEN, 0
    for start in range(overlap_end if overlap_end >= 0 else -_MOST_MISSING, cycles - _SHORTEST_STUB + 1, _STRIDE):
        hopeful = _screen(mate, start, cycles, screen)
        adapters = bits(hopeful != 0) & sought
        while adapters:
            number = lowest_bit(adapters)
            adapters, places = without_lowest_bit(adapters), hopeful[number]
            while places:
                cycle = start + lowest_bit(places)
                places = without_lowest_bit(places)
                if cycle < found and _convinces(pair, side, number, cycle, tails, overlap_end, settings):
                    found, found_number = cycle, number
        if found != NOT_SEEN:
            found = _past_chance_head(pair, side, found_number, found, tails, settings)
            return max(found - settings.knowledge.leading_ns[side], overlap_end, 0)
    return NOT_SEEN


@kernel
def fit_of_overhang(mate: Mate, length: int, adapter: Pointer, settings: Settings) -> tuple[float, bool]:
    """The score of the bases after a fragment of known length, and whether they are this adapter, however few."""
    compared = popcount(
        bits(is_known(load64(adapter))) & first_bits(max(min(mate.record.length - length, ADAPTER_BASES), 0))
    )
    score = _score(mate, length, mate.record.length, adapter, settings) if compared else 0.0
    return score, score > _GOOD_MATCH * compared / 2


@kernel
def _past_chance_head(
    pair: Pair, side: int, number: int, cycle: int, tails: tuple[int, int], settings: Settings
) -> int:
    """The adapter's start, moved on if the mate has a kit's shorter form of it, after bases that only look like it."""
    mate, cycles = (pair.second, tails[1]) if side else (pair.first, tails[0])
    adapter = _adapter(side, number, settings)
    if cycle < 0 or _support(pair, side, cycle, tails, settings) >= _EXPECTED:
        return cycle
    differing = bits(load64(bases_as_read(mate) + cycle) & UPPER_CASE != load64(adapter))
    differing &= _of_quality(mate, cycle, LEAST_GOOD_QUALITY, settings)
    score = _score(mate, cycle, cycles, adapter, settings)
    for head in range(lowest_bit(differing) + 1, min(_LONGEST_HEAD + 1, cycles - cycle)):
        for other_number in range(MATE_ADAPTERS):
            shorter = _score(mate, cycle + head, cycles, _adapter(side, other_number, settings), settings)
            if shorter > score:
                return cycle + head
    return cycle


@kernel
def leading_ns_inside(pair: Pair, side: int, must_show: bool, settings: Settings) -> int:
    """How many bases at the fragment's end are the variable start of this mate's adapter.

    They lie inside the overlap, with the rest of the adapter right after it, unless the other mate lost them upstream.
    """
    mate, count = pair.second if side else pair.first, settings.knowledge.leading_ns[side]
    if not count or mate.record.length <= pair.length:
        return 0 if must_show else count
    adapter, cycles = _adapter(side, 0, settings), mate.record.length
    inside = _score(mate, pair.length, cycles, adapter, settings)
    outside = _score(mate, min(pair.length + count, cycles), cycles, adapter, settings)
    return count if inside > max(outside, _EXPECTED if must_show else 0.0) else 0


@inline
def _screen(mate: Mate, start: int, cycles: int, screen: AdapterScreen) -> Vector:
    """For each adapter, a bit for each cycle from `start` at which its first 12 bases have at most 2 mismatches."""
    bases, remaining = load64(bases_as_read(mate) + start) & UPPER_CASE, cycles - start
    low, high = bits((bases & LOW_BIT) != 0), bits((bases & HIGH_BIT) != 0)
    known = bits(is_known(bases)) & first_bits(remaining) & ~first_bits(max(-start, 0))
    one = two = three = words_of(0)  # set where there are at least so many mismatches
    for position in range(SCREENED_BASES):
        differing = (load8(screen.low[position]) ^ (low >> position)) | (
            load8(screen.high[position]) ^ (high >> position)
        )
        differing &= load8(screen.known[position]) & (known >> position)
        one, two, three = one | differing, two | (one & differing), three | (two & differing)
    hopeful = ~three & _with_room_for(SCREENED_BASES, remaining)
    hopeful |= ~two & _with_room_for(_SHORTEST_WITH_A_MISMATCH, remaining)
    return (hopeful | (~one & _with_room_for(_SHORTEST_STUB, remaining))) & first_bits(_STRIDE)


@inline
def _with_room_for(count: int, remaining: int) -> int:
    return first_bits(max(remaining - count + 1, 0))


@kernel
def _convinces(
    pair: Pair, side: int, number: int, cycle: int, tails: tuple[int, int], overlap_end: int, settings: Settings
) -> bool:
    mate, other = (pair.second, pair.first) if side else (pair.first, pair.second)
    cycles, other_cycles = (tails[1], tails[0]) if side else tails
    score = _score(mate, cycle, cycles, _adapter(side, number, settings), settings)
    if score < _EXPECTED:
        return False
    surplus = score + _support(pair, side, cycle, tails, settings) - math.log(cycles - cycle)
    if surplus >= _UNEXPECTED or (cycle == overlap_end and surplus >= _EXPECTED):
        return True
    is_near_candidate = pair.length >= 0 and abs(cycle - pair.length) <= _NEAR_CANDIDATE
    is_plausible = overlap_end >= 0 or is_near_candidate or not _is_sound(other, other_cycles, settings)
    return is_plausible and surplus >= _PLAUSIBLE


@kernel
def _support(pair: Pair, side: int, cycle: int, tails: tuple[int, int], settings: Settings) -> float:
    """The score of the other mate's best adapter at this cycle, or 0."""
    other, cycles = (pair.first, tails[0]) if side else (pair.second, tails[1])
    support = 0.0
    for number in range(MATE_ADAPTERS if cycle < cycles else 0):
        support = max(support, _score(other, cycle, cycles, _adapter(1 - side, number, settings), settings))
    return support


@kernel
def _score(mate: Mate, cycle: int, cycles: int, adapter: Pointer, settings: Settings) -> float:
    bases, expected = load64(bases_as_read(mate) + cycle) & UPPER_CASE, load64(adapter)
    inside = first_bits(min(cycles - cycle, ADAPTER_BASES)) & ~first_bits(max(-cycle, 0))
    compared = bits(is_known(bases) & is_known(expected)) & inside
    matching, good = bits(bases == expected), _of_quality(mate, cycle, LEAST_GOOD_QUALITY, settings)
    score = _GOOD_MATCH * popcount(compared & matching & good) + _POOR_MATCH * popcount(compared & matching & ~good)
    differing = compared & ~matching
    return score + _GOOD_MISMATCH * popcount(differing & good) + _POOR_MISMATCH * popcount(differing & ~good)


@inline
def _of_quality(mate: Mate, cycle: int, least: int, settings: Settings) -> int:
    """A bit for each of 64 cycles that has at least this quality."""
    if mate.record.qualities < 0:
        return -1 if settings.reading.fasta_quality >= least else 0
    return bits(load64(mate.text + (mate.record.qualities + cycle)) >= least + settings.reading.phred)


@inline
def _is_sound(mate: Mate, cycles: int, settings: Settings) -> bool:
    """Whether it has enough good bases for an overlap to have been found."""
    count = 0
    for at in vector_starts(cycles):
        known = bits(is_known(load64(bases_as_read(mate) + at) & UPPER_CASE)) & first_bits(cycles - at)
        count += popcount(known & _of_quality(mate, at, _LEAST_SOUND_QUALITY, settings))
    return count >= _LEAST_SOUND_BASES
