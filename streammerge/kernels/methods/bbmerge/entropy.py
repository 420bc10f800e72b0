"""The shortest overlap that `bbmerge` believes, which is longer for reads that end in simple sequence."""

from numba import float32

from streammerge.kernels.mates import N, base_number, is_known
from streammerge.kernels.methods.bbmerge.tables import Tables, is_loose, parameters_of, tables_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.structures import Mate, Pair, Settings

_FIRST_SIGHTING, _SECOND_SIGHTING = 4, 1  # of a 3-mer


@inline
def least_overlap(pair: Pair, settings: Settings) -> int:
    parameters, first, second = parameters_of(settings), pair.first, pair.second
    if not parameters.entropy:
        return parameters.min_overlap
    score = parameters.min_entropy
    least = max(parameters.min_overlap, _bases_to_score(first, True, score), _bases_to_score(second, False, score))
    if not is_loose(settings):
        return least
    least = max(least, _bases_to_score(first, False, score), _bases_to_score(second, True, score))
    errors = _error_rate(first, tables_of(settings)) + _error_rate(second, tables_of(settings))
    return int(float32(least) + float32(least) * min(float32(0.04), errors) * float32(4))


@kernel
def _bases_to_score(mate: Mate, from_right: bool, wanted: int) -> int:
    """How far in from one end the distinct 3-mers reach the score."""
    seen = seen_twice = score = triplet = known = 0
    for step in range(mate.length):
        base = mate.bases[mate.length - 1 - step if from_right else step]
        known = known + 1 if not mate.unknowns or is_known(base) else 0
        triplet = (triplet << 2 | base_number(base)) & 63
        if known >= 3:
            once, twice = seen >> triplet & 1, seen_twice >> triplet & 1
            score += (1 - once) * _FIRST_SIGHTING + (once - twice) * _SECOND_SIGHTING
            seen, seen_twice = seen | 1 << triplet, seen_twice | once << triplet
            if score >= wanted:
                return step
    return mate.length + 1


@kernel
def _error_rate(mate: Mate, tables: Tables) -> float:
    errors = float32(0)
    if mate.record.qualities >= 0:
        for at in range(mate.length):
            if mate.bases[at] != N:
                errors += tables.errors[mate.qualities[at]]
    return errors / float32(max(mate.length, 1))
