"""The odds of a fragment length against no overlap, before the pair's bases are seen."""

from streammerge.kernels.counting.evidence import class_of
from streammerge.kernels.methods.bayes.tables import ODDS_OF_A_LENGTH
from streammerge.kernels.overlaps import SHORTEST_OVERLAP, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import first_difference
from streammerge.layout.counts import LENGTH_CLASSES, PRIOR_LENGTHS, SEQUENCE_CLASSES, SHARE_UNIT
from streammerge.layout.structures import Knowledge, Pair, Settings

_SHORT_OVERLAP = 32


@inline
def prior(pair: Pair, length: int, knowledge: Knowledge) -> float:
    odds = max(ODDS_OF_A_LENGTH, learnt_odds(length, knowledge))
    expected = pair.expectation if knowledge.expects_by_locus else knowledge.expectation
    shortest, longest = expected.shortest, expected.longest
    if not longest or not shortest <= length <= longest:
        return odds
    # Expected lengths that these mates cannot reach are more ways of having no overlap.
    out_of_reach = max(longest - (pair.first.length + pair.second.length - SHORTEST_OVERLAP), 0)
    return max(odds, expected.odds / (1 + out_of_reach * expected.odds))


@inline
def learnt_odds(length: int, knowledge: Knowledge) -> float:
    return knowledge.length_odds[min(length, PRIOR_LENGTHS - 1)]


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
