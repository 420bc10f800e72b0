"""Recognises an insertion or deletion between mates: two parts of their overlap match at neighbouring lengths."""

from ctypes import c_int64

from streammerge.kernels.groups import listed_if, next_pair
from streammerge.kernels.overlaps import count_matching_runs, overlap_of
from streammerge.kernels.seeds import NOT_FOUND, SEED, differing_from_seed, find_seed, hash_of_four, hashes_of_fours
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.kernels.toolkit.vectors import bits, first_bits
from streammerge.layout.structures import Mate, Pair

LONGEST_INDEL = 8
_SEEDS = 4
_seed_depths = constants(c_int64, (10, 22, 60, 1 << 20))  # bases from the first mate's end; the last is its start
_LEAST_PART = 10  # the score of each part, and what the indel adds to either length alone
_MISMATCH = -3  # a match scores 1
_LEAST_RUNS = 3  # of six matches, at the neighbouring length


@step
def with_indel_seeds(pairs: Pointer, listed: int) -> int:
    """Narrow a list to the pairs in which `has_indel` may find a length to start from."""
    kept = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        first, second = pair.first, pair.second
        found = int(pair.length > 0) & int(overlap_of(first, second, pair.length)[2] >= 2 * _LEAST_PART)
        a, b, c, d = _hashed_seed(first, 0), _hashed_seed(first, 1), _hashed_seed(first, 2), _hashed_seed(first, 3)
        for at in vector_starts(second.length - SEED + 1):
            hashes = hashes_of_fours(second.bases + at), hashes_of_fours(second.bases + (at + 4))
            least = min(differing_from_seed(hashes, a[0], a[1]), differing_from_seed(hashes, b[0], b[1]))
            least = min(least, min(differing_from_seed(hashes, c[0], c[1]), differing_from_seed(hashes, d[0], d[1])))
            found |= bits(least == 0) & first_bits(second.length - SEED + 1 - at)
        kept |= listed_if(found != 0, pair)
    return kept


@inline
def _hashed_seed(first: Mate, number: int) -> tuple[int, int]:
    seed = first.bases + max(first.length - _seed_depths()[number], 0)
    return hash_of_four(seed), hash_of_four(seed + 4)


@step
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
