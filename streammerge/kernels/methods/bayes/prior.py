"""The odds of a fragment length against no overlap, before the pair's bases are seen."""

from streammerge.kernels.overlaps import SHORTEST_OVERLAP
from streammerge.kernels.toolkit.jit import inline
from streammerge.layout.codes import PRIOR_LENGTHS
from streammerge.layout.structures import Knowledge, Pair

ODDS_OF_A_LENGTH = 0.01


@inline
def prior(pair: Pair, length: int, knowledge: Knowledge) -> float:
    odds = max(ODDS_OF_A_LENGTH, learnt_odds(length, knowledge))
    shortest, longest = knowledge.expected_lengths[0], knowledge.expected_lengths[1]
    if not shortest <= length <= longest:
        return odds
    # Expected lengths that these mates cannot reach are more ways of having no overlap.
    out_of_reach = max(longest - (pair.first.length + pair.second.length - SHORTEST_OVERLAP), 0)
    return max(odds, knowledge.expected_odds / (1 + out_of_reach * knowledge.expected_odds))


@inline
def learnt_odds(length: int, knowledge: Knowledge) -> float:
    return knowledge.length_odds[min(length, PRIOR_LENGTHS - 1)]
