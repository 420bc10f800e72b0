"""The `context` consensus rule: where the mates differ, which one is wrong, from all that the pair shows."""

import math
from ctypes import Structure, c_float, c_int32

from streammerge.kernels.error_model import error_rate
from streammerge.kernels.flagged_qualities import consensus_quality, flatness_of
from streammerge.kernels.mates import is_known
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.poly_g import trailing_gs
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, overlay
from streammerge.kernels.toolkit.vectors import bits, first_bits, load64, lowest_bit, without_lowest_bit
from streammerge.layout.codes import LOW_FLAT_QUALITIES
from streammerge.layout.structures import MATE_ROOM, ErrorTables, Pair

NEARBY = 32  # columns
PRIOR_BLAME = 12  # conflicts; the more, the less those nearby count
POLY_G_END = 3e-4  # the chance that a read falls into poly-G at a given cycle
FAILING_END = 1e-4  # the chance that it fails there in some other way
FAILING_RATE = 0.3
LONGEST_END = 48  # columns
_CERTAIN = 1e9  # odds


class Conflict(Structure):
    _fields_ = [
        ("column", c_int32),
        ("rates", c_float * 2),  # each mate's error rate there
        ("first_blame", c_float),  # the chance that the first mate is the wrong one, by this column alone
    ]


_as_conflicts = overlay(Conflict, Pair.scratch, MATE_ROOM)


@kernel
def call_conflicts(pair: Pair, bases: Pointer, qualities: Pointer, tables: ErrorTables) -> None:
    """Overwrite the conflicts in the overlap's bases and qualities. A conflict never makes a base surer than it was."""
    in_first, in_second, _ = overlap_of(pair.first, pair.second, pair.length)
    conflicts, count = weigh_conflicts(pair, tables)
    flatness = flatness_of(pair)
    for number in range(count):
        column, rates = conflicts[number].column, conflicts[number].rates
        second_wins = rates[0] > rates[1]
        if second_wins:
            winner, at, flat = pair.second, in_second + column, flatness[1]
        else:
            winner, at, flat = pair.first, in_first + column, flatness[0]
        is_unknown = flat and winner.qualities[at] < LOW_FLAT_QUALITIES
        earned = int(-10 * math.log10(min(rates[0], rates[1]) / (rates[0] + rates[1])) + 0.5)
        bases[column] = winner.bases[at]
        qualities[column] = min(earned, consensus_quality(winner, second_wins, at, is_unknown))


@kernel
def weigh_conflicts(pair: Pair, tables: ErrorTables) -> tuple[Pointer, int]:
    """List, in the scratch space, the columns where two known bases differ. Their rates are the odds of being wrong."""
    first, second, conflicts = pair.first, pair.second, _as_conflicts(pair.scratch)
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    first_flat, second_flat = flatness_of(pair)
    count = 0
    for at in range(0, columns, 64):
        differing = bits(load64(first.bases + in_first + at) != load64(second.bases + in_second + at))
        differing &= first_bits(columns - at)
        while differing:
            column = at + lowest_bit(differing)
            differing = without_lowest_bit(differing)
            base, other = first.bases[in_first + column], second.bases[in_second + column]
            if is_known(base) and is_known(other):
                rate = error_rate(first, False, in_first + column, other, first_flat, tables)
                other_rate = error_rate(second, True, in_second + column, base, second_flat, tables)
                conflict = conflicts[count]
                conflict.column, conflict.first_blame = column, rate / (rate + other_rate)
                conflict.rates[0], conflict.rates[1] = rate, other_rate
                count += 1
    if count > 1:
        _blame_by_neighbours(conflicts, count)
    if count and (conflicts[0].column < LONGEST_END or conflicts[count - 1].column >= columns - LONGEST_END):
        _blame_failed_ends(pair, conflicts, count)
    return conflicts, count


@inline
def _blame_by_neighbours(conflicts: Pointer, count: int) -> None:
    """Errors come in bunches, so the mate that loses the conflicts around a column is likelier to be wrong in it."""
    start = end = 0
    first_blame = 0.0  # of the conflicts from `start` to `end`
    for number in range(count):
        conflict = conflicts[number]
        while end < count and conflicts[end].column <= conflict.column + NEARBY:
            first_blame += conflicts[end].first_blame
            end += 1
        while conflicts[start].column < conflict.column - NEARBY:
            first_blame -= conflicts[start].first_blame
            start += 1
        others, of_first = end - start - 1, first_blame - conflict.first_blame
        conflict.rates[0] *= (PRIOR_BLAME + of_first) / (PRIOR_BLAME + others - of_first)


@inline
def _blame_failed_ends(pair: Pair, conflicts: Pointer, count: int) -> None:
    first_count, first_odds = _failed_end(pair, False, conflicts, count)
    second_count, second_odds = _failed_end(pair, True, conflicts, count)
    for number in range(count):
        rates = conflicts[number].rates
        either = rates[0] + rates[1]
        rates[0] += first_odds * either if number >= count - first_count else 0.0
        rates[1] += second_odds * either if number < second_count else 0.0


@inline
def _failed_end(pair: Pair, is_second: bool, conflicts: Pointer, count: int) -> tuple[int, float]:
    """How many conflicts a poly-G or failing end of this mate explains best, and its odds against ordinary errors."""
    mate = pair.second if is_second else pair.first
    columns = overlap_of(pair.first, pair.second, pair.length)[2]
    g_columns = trailing_gs(mate) - max(mate.length - pair.length, 0)
    poly_g, failing, last_depth = POLY_G_END, FAILING_END, -1
    best_count, best = 0, 0.0
    for number in range(count):
        conflict = conflicts[number if is_second else count - 1 - number]
        depth = conflict.column if is_second else columns - 1 - conflict.column
        if depth >= LONGEST_END:
            break
        ordinary = min(conflict.rates[0] + conflict.rates[1], 1.0)
        for _ in range(depth - last_depth - 1):
            failing *= 1 - FAILING_RATE
        failing *= FAILING_RATE / ordinary
        poly_g *= 3 / ordinary if depth < g_columns else 0.0
        last_depth = depth
        if poly_g + failing > best:
            best_count, best = number + 1, poly_g + failing
    return best_count, min(best, _CERTAIN)
