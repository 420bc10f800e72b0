"""Takes each pair of a block through every step: read, judge, call, trim, filter, write."""

from ctypes import sizeof

from streammerge.kernels.consensus import (
    correct_mates,
    correct_records,
    join_mates,
    merge_mates,
    prepare_calling,
    turn_merged,
)
from streammerge.kernels.counting.evidence import gather_evidence
from streammerge.kernels.counting.read_quality import count_input_quality, count_outcome_quality, count_written_mate
from streammerge.kernels.counting.survey import survey_bases, survey_errors, survey_overhangs, survey_overlap
from streammerge.kernels.filters import apply_filters, has_known_length
from streammerge.kernels.flagged_qualities import assume_qualities, has_flagged_qualities, restore_qualities
from streammerge.kernels.formats.details import emit_logs
from streammerge.kernels.formats.output import emit_mates, emit_merged, is_wanted
from streammerge.kernels.formats.pairs import load_pair
from streammerge.kernels.indels import has_indel
from streammerge.kernels.mates import cycles_of_quality, is_blank, keep_start
from streammerge.kernels.overlaps import count_mismatches, most_alike, overlap_of
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import address_of, as_bytes, as_int64s, call_entry, viewer
from streammerge.kernels.toolkit.vectors import fill_bytes
from streammerge.kernels.trimming.ends import cut_dark_tails
from streammerge.layout.codes import LONGEST_SHORT_OVERLAP, MAX_READ_LENGTH, Outcome, Product, Task
from streammerge.layout.structures import Block, Pair, Result, Settings, Survey

_as_results = viewer(Result)
_as_survey = viewer(Survey)
_SURVEY_BYTES = sizeof(Survey)
_OVERLAPPED = (Product.MERGED.value, Product.MERGED_MATE.value)
_UNMERGED = (Product.UNMERGED.value, Product.UNMERGED_MATE.value)
_DISCARDED = (Product.DISCARDED.value, Product.DISCARDED.value)
# Unrelated mates reach this screen score about once in a thousand pairs.
_SCORE_OF_AN_OVERLAP = 10
_MISMATCHES_OF_AN_INDEL = 6
_EVIDENCE_ALL_BEFORE, _EVIDENCE_EVERY = 20_000, 251  # pairs; a prime, so that a regular pattern of reads cannot hide


@entry(Settings)
def prepare(settings: Settings) -> int:
    prepare_calling(settings.calling)
    return 0


@entry(Block, Settings, Pair)
def merge_block(block: Block, settings: Settings, pair: Pair) -> int:
    results = _as_results(as_bytes(block) + block.results_at)
    block.is_trimmed = pair.trimmer != 0
    for number in range(block.pairs):
        if not load_pair(block, number, pair, settings.reading):
            break
        pair.number = block.first_pair + number
        _begin_survey(block, pair, settings)
        outcome = _judge(pair, settings)
        if address_of(pair.survey):
            _finish_survey(pair, outcome, settings)
        if settings.filters.join_gap >= 0:
            outcome = _consider_joining(pair, outcome, settings)
        if settings.diagnose and (pair.number < _EVIDENCE_ALL_BEFORE or pair.number % _EVIDENCE_EVERY == 0):
            gather_evidence(pair, outcome, block.evidence, settings)
        result = results[number]
        _describe(result, pair, settings)
        _build(pair, outcome, result, settings)
        if pair.trimmer:
            outcome = _trim(pair, outcome, result, settings)
        result.outcome = apply_filters(pair, outcome, settings)
        if settings.describe:
            emit_logs(block, pair, result, pair.number, settings)
        if address_of(pair.survey):
            count_outcome_quality(pair, result.outcome, settings)
        _emit(block, pair, result.outcome, settings)
        block.done = number + 1
    return block.fault


@inline
def _begin_survey(block: Block, pair: Pair, settings: Settings) -> None:
    pair.survey, number = _as_survey(0), pair.number
    if settings.survey_every and (number < settings.survey_all_before or number % settings.survey_every == 0):
        pair.survey = _as_survey(as_bytes(block) + block.survey_at)
        if not block.surveyed:
            fill_bytes(as_bytes(pair.survey), 0, _SURVEY_BYTES)
            block.surveyed = 1
        survey_bases(pair, pair.survey)
        count_input_quality(pair, settings)


