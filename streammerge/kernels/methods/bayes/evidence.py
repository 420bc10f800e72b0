"""How much likelier a pair is with a fragment of one length than with no overlap."""

import math
from ctypes import c_uint16

from numba import float64

from streammerge.kernels.mates import is_known
from streammerge.kernels.methods.bayes.adapters import UNKNOWN_ADAPTERS, adapter_evidence
from streammerge.kernels.methods.bayes.ends import LEAST_END_MISMATCHES, end_gains, has_bunched_mismatches
from streammerge.kernels.methods.bayes.repeats import periodicity
from streammerge.kernels.methods.bayes.tables import (
    CLEAR_MATCHES,
    CLEAR_MISMATCHES,
    CLEAR_ODDS,
    EXPECTED_MISMATCHES,
    GC_STEPS,
    GOOD_QUALITY,
    LOG_UNIT,
    TYPICAL_REPEAT,
    Tables,
    column_key,
    in_failing_pair,
    in_repeat,
    in_sound_pair,
    in_tandem_repeat,
    noise_factor,
)
from streammerge.kernels.overlaps import count_mismatches, overlap_of
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import overlay
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bit_window,
    bits,
    byte_numbers,
    bytes_of,
    exponentials,
    first_bits,
    int32s_of,
    largest_of,
    load8,
    load64,
    popcount,
    store,
    sum_of,
    to_floats,
    to_int32s,
    to_uint16s,
    where,
    word_numbers,
)
from streammerge.layout.structures import MATE_ROOM, Mate, Pair

LAST_CYCLE_PENALTY = 6  # Phred units: with no cycle after it to correct it by, the last is called less well
POOR_OVERLAP = 0.02  # the expected rate of mismatches at which a pair is twice as likely to be failing
_LOG_2 = math.log(2)  # the most that composition can add to a column's chance of matching
_NEGLIGIBLE = 40.0  # nats

_as_keys = overlay(c_uint16, Pair.merged_bases, MATE_ROOM)


