"""Recognises an insertion or deletion between mates: two parts of their overlap match at neighbouring lengths."""

from ctypes import c_int64

from streammerge.kernels.overlaps import count_matching_runs, overlap_of
from streammerge.kernels.seeds import NOT_FOUND, SEED, find_seed
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import constants
from streammerge.layout.structures import Pair

LONGEST_INDEL = 8
_SEEDS = 4
_seed_depths = constants(c_int64, (10, 22, 60, 1 << 20))  # bases from the first mate's end; the last is its start
_LEAST_PART = 10  # the score of each part, and what the indel adds to either length alone
_MISMATCH = -3  # a match scores 1
_LEAST_RUNS = 3  # of six matches, at the neighbouring length


@kernel
def has_indel(pair: Pair) -> bool:
    """One part's length comes from a seed, or is the method's rejected candidate."""
    first, second, tried = pair.first, pair.second, pair.length
    if tried > 0 and overlap_of(first, second, tried)[2] >= 2 * _LEAST_PART and _has_neighbour(pair, tried):
        return True
    for number in range(_SEEDS if first.length >= SEED else 0):
        at = max(first.length - _seed_depths()[number], 0)
        place = find_seed(first.bases + at, second.bases, second.length)
        if place != NOT_FOUND and at - place + second.length != tried:
            tried = at - place + second.length
            if _has_neighbour(pair, tried):
                return True
    return False


@kernel
def _has_neighbour(pair: Pair, length: int) -> bool:
    neighbour, most = 0, _LEAST_RUNS - 1
    for other in range(max(length - LONGEST_INDEL, 1), length + LONGEST_INDEL + 1):
        runs = count_matching_runs(pair, other) if other != length else 0
        if runs > most:
            neighbour, most = other, runs
    return neighbour > 0 and (_changes_over(pair, length, neighbour) or _changes_over(pair, neighbour, length))


@kernel
def _changes_over(pair: Pair, left_length: int, right_length: int) -> bool:
    """Whether the overlap matches at one length up to some base of the first mate, and at the other from there on."""
    left = right = best_left = best_right = 0  # scores up to the base in hand, and up to the best place to change
    inserted = max(right_length - left_length, 0)  # bases that only the first mate has
    for at in range(max(min(left_length, right_length) - pair.second.length, 0), pair.first.length):
        left, right = left + _score(pair, at, left_length), right + _score(pair, at + inserted, right_length)
        if left - right > best_left - best_right:
            best_left, best_right = left, right
    right_part = right - best_right
    return min(best_left, right_part, best_left + right_part - max(left, right)) >= _LEAST_PART


@inline
def _score(pair: Pair, at: int, length: int) -> int:
    in_second = at - (length - pair.second.length)
    if not 0 <= in_second < pair.second.length or at >= pair.first.length:
        return 0
    return 1 if pair.first.bases[at] == pair.second.bases[in_second] else _MISMATCH