@kernel
def _finish_survey(pair: Pair, outcome: int, settings: Settings) -> None:
    if outcome == Outcome.OVERLAPPED:
        survey_overlap(pair, pair.survey)
        if settings.learning:
            survey_errors(pair, pair.survey.errors, settings)
    if outcome == Outcome.OVERLAPPED or outcome == Outcome.ADAPTER_DIMER:
        survey_overhangs(pair, pair.survey)


@inline
def _judge(pair: Pair, settings: Settings) -> int:
    filters = settings.filters
    outcome = _ask_method(pair, settings)
    is_anothers_merge = outcome == Outcome.OVERLAPPED and pair.confidence < 0  # stands, as in the original program
    if settings.diagnose and not is_anothers_merge and _has_blank_read(pair):
        pair.length, pair.confidence, pair.merged_length = -1, -1.0, 0
        return Outcome.BLANK_READ.value
    for retry in range(filters.retries):
        if Outcome.NO_OVERLAP <= outcome < Outcome.ADAPTER_DIMER:
            outcome = _trim_and_retry(pair, outcome, filters.retry_qualities[retry], settings)
    if settings.diagnose and _may_hide_indel(pair, outcome, settings) and has_indel(pair):
        return Outcome.INDEL.value
    return outcome


@inline
def _has_blank_read(pair: Pair) -> bool:
    return is_blank(pair.first, False) or is_blank(pair.second, True)


@inline
def _may_hide_indel(pair: Pair, outcome: int, settings: Settings) -> bool:
    """Under `bayes`, one mate's adapter can vouch for a length at which only part of the overlap lines up."""
    if outcome == Outcome.NO_OVERLAP or outcome == Outcome.WEAK_OVERLAP or outcome == Outcome.MISMATCHED:
        return True
    first, second = pair.first, pair.second
    is_vouched_for = 0 < pair.length < max(first.length, second.length) and pair.confidence >= 0
    if outcome == Outcome.AMBIGUOUS:
        return is_vouched_for
    return (
        outcome == Outcome.OVERLAPPED
        and is_vouched_for
        and settings.task != Task.TRIM
        and count_mismatches(first, second, pair.length)[1] >= _MISMATCHES_OF_AN_INDEL
    )


@inline
def _ask_method(pair: Pair, settings: Settings) -> int:
    pair.length, pair.confidence, pair.merged_length, pair.corrected_bases = -1, -1.0, 0, 0
    if not pair.judge:
        return Outcome.NO_OVERLAP.value
    outcome = call_entry(pair.judge, pair, settings)
    if (
        outcome == Outcome.OVERLAPPED
        and overlap_of(pair.first, pair.second, pair.length)[2] < settings.filters.min_overlap
    ):
        return Outcome.SHORT_OVERLAP.value
    return outcome


@kernel
def _trim_and_retry(pair: Pair, outcome: int, quality: int, settings: Settings) -> int:
    """Poor 3' ends can hide an overlap. If trimming them does not help, the first outcome is kept."""
    first, second, reading = pair.first, pair.second, settings.reading
    first_cycles, second_cycles = cycles_of_quality(first, False, quality), cycles_of_quality(second, True, quality)
    before = first.length, second.length, pair.length, pair.confidence
    if first_cycles == first.length and second_cycles == second.length:
        return outcome
    keep_start(first, False, first_cycles, reading)
    keep_start(second, True, second_cycles, reading)
    retried = _ask_method(pair, settings)
    if retried <= Outcome.BRIDGED:
        return retried
    keep_start(first, False, before[0], reading)
    keep_start(second, True, before[1], reading)
    pair.length, pair.confidence = before[2:]
    return outcome