@inline
def least_evidence(pair: Pair, length: int, tables: Tables) -> float:
    """At most `evidence` with no repeat factor or slipping, from two counts alone; 0 unless the overlap is clear."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    mismatches, good = 0, -2  # the last cycles may be among the good matches
    for at in range(0, columns, 64):
        inside = first_bits(columns - at)
        agree = bits(load64(first.bases + in_first + at) == load64(second.bases + in_second + at))
        worse = min(load64(first.qualities + in_first + at), load64(second.qualities + in_second + at))
        mismatches += popcount(inside & ~agree)
        good += popcount(inside & agree & bits(worse >= GOOD_QUALITY))
    log_odds = good * tables.least_of_good_match + mismatches * tables.least_of_mismatch
    if mismatches >= CLEAR_MISMATCHES or first.unknowns | second.unknowns or log_odds < _LOG_2 * columns + CLEAR_ODDS:
        return 0.0
    if mismatches >= LEAST_END_MISMATCHES and _has_failed_end(pair, length):
        return 0.0
    ratio = tables.least_evidence[mismatches][min(good, CLEAR_MATCHES - 1)]
    return ratio * UNKNOWN_ADAPTERS if length < max(first.length, second.length) else ratio


@inline
def _has_failed_end(pair: Pair, length: int) -> bool:
    return has_bunched_mismatches(pair, length, False) or has_bunched_mismatches(pair, length, True)


@inline
def evidence(
    pair: Pair, length: int, repeat_factor: float, ends_may_fail: bool, slipping: float, tables: Tables
) -> float:
    """`repeat_factor` is how much the pair's other candidates raise the chance that this one is a repeat.

    `slipping` is the chance that it lines up two different copies of a tandem repeat.
    """
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    sums = repeat_sums = _sum_columns(pair, in_first, in_second, columns, tables)
    poorness = sums[EXPECTED_MISMATCHES] / (LOG_UNIT * POOR_OVERLAP * max(columns, 1))
    if ends_may_fail and _has_failed_end(pair, length):
        for_overlap, for_repeat = end_gains(pair, length, _as_keys(pair.merged_bases), tables)
        sums, repeat_sums = sums + for_overlap, sums + for_repeat
    greatest = float64(largest_of(_in_nats(repeat_sums)))
    odds, repeat_odds = exponentials(_in_nats(sums) - greatest), exponentials(_in_nats(repeat_sums) - greatest)

    failing = (1 + poorness * poorness) * sum_of(odds * load8(in_failing_pair()))
    true_overlap = sum_of(odds * load8(in_sound_pair())) + failing

    periodic = periodicity(first, in_first, columns)
    shortness = TYPICAL_REPEAT / max(columns, 1)
    coincidence = sum_of(repeat_odds * load8(in_repeat())) * shortness * shortness * periodic * repeat_factor
    coincidence += sum_of(repeat_odds * load8(in_tandem_repeat())) * slipping
    if greatest < _LOG_2 * columns + _NEGLIGIBLE:
        chance = _composition(pair, in_first, columns, tables) - greatest
        noise = noise_factor(count_mismatches(first, second, length)[1])
        coincidence += math.exp(min(chance, _NEGLIGIBLE)) * periodic * noise

    ratio = true_overlap / coincidence
    has_overhang = length < max(first.length, second.length)
    return ratio * adapter_evidence(pair, length, ratio >= 1, tables) if has_overhang else ratio


@inline
def _in_nats(sums: Vector) -> Vector:
    return where(word_numbers() < EXPECTED_MISMATCHES, to_floats(sums) * (1 / LOG_UNIT), -1e9)


@inline
def _sum_columns(pair: Pair, in_first: int, in_second: int, columns: int, tables: Tables) -> Vector:
    first, second, keys = pair.first, pair.second, _as_keys(pair.merged_bases)
    for at in range(0, columns, 64):
        bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
        qualities = load64(first.qualities + in_first + at)
        other_qualities = load64(second.qualities + in_second + at)
        if first.unknowns | second.unknowns:
            qualities = where(is_known(bases) & is_known(others), qualities, 0)
        qualities = _lower_last_cycle(qualities, first.length - 1 - in_first - at)
        other_qualities = _lower_last_cycle(other_qualities, -in_second - at)
        differs = to_uint16s(where(bases != others, bytes_of(1), 0))
        store(keys + at, column_key(to_uint16s(qualities), to_uint16s(other_qualities), differs))
    sums = int32s_of(0)
    for column in range(columns):
        sums += to_int32s(load8(tables.column_odds[keys[column]]))
    return sums


@inline
def _lower_last_cycle(qualities: Vector, last_cycle: int) -> Vector:
    """Apply the last cycle's penalty, if that cycle is among these 64."""
    element = last_cycle if 0 <= last_cycle < 64 else 64
    return where(byte_numbers() == element, max(qualities, LAST_CYCLE_PENALTY) - LAST_CYCLE_PENALTY, qualities)


@inline
def _count_gc(mate: Mate, start: int, count: int) -> int:
    total = 0
    for at in range(start, start + count, 64):
        total += popcount(bit_window(mate.low[at >> 6], mate.low[(at >> 6) + 1], at) & first_bits(start + count - at))
    return total


@inline
def _composition(pair: Pair, in_first: int, columns: int, tables: Tables) -> float:
    """The log of how much likelier the pair's own GC content makes a chance match of these bases."""
    first, second = pair.first, pair.second
    pair_gc = _count_gc(first, 0, first.length) + _count_gc(second, 0, second.length)
    odds = tables.composition_odds[int(GC_STEPS * (pair_gc + 10) / (first.length + second.length + 20) + 0.5)]
    gc = _count_gc(first, in_first, columns)
    return max((columns - gc) * odds[0] + gc * odds[1], 0.0)
