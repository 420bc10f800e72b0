"""Asks the method for a pair's length, and decides what its answer comes to."""

from streammerge.kernels.flagged_qualities import assume_qualities, has_flagged_qualities, restore_qualities
from streammerge.kernels.indels import has_indel
from streammerge.kernels.mates import cycles_of_quality, is_blank
from streammerge.kernels.overlaps import count_mismatches, most_alike, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import call_entry
from streammerge.kernels.traits import is_aligned, is_doubted, is_unexplained, may_be_retried
from streammerge.kernels.windows import keep_cycles, restore_windows, windows_of
from streammerge.layout.codes import LONGEST_SHORT_OVERLAP, NO_CONFIDENCE
from streammerge.layout.structures import Pair, Settings
from streammerge.outcomes import Outcome

# Unrelated mates reach this screen score about once in a thousand pairs.
_SCORE_OF_AN_OVERLAP = 10
_MISMATCHES_OF_AN_INDEL = 6


@inline
def judge_pair(pair: Pair, settings: Settings) -> int:
    """The pair's outcome, with `pair.length` set to its length or its best candidate."""
    outcome = _ask_method(pair, settings)
    stands = outcome == Outcome.OVERLAPPED and not settings.has_confidence  # as it does in the original program
    if settings.refuses_damage and not stands and (is_blank(pair.first, False) or is_blank(pair.second, True)):
        _forget_length(pair)
        return Outcome.BLANK_READ.value
    if settings.filters.retry_quality and may_be_retried(outcome):
        outcome = _trim_and_retry(pair, outcome, settings)
    if settings.refuses_damage and _may_hide_indel(pair, outcome, settings) and has_indel(pair):
        return Outcome.INDEL.value
    return outcome


@inline
def _forget_length(pair: Pair) -> None:
    pair.length, pair.confidence, pair.merged_length, pair.corrected_bases = -1, NO_CONFIDENCE, 0, 0


@inline
def _ask_method(pair: Pair, settings: Settings) -> int:
    _forget_length(pair)
    if not settings.seeks_overlap:
        return Outcome.NO_OVERLAP.value
    outcome = call_entry(pair.judge, pair, settings)
    if outcome == Outcome.OVERLAPPED and _overlap(pair) < settings.filters.min_overlap:
        return Outcome.SHORT_OVERLAP.value
    return outcome


@inline
def _overlap(pair: Pair) -> int:
    return overlap_of(pair.first, pair.second, pair.length)[2]


@inline
def _may_hide_indel(pair: Pair, outcome: int, settings: Settings) -> bool:
    """Whether to search the pair for an indel. Even a merged pair may have one, if an adapter decided its length."""
    if is_unexplained(outcome):
        return True
    first, second = pair.first, pair.second
    is_vouched_for = 0 < pair.length < max(first.length, second.length) and settings.has_confidence != 0
    if outcome == Outcome.AMBIGUOUS:
        return is_vouched_for
    return (
        outcome == Outcome.OVERLAPPED
        and is_vouched_for
        and settings.calls_bases != 0
        and count_mismatches(first, second, pair.length)[1] >= _MISMATCHES_OF_AN_INDEL
    )


@kernel
def _trim_and_retry(pair: Pair, outcome: int, settings: Settings) -> int:
    """Try the pair again without its poor 3' ends. If that does not help, the first outcome is kept."""
    first, second, reading, quality = pair.first, pair.second, settings.reading, settings.filters.retry_quality
    first_cycles, second_cycles = cycles_of_quality(first, False, quality), cycles_of_quality(second, True, quality)
    windows, verdict = windows_of(pair), (pair.length, pair.confidence)
    if first_cycles == first.length and second_cycles == second.length:
        return outcome
    keep_cycles(first, first_cycles, reading)
    keep_cycles(second, second_cycles, reading)
    retried = _ask_method(pair, settings)
    if is_aligned(retried):
        return retried
    restore_windows(pair, windows, reading)
    pair.length, pair.confidence = verdict
    return outcome


@kernel
def consider_joining(pair: Pair, outcome: int, settings: Settings) -> int:
    """The outcome where pairs are joined. Mates are joined if they share no more than a few bases at any length."""
    # A method without a confidence calls any chance match weak.
    found_none = outcome == Outcome.NO_OVERLAP or (outcome == Outcome.WEAK_OVERLAP and not settings.has_confidence)
    if not found_none and not (is_doubted(outcome) and _overlap(pair) <= LONGEST_SHORT_OVERLAP):
        return outcome
    if has_flagged_qualities(pair):
        restore_qualities(pair, assume_qualities(pair, settings.reading))
    length, score = most_alike(pair)
    is_same_short_overlap = not found_none and length == pair.length >= max(pair.first.length, pair.second.length)
    if score < _SCORE_OF_AN_OVERLAP or is_same_short_overlap or not settings.seeks_overlap:
        return Outcome.JOINED.value
    if not found_none:
        return outcome
    pair.length, pair.confidence = length, NO_CONFIDENCE
    compared, differing = count_mismatches(pair.first, pair.second, length)
    return Outcome.MISMATCHED.value if 10 * differing > compared else Outcome.WEAK_OVERLAP.value
