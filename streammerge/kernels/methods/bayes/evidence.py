"""How much likelier a pair is with a fragment of one length than with no overlap."""

import math
from ctypes import c_uint16

from numba import float64

from streammerge.kernels.mates import LOW_BIT, is_known
from streammerge.kernels.methods.bayes.adapters import adapter_evidence
from streammerge.kernels.methods.bayes.ends import (
    end_gains,
    has_failed_end,
)
from streammerge.kernels.methods.bayes.repeats import periodicity
from streammerge.kernels.methods.bayes.tables import (
    EXPECTED_MISMATCHES,
    GC_STEPS,
    LOG_UNIT,
    NO_COLUMN,
    TYPICAL_REPEAT,
    Tables,
    column_key,
    in_failing_pair,
    in_repeat,
    in_sound_pair,
    in_tandem_repeat,
    noise_factor,
)
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, constants, viewer
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bits,
    byte_numbers,
    bytes_of,
    exponentials,
    first_bits,
    int32s_of,
    largest_of,
    load8,
    load64,
    pick,
    popcount,
    store,
    sum_of,
    to_floats,
    to_int32s,
    to_uint16s,
    where,
    word_numbers,
)
from streammerge.layout.structures import Mate, Pair

LAST_CYCLE_PENALTY = 6  # Phred units: with no cycle after it to correct it by, the last is called less well
POOR_OVERLAP = 0.02  # the expected rate of mismatches at which a pair is twice as likely to be failing
_LOG_2 = math.log(2)  # the most that composition can add to a column's chance of matching
_NEGLIGIBLE = 40.0  # nats

_as_keys = viewer(c_uint16)  # they take twice the overlap, and the merged read has room for both mates
_no_columns = constants(c_uint16, [NO_COLUMN] * 8)


@inline
def evidence(
    pair: Pair, length: int, repeat_factor: float, ends_may_fail: bool, slipping: float, tables: Tables
) -> float:
    """`repeat_factor` is how much the pair's other candidates raise the chance that this one is a repeat.

    `slipping` is the chance that it lines up two different copies of a tandem repeat.
    """
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    sums, mismatches, gc = _sum_columns(pair, in_first, in_second, columns, tables)
    poorness = sums[EXPECTED_MISMATCHES] / (LOG_UNIT * POOR_OVERLAP * max(columns, 1))
    if ends_may_fail and has_failed_end(pair, length):
        for_overlap, for_repeat = end_gains(pair, length, _as_keys(pair.merged_bases), tables)
        as_overlap, as_repeat = _in_nats(sums + for_overlap), _in_nats(sums + for_repeat)
        greatest = float64(largest_of(as_repeat))
        odds, repeat_odds = exponentials(as_overlap - greatest), exponentials(as_repeat - greatest)
    else:
        greatest = float64(largest_of(_in_nats(sums)))
        odds = repeat_odds = exponentials(_in_nats(sums) - greatest)

    failing = (1 + poorness * poorness) * sum_of(odds * load8(in_failing_pair()))
    true_overlap = sum_of(odds * load8(in_sound_pair())) + failing

    periodic = periodicity(first, in_first, columns)
    shortness = TYPICAL_REPEAT / max(columns, 1)
    coincidence = sum_of(repeat_odds * load8(in_repeat())) * shortness * shortness * periodic * repeat_factor
    coincidence += sum_of(repeat_odds * load8(in_tandem_repeat())) * slipping
    if greatest < _LOG_2 * columns + _NEGLIGIBLE:
        chance = _composition(pair, gc, columns, tables) - greatest
        coincidence += math.exp(min(chance, _NEGLIGIBLE)) * periodic * noise_factor(mismatches)

    ratio = true_overlap / coincidence
    has_overhang = length < max(first.length, second.length)
    return ratio * adapter_evidence(pair, length, ratio >= 1, tables) if has_overhang else ratio


@inline
def _in_nats(sums: Vector) -> Vector:
    return where(word_numbers() < EXPECTED_MISMATCHES, to_floats(sums) * (1 / LOG_UNIT), -1e9)


@inline
def _sum_columns(pair: Pair, in_first: int, in_second: int, columns: int, tables: Tables) -> tuple[Vector, int, int]:
    """The log odds by each explanation, the mismatches between known bases, and the first mate's Gs and Cs."""
    first, second, keys = pair.first, pair.second, _as_keys(pair.merged_bases)
    mismatches = gc = 0
    for at in vector_starts(columns):
        bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
        qualities = load64(first.qualities + in_first + at)
        other_qualities = load64(second.qualities + in_second + at)
        inside = known = first_bits(columns - at)
        if first.unknowns | second.unknowns:
            qualities = where(is_known(bases) & is_known(others), qualities, 0)
            known &= bits(is_known(bases) & is_known(others))
        mismatches += popcount(known & bits(bases != others))
        gc += popcount(inside & bits((bases & LOW_BIT) != 0))
        qualities = _lower_last_cycle(qualities, first.length - 1 - in_first - at)
        other_qualities = _lower_last_cycle(other_qualities, -in_second - at)
        differs = to_uint16s(where(bases != others, bytes_of(1), 0))
        store(keys + at, column_key(to_uint16s(qualities), to_uint16s(other_qualities), differs))
    store(keys + columns, load8(_no_columns()))
    sums = int32s_of(0)
    for eight in range((columns + 7) >> 3):
        sums += _sum_four(keys + 8 * eight, tables) + _sum_four(keys + (8 * eight + 4), tables)
    return sums, mismatches, gc


@inline
def _sum_four(keys: Pointer, tables: Tables) -> Vector:
    odds = tables.column_odds
    first_two = to_int32s(load8(odds[keys[0]])) + to_int32s(load8(odds[keys[1]]))
    return first_two + (to_int32s(load8(odds[keys[2]])) + to_int32s(load8(odds[keys[3]])))


@inline
def _lower_last_cycle(qualities: Vector, last_cycle: int) -> Vector:
    """Apply the last cycle's penalty, if that cycle is among these 64."""
    element = pick((last_cycle >= 0) & (last_cycle < 64), last_cycle, 64)
    return where(byte_numbers() == element, max(qualities, LAST_CYCLE_PENALTY) - LAST_CYCLE_PENALTY, qualities)


@inline
def _count_gc(mate: Mate) -> int:
    total = popcount(mate.low[mate.length >> 6] & first_bits(mate.length & 63))
    for word in range(mate.length >> 6):
        total += popcount(mate.low[word])
    return total


@inline
def _composition(pair: Pair, gc: int, columns: int, tables: Tables) -> float:
    """The log of how much likelier the pair's own GC content makes a chance match of these bases."""
    first, second = pair.first, pair.second
    pair_gc = _count_gc(first) + _count_gc(second)
    odds = tables.composition_odds[int(GC_STEPS * (pair_gc + 10) / (first.length + second.length + 20) + 0.5)]
    return max((columns - gc) * odds[0] + gc * odds[1], 0.0)
