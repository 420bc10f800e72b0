"""A read's last cycles can fall into poly-G or fail. Mismatches bunched there are then one event, not many."""

import math

from streammerge.kernels.conflicts import FAILING_END, POLY_G_END
from streammerge.kernels.flagged_qualities import is_flat
from streammerge.kernels.methods.bayes.tables import (
    EXPECTED_MISMATCHES,
    FAR_APART,
    LOG_UNIT,
    MUCH_WORSE,
    SOMEWHAT_WORSE,
    Tables,
)
from streammerge.kernels.overlaps import differences, overlap_of
from streammerge.kernels.poly_g import trailing_gs
from streammerge.kernels.toolkit.jit import inline, step
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import Vector, int32s_of, load8, pick, popcount, to_int32s, where, word_numbers
from streammerge.layout.structures import Pair

END_WINDOW, LEAST_END_MISMATCHES = 16, 2
LONGEST_END, LONGEST_FLAT_END = 16, 96  # columns; qualities show a longer failure, unless they are flat


def _fixed_log(odds: float) -> int:
    return round(LOG_UNIT * math.log(odds))


# The chance that, from a given cycle, a read is poly-G, is much worse than its qualities say, or is plain wrong.
_POLY_G, _POOR, _SILENT = _fixed_log(POLY_G_END), _fixed_log(1e-3), _fixed_log(FAILING_END)
# The chance that its bases turn random there, if their qualities predict at least this rate of mismatches.
_RANDOM, _MIDDLING = _fixed_log(1e-3), round(LOG_UNIT * 0.003)
_EACH_G = _fixed_log(4)
_REPEAT_ENDS = _fixed_log(0.1)


@inline
def has_failed_end(pair: Pair, length: int) -> bool:
    return has_bunched_mismatches(pair, length, False) | has_bunched_mismatches(pair, length, True)


@inline
def has_bunched_mismatches(pair: Pair, length: int, is_second: bool) -> bool:
    """At the end of the overlap that this mate read last."""
    in_first, in_second, columns = overlap_of(pair.first, pair.second, length)
    window = min(columns, END_WINDOW)
    start = 0 if is_second else columns - window
    differing = differences(pair.first, in_first + start, pair.second, in_second + start, window)
    return popcount(differing) >= LEAST_END_MISMATCHES


@step
def end_gains(pair: Pair, length: int, keys: Pointer, tables: Tables) -> tuple[Vector, Vector]:
    """What failed ends add to the log odds of each explanation: for a true overlap, and for a repeat.

    A failed end excuses only an overlap that is otherwise sound. A repeat may also simply end there.
    """
    for_overlap = for_repeat = int32s_of(0)
    free = columns = overlap_of(pair.first, pair.second, length)[2]
    for is_second in (True, False):
        if has_bunched_mismatches(pair, length, is_second):
            flat_end = min(columns // 2, LONGEST_FLAT_END) if is_flat(pair.second if is_second else pair.first) else 0
            longest = min(max(LONGEST_END, flat_end), free)
            count, as_failed, as_usual = _likeliest_failure(pair, length, is_second, longest, keys, tables)
            for_overlap += max(int32s_of(as_failed) - as_usual, 0)
            for_repeat += max(int32s_of(max(as_failed, _REPEAT_ENDS)) - as_usual, 0)
            free -= count if as_failed > as_usual[SOMEWHAT_WORSE] else 0
    return where(word_numbers() <= SOMEWHAT_WORSE, for_overlap, 0), for_repeat


@inline
def _likeliest_failure(
    pair: Pair, length: int, is_second: bool, longest: int, keys: Pointer, tables: Tables
) -> tuple[int, int, Vector]:
    """The failed end's columns, their log odds as that, and their log odds by each of the usual explanations."""
    mate, columns = pair.second if is_second else pair.first, overlap_of(pair.first, pair.second, length)[2]
    overhang, g_cycles = max(mate.length - length, 0), trailing_gs(mate)
    usual = best_usual = int32s_of(0)
    best_count, best, best_gain = 0, -(1 << 30), -(1 << 30)
    for count in range(1, longest + 1):
        usual += to_int32s(load8(tables.column_odds[keys[count - 1 if is_second else columns - count]]))
        failed = max(_POOR + usual[MUCH_WORSE], _SILENT + usual[FAR_APART])
        may_be_random = (count <= LONGEST_END) & (usual[EXPECTED_MISMATCHES] >= _MIDDLING * count)
        as_poly_g = min(_POLY_G + _EACH_G * (overhang + count), 0)
        failed = max(
            failed, pick(may_be_random, _RANDOM, failed), pick(overhang + count <= g_cycles, as_poly_g, failed)
        )
        is_best = failed - usual[SOMEWHAT_WORSE] > best_gain
        best_count, best, best_usual = (
            pick(is_best, count, best_count),
            pick(is_best, failed, best),
            pick(is_best, usual, best_usual),
        )
        best_gain = max(best_gain, failed - usual[SOMEWHAT_WORSE])
    return best_count, best, best_usual
