"""The `context` consensus rule: where the mates differ, which one is wrong, from all that the pair shows."""

import math
from ctypes import POINTER, Structure, c_double, c_float, c_int32, c_int64, c_uint8

from numba import float64

from streammerge.kernels.error_model import error_rate
from streammerge.kernels.flagged_qualities import consensus_quality, flatness_of, has_q2_tail
from streammerge.kernels.groups import add_mark, has_marks, next_pair, next_place, steady
from streammerge.kernels.mates import is_known
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.poly_g import trailing_gs
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, as_int64s, constants, overlay
from streammerge.kernels.toolkit.vectors import (
    any_first_bits,
    bits,
    bits_of_float,
    first_bits,
    float_of_bits,
    load64,
    pick,
    popcount,
)
from streammerge.layout.codes import LOW_FLAT_QUALITIES, MAX_QUALITY
from streammerge.layout.structures import MATE_ROOM, Calling, ErrorTables, Pair, Shared

NEARBY = 32  # columns
PRIOR_BLAME = 12  # conflicts; the more, the less those nearby count
POLY_G_END = 3e-4  # the chance that a read falls into poly-G at a given cycle
FAILING_END = 1e-4  # the chance that it fails there in some other way
FAILING_RATE = 0.3
LONGEST_END = 48  # columns
_CERTAIN = 1e9  # odds


_BLAME_UNIT = 1 << 40  # blame is summed in whole numbers, so that the other pairs of the group cannot round it
_one_if = constants(c_double, (0.0, 1.0))
_surviving = constants(c_double, [(1 - FAILING_RATE) ** gap for gap in range(LONGEST_END)] + [0.0])


class Conflict(Structure):
    _fields_ = [
        ("pair", c_int32),  # its place in the group
        ("column", c_int32),
        ("rates", c_float * 2),  # each mate's error rate there
        ("blame_before", c_int64),  # the chance that the first mate is the wrong one, summed over the conflicts before
    ]


class Overlap(Structure):
    """Where a pair's overlap lies, in the mates and in the merged read, and what its conflicts show."""

    _fields_ = [
        ("bases", POINTER(c_uint8) * 2),
        ("qualities", POINTER(c_uint8) * 2),
        ("called_bases", POINTER(c_uint8)),
        ("called_qualities", POINTER(c_uint8)),
        ("columns", c_int64),
        ("to_middle", c_int64),  # twice the columns from its start to the middle of the fragment
        ("starts", c_int32 * 2),  # in each mate
        ("is_flat", c_int32 * 2),
        ("g_columns", c_int32 * 2),  # that each mate's closing Gs take up
        ("failed_columns", c_int32 * 2),  # that its likeliest failed end takes up,
        ("failed_odds", c_double * 2),  # and the odds of that against ordinary errors
        ("plane", POINTER(c_uint8)),  # a bit for each conflict, between words of zeros
    ]


_as_conflicts = overlay(Conflict, Shared.scratch, MATE_ROOM)
overlap_in = overlay(Overlap, Pair.notes)


@kernel
def tabulate_phreds(calling: Calling) -> None:
    """Tabulate the Phred value of every float32, which is far quicker than a logarithm for each conflict."""
    for quarter in range(512):
        low, high = quarter << 21, (quarter + 1) << 21
        calling.phred_steps[quarter][0] = phred = _phred_of_bits(low)
        while high - low > 1 and phred < MAX_QUALITY + 2:
            middle = (low + high) // 2
            low, high = (middle, high) if _phred_of_bits(middle) == phred else (low, middle)
        calling.phred_steps[quarter][1] = high


@inline
def _phred_of_bits(word: int) -> int:
    return int(-10 * math.log10(float_of_bits(max(word, 1))) + 0.5)


@inline
def _phred(error: float, calling: Calling) -> int:
    steps = calling.phred_steps[bits_of_float(error) >> 21 & 511]
    return steps[0] - int(bits_of_float(error) >= steps[1])


@step
def call_conflicts(pairs: Pointer, listed: int, calling: Calling) -> None:
    """Overwrite the conflicts in these pairs' merged reads. A conflict never makes a base surer than it was."""
    conflicts, count = weigh_conflicts(pairs, listed, calling.errors)
    for number in range(count):
        pair, column, rates = pairs + conflicts[number].pair, conflicts[number].column, conflicts[number].rates
        overlap, side = overlap_in(pair.notes), int(rates[0] > rates[1])
        winner, quality = pair.first + side, overlap.qualities[side][column]
        if winner.is_flat or has_q2_tail(winner):
            is_unknown = overlap.is_flat[side] != 0 and quality < LOW_FLAT_QUALITIES
            quality = consensus_quality(winner, side == 1, overlap.starts[side] + column, is_unknown)
        overlap.called_bases[column] = overlap.bases[side][column]
        overlap.called_qualities[column] = min(
            _phred(min(rates[0], rates[1]) / (rates[0] + rates[1]), calling), quality
        )


