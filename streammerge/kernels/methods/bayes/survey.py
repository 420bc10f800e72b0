"""Counts fragment lengths for a profile, in a way that can tell one locus read many times from many loci."""

from streammerge.kernels.counting.evidence import class_of
from streammerge.kernels.methods.bayes.prior import ODDS_OF_A_LENGTH, prior
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import first_difference
from streammerge.layout.codes import LENGTH_CLASSES, PRIOR_LENGTHS, SEQUENCE_CLASSES
from streammerge.layout.structures import SHARE_UNIT, Pair, Settings

_SHORT_OVERLAP = 32


@kernel
def survey_lengths(pair: Pair, candidates: Pointer, count: int, total: float, settings: Settings) -> None:
    survey, unaided_total = pair.survey, 1.0
    for number in range(count):
        unaided_total += _unaided_weight(pair, candidates[number].length, candidates[number].weight, settings)
    for number in range(count):
        length, weight = candidates[number].length, candidates[number].weight
        share = int(SHARE_UNIT * weight / total)
        if _unaided_weight(pair, length, weight, settings) >= settings.confidence * unaided_total:
            survey.sure_shares[min(length, PRIOR_LENGTHS - 1)] += share
        else:
            survey.weak_shares[min(length, PRIOR_LENGTHS - 1)] += share
        if share:
            _count_sequence(pair, length, share)


@inline
def _unaided_weight(pair: Pair, length: int, weight: float, settings: Settings) -> float:
    return weight / prior(pair, length, settings.knowledge) * ODDS_OF_A_LENGTH


@inline
def _count_sequence(pair: Pair, length: int, share: int) -> None:
    """Only where the mates agree throughout, since a read's errors would make one sequence look like many."""
    in_first, in_second, columns = overlap_of(pair.first, pair.second, length)
    bases = pair.first.bases + in_first
    if columns <= _SHORT_OVERLAP and first_difference(bases, pair.second.bases + in_second, columns) == columns:
        pair.survey.flawless_sequences[length % LENGTH_CLASSES][class_of(bases, columns, SEQUENCE_CLASSES)] += share