@kernel
def _consider_joining(pair: Pair, outcome: int, settings: Settings) -> int:
    """Join mates that share no more than a few bases at any length."""
    is_weak = outcome == Outcome.WEAK_OVERLAP
    # A method without a confidence calls any chance match weak.
    found_none = outcome == Outcome.NO_OVERLAP or (is_weak and pair.confidence < 0)
    is_doubted = is_weak or outcome == Outcome.AMBIGUOUS or outcome == Outcome.SHORT_OVERLAP
    if not (
        found_none or (is_doubted and overlap_of(pair.first, pair.second, pair.length)[2] <= LONGEST_SHORT_OVERLAP)
    ):
        return outcome
    if has_flagged_qualities(pair):
        restore_qualities(pair, assume_qualities(pair, settings.reading))
    length, score = most_alike(pair)
    is_same_short_overlap = not found_none and length == pair.length >= max(pair.first.length, pair.second.length)
    if score < _SCORE_OF_AN_OVERLAP or is_same_short_overlap or not pair.judge:
        return Outcome.JOINED.value
    if not found_none:
        return outcome
    pair.length, pair.confidence = length, -1.0
    compared, differing = count_mismatches(pair.first, pair.second, length)
    return Outcome.MISMATCHED.value if 10 * differing > compared else Outcome.WEAK_OVERLAP.value


@inline
def _describe(result: Result, pair: Pair, settings: Settings) -> None:
    first, second = pair.first, pair.second
    result.length, result.confidence, result.corrected_bases = pair.length, pair.confidence, pair.corrected_bases
    result.overlap = overlap_of(first, second, pair.length)[2] if pair.length >= 0 else 0
    result.read_through = 0 <= pair.length < max(first.record.length, second.record.length)
    result.mismatches = count_mismatches(first, second, pair.length)[1] if settings.describe and result.overlap else 0


@inline
def _build(pair: Pair, outcome: int, result: Result, settings: Settings) -> None:
    """Make the merged read, if there is to be one."""
    if outcome == Outcome.JOINED:
        if pair.judge:  # otherwise this is PEAR's -i, which joins the reads as they are
            cut_dark_tails(pair, settings.reading)
        join_mates(pair, settings.filters.join_gap, settings.calling)
        result.length, result.overlap, result.mismatches, result.read_through = pair.merged_length, 0, 0, 0
        result.confidence, pair.length = -1.0, -1
    elif outcome < Outcome.NO_OVERLAP and settings.task != Task.TRIM:
        first, second, length = pair.first, pair.second, pair.length
        if settings.writing.outies and result.read_through:
            first, second, length = second, first, first.length + second.length - length
            result.length = length
        merge_mates(pair, first, second, length, settings)


@kernel
def _trim(pair: Pair, outcome: int, result: Result, settings: Settings) -> int:
    cuts, was_joined = pair.cuts, outcome == Outcome.JOINED
    cuts.outcome = outcome
    outcome = call_entry(pair.trimmer, pair, settings)
    if cuts.length >= 0 or was_joined:
        result.length = cuts.length
    if settings.trimming.keep_overhangs and outcome == Outcome.OVERLAPPED:
        result.read_through = cuts.trimmed.lost_overhang
    as_int64s(result.trimmed)[0] = as_int64s(cuts.trimmed)[0]
    return outcome


@inline
def _emit(block: Block, pair: Pair, outcome: int, settings: Settings) -> None:
    if outcome < Outcome.NO_OVERLAP and settings.task == Task.MERGE:
        if pair.trimmer and pair.cuts.trimmed.is_turned:
            turn_merged(pair, settings.reading)
        emit_merged(block, pair, settings.writing)
        return
    products, cleaned, cycles = _UNMERGED, settings.writing.cleaned_mates != 0, MAX_READ_LENGTH
    if outcome >= Outcome.TOO_SHORT:
        products = _DISCARDED
    elif settings.task == Task.TRIM and has_known_length(outcome):
        products, cycles = _OVERLAPPED, cycles if settings.writing.whole_mates else pair.length
    elif outcome < Outcome.NO_OVERLAP:
        if cleaned:
            correct_mates(pair)
        else:
            correct_records(pair, settings.reading)
        products, cycles = _OVERLAPPED, pair.length if settings.writing.cut_overhangs else cycles
    cuts = pair.cuts
    if not pair.trimmer or outcome >= Outcome.TOO_SHORT:
        cuts.starts[0], cuts.starts[1], cuts.ends[0], cuts.ends[1] = 0, 0, cycles, cycles
    if address_of(pair.survey) and settings.task != Task.MERGE and outcome < Outcome.TOO_SHORT:
        count_written_mate(pair, pair.first, cuts.starts[0], cuts.ends[0], settings)
        count_written_mate(pair, pair.second, cuts.starts[1], cuts.ends[1], settings)
    if is_wanted(settings.writing, products[0]):
        emit_mates(block, pair, settings, products, cleaned)