@step
def weigh_conflicts(pairs: Pointer, listed: int, tables: ErrorTables) -> tuple[Pointer, int]:
    """List, in the scratch space, the columns where two known bases differ. Their rates are the odds of being wrong."""
    shared = next_pair(pairs, listed)[0].shared
    conflicts, count, mark, end = _as_conflicts(shared.scratch), 0, shared.marks, _mark_conflicts(pairs, listed, shared)
    places = mark.places
    while has_marks(mark, end):
        conflicts[count].pair = mark.pair
        conflicts[count].column, mark, places = next_place(mark, places)
        count += 1
    _rate_mate(pairs, conflicts, count, False, tables)
    _rate_mate(pairs, conflicts, count, True, tables)
    _blame_by_neighbours(pairs, conflicts, count)
    _find_failed_ends(pairs, conflicts, count, False)
    _find_failed_ends(pairs, conflicts, count, True)
    for number in range(count):
        conflict = conflicts[number]
        overlap, rates = overlap_in((pairs + conflict.pair).notes), conflict.rates
        either, depths = rates[0] + rates[1], (overlap.columns - 1 - conflict.column, conflict.column)
        rates[0] += overlap.failed_odds[0] * either * _one_if()[int(depths[0] < overlap.failed_columns[0])]
        rates[1] += overlap.failed_odds[1] * either * _one_if()[int(depths[1] < overlap.failed_columns[1])]
    return conflicts, count


@step
def _mark_conflicts(pairs: Pointer, listed: int, shared: Shared) -> Pointer:
    end, plane = shared.marks, shared.plane
    plane[0] = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        first, second, overlap = pair.first, pair.second, overlap_in(pair.notes)
        in_first, in_second, columns = overlap_of(first, second, pair.length)
        overlap.starts[0], overlap.starts[1], overlap.columns, overlap.plane = (
            in_first,
            in_second,
            columns,
            as_bytes(plane + 1),
        )
        overlap.is_flat[0], overlap.is_flat[1] = flatness_of(pair)
        overlap.g_columns[0] = min(trailing_gs(first) - max(first.length - pair.length, 0), LONGEST_END)
        overlap.g_columns[1] = min(trailing_gs(second) - max(second.length - pair.length, 0), LONGEST_END)
        for at in vector_starts(steady(columns, first)):
            bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
            differing = bits(bases != others) & any_first_bits(columns - at)
            if first.unknowns | second.unknowns:
                differing &= bits(is_known(bases) & is_known(others))
            plane += 1
            plane[0], end = differing, add_mark(end, differing, at, pair, 0)
        plane += 1
        plane[0] = 0
    return end


@inline
def _rate_mate(pairs: Pointer, conflicts: Pointer, count: int, is_second: bool, tables: ErrorTables) -> None:
    side = int(is_second)
    for number in range(count):
        pair, column = pairs + conflicts[number].pair, conflicts[number].column
        overlap, mate, other = overlap_in(pair.notes), pair.first + side, pair.first + (1 - side)
        true_base, at = other.bases[overlap.starts[1 - side] + column], overlap.starts[side] + column
        conflicts[number].rates[side] = error_rate(mate, is_second, at, true_base, overlap.is_flat[side] != 0, tables)


@step
def _blame_by_neighbours(pairs: Pointer, conflicts: Pointer, count: int) -> None:
    """Errors come in bunches, so the mate that loses the conflicts around a column is likelier to be wrong in it."""
    conflicts[0].blame_before = blame = 0
    for number in range(count):
        rates = conflicts[number].rates
        blame += int(float64(rates[0] / (rates[0] + rates[1])) * _BLAME_UNIT)
        conflicts[number + 1].blame_before = blame
    for number in range(count):
        conflict = conflicts[number]
        plane = overlap_in((pairs + conflict.pair).notes).plane
        before, after = _count_nearby(plane, conflict.column - NEARBY), _count_nearby(plane, conflict.column + 1)
        blame = conflict.blame_before - conflicts[number - before].blame_before
        blame += conflicts[number + 1 + after].blame_before - conflicts[number + 1].blame_before
        of_first = blame * (1 / _BLAME_UNIT)
        conflict.rates[0] *= (PRIOR_BLAME + of_first) / (PRIOR_BLAME + before + after - of_first)


@inline
def _count_nearby(plane: Pointer, start: int) -> int:
    return popcount(as_int64s(plane + (start >> 3))[0] >> (start & 7) & first_bits(NEARBY))


@inline
def _find_failed_ends(pairs: Pointer, conflicts: Pointer, count: int, is_second: bool) -> None:
    """Note how many columns a poly-G or failing end of this mate explains best. Conflicts are taken from that end."""
    side, last_pair, last_depth, best_columns = int(is_second), -1, -1, 0
    poly_g = failing = best = 0.0
    for number in range(count):
        conflict = conflicts[number if is_second else count - 1 - number]
        overlap, is_new = overlap_in((pairs + conflict.pair).notes), conflict.pair != last_pair
        depth = conflict.column if is_second else overlap.columns - 1 - conflict.column
        gap = pick(depth < LONGEST_END, depth - pick(is_new, 0, last_depth + 1), LONGEST_END)
        rarity = 1 / min(conflict.rates[0] + conflict.rates[1], 1.0)
        kept, fresh = _one_if()[int(not is_new)], _one_if()[int(is_new)]  # a choice between floats would be a jump
        failing = (failing * kept + FAILING_END * fresh) * (_surviving()[gap] * FAILING_RATE * rarity)
        poly_g = (poly_g * kept + POLY_G_END * fresh) * (3 * rarity * _one_if()[int(depth < overlap.g_columns[side])])
        best, best_columns = best * kept, pick(is_new, 0, best_columns)
        best_columns, best = pick(poly_g + failing > best, depth + 1, best_columns), max(best, poly_g + failing)
        overlap.failed_columns[side], overlap.failed_odds[side] = best_columns, min(best, _CERTAIN)
        last_pair, last_depth = conflict.pair, depth
