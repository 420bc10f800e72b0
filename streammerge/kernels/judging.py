"""Asks the method for the pairs' lengths, and decides what its answers come to."""

from streammerge.kernels.flagged_qualities import assume_qualities, has_flagged_qualities, restore_qualities
from streammerge.kernels.groups import listed_if, next_pair, only
from streammerge.kernels.indels import has_indel, with_indel_seeds
from streammerge.kernels.mates import cycles_of_quality, is_blank
from streammerge.kernels.overlaps import count_mismatches, most_alike, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.pointers import Pointer, call_entry
from streammerge.kernels.toolkit.vectors import pick
from streammerge.kernels.traits import is_aligned, is_doubted, is_unexplained, may_be_retried
from streammerge.kernels.windows import keep_cycles, restore_windows, windows_of
from streammerge.layout.codes import LONGEST_SHORT_OVERLAP, NO_CONFIDENCE
from streammerge.layout.structures import Pair, Settings, Workspace
from streammerge.outcomes import Outcome

# Unrelated mates reach this screen score about once in a thousand pairs.
_SCORE_OF_AN_OVERLAP = 10
_MISMATCHES_OF_AN_INDEL = 6


@inline
def judge_group(workspace: Workspace, settings: Settings) -> None:
    """Give each pair its outcome, and its length or its best candidate."""
    pairs, listed, shared = workspace.pairs, workspace.group, workspace.shared
    is_judged_together = settings.seeks_overlap != 0 and shared.group_judge != 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        _forget_length(pair)
        if not is_judged_together:
            pair.outcome = (
                call_entry(shared.judge, pair, settings) if settings.seeks_overlap else Outcome.NO_OVERLAP.value
            )
    if is_judged_together:
        call_entry(shared.group_judge, workspace, settings)
    if settings.filters.min_overlap:
        _refuse_short_overlaps(pairs, workspace.group, settings)
    if settings.refuses_damage:
        _refuse_blank_reads(pairs, workspace.group, settings)
    if settings.filters.retry_quality:
        _trim_and_retry(pairs, workspace.group, settings)
    if settings.refuses_damage:
        _refuse_indels(pairs, workspace.group, settings)


@inline
def _forget_length(pair: Pair) -> None:
    pair.length, pair.confidence, pair.merged_length, pair.corrected_bases = -1, NO_CONFIDENCE, 0, 0


@kernel
def _refuse_short_overlaps(pairs: Pointer, listed: int, settings: Settings) -> None:
    while listed:
        pair, listed = next_pair(pairs, listed)
        is_short = (pair.outcome == Outcome.OVERLAPPED) & (_overlap(pair) < settings.filters.min_overlap)
        pair.outcome = pick(is_short, Outcome.SHORT_OVERLAP.value, pair.outcome)


@step
def _refuse_blank_reads(pairs: Pointer, listed: int, settings: Settings) -> None:
    while listed:
        pair, listed = next_pair(pairs, listed)
        # Another program's method keeps its merge, as it does in that program.
        is_either_blank = is_blank(pair.first, False) or is_blank(pair.second, True)
        if is_either_blank and (settings.has_confidence or pair.outcome != Outcome.OVERLAPPED):
            _forget_length(pair)
            pair.outcome = Outcome.BLANK_READ.value


@inline
def _overlap(pair: Pair) -> int:
    return overlap_of(pair.first, pair.second, pair.length)[2]


@step
def _refuse_indels(pairs: Pointer, listed: int, settings: Settings) -> None:
    """Search the unexplained pairs for an indel. Even a merged pair may have one, if an adapter decided its length."""
    suspects = vouched_merges = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        outcome, longer = pair.outcome, max(pair.first.length, pair.second.length)
        is_vouched_for = (pair.length > 0) & (pair.length < longer) & (settings.has_confidence != 0)
        suspects |= listed_if(is_unexplained(outcome) | (is_vouched_for & (outcome == Outcome.AMBIGUOUS)), pair)
        vouched_merges |= listed_if(is_vouched_for & (outcome == Outcome.OVERLAPPED), pair)
    while vouched_merges and settings.calls_bases:
        pair, vouched_merges = next_pair(pairs, vouched_merges)
        mismatches = count_mismatches(pair.first, pair.second, pair.length)[1]
        suspects |= listed_if(mismatches >= _MISMATCHES_OF_AN_INDEL, pair)
    suspects = with_indel_seeds(pairs, suspects)
    while suspects:
        pair, suspects = next_pair(pairs, suspects)
        if has_indel(pair):
            pair.outcome = Outcome.INDEL.value


@step
def _trim_and_retry(pairs: Pointer, listed: int, settings: Settings) -> None:
    """Try failed pairs again without their poor 3' ends. Where that does not help, the first outcome is kept."""
    reading, quality = settings.reading, settings.filters.retry_quality
    while listed:
        pair, listed = next_pair(pairs, listed)
        if not may_be_retried(pair.outcome) or not settings.seeks_overlap:
            continue
        first, second, windows, verdict = pair.first, pair.second, windows_of(pair), (pair.length, pair.confidence)
        outcome, cycles = (
            pair.outcome,
            (cycles_of_quality(first, False, quality), cycles_of_quality(second, True, quality)),
        )
        if cycles != (first.length, second.length):
            keep_cycles(first, cycles[0], reading)
            keep_cycles(second, cycles[1], reading)
            _forget_length(pair)
            pair.outcome = call_entry(pair.shared.judge, pair, settings)
            _refuse_short_overlaps(pairs, only(pair), settings)
            if not is_aligned(pair.outcome):
                restore_windows(pair, windows, reading)
                pair.outcome, (pair.length, pair.confidence) = outcome, verdict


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
