"""Takes each pair of a block through every step: load, judge, cut, finish."""

from streammerge.kernels.adapters import prepare_screens
from streammerge.kernels.consensus import (
    correct_mates,
    correct_records,
    join_mates,
    merge_mates,
    prepare_calling,
    reverse_complement_merged,
)
from streammerge.kernels.counting.evidence import gather_evidence, is_evidence
from streammerge.kernels.counting.read_quality import count_outcome_quality, count_written_mates
from streammerge.kernels.counting.survey import begin_survey, survey_judged
from streammerge.kernels.filters import apply_filters
from streammerge.kernels.formats.channels import is_wanted, note_pair_ends, sort_into_runs
from streammerge.kernels.formats.details import emit_logs
from streammerge.kernels.formats.output import emit_mates, emit_merged
from streammerge.kernels.formats.pairs import load_pair
from streammerge.kernels.judging import consider_joining, judge_pair
from streammerge.kernels.overlaps import count_mismatches, overlap_of
from streammerge.kernels.poly_g import cut_poly_g_tails
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import address_of, as_bytes, call_entry, viewer
from streammerge.kernels.traits import has_known_length, is_aligned, is_discarded, is_merged
from streammerge.kernels.windows import Windows, move_window, move_windows, reopen_windows, windows_of
from streammerge.layout.codes import NO_CONFIDENCE, Product
from streammerge.layout.structures import Block, Pair, Result, Settings
from streammerge.outcomes import Outcome

_as_results = viewer(Result)
_OVERLAPPED = (Product.MERGED.value, Product.MERGED_MATE.value)
_UNMERGED = (Product.UNMERGED.value, Product.UNMERGED_MATE.value)
_DISCARDED = (Product.DISCARDED.value, Product.DISCARDED.value)


@entry(Settings)
def prepare(settings: Settings) -> int:
    prepare_calling(settings.calling)
    prepare_screens(settings)
    return 0


@entry(Block, Settings, Pair)
def merge_block(block: Block, settings: Settings, pair: Pair) -> int:
    block.is_trimmed = pair.trimmer != 0
    for number in range(block.pairs):
        if not load_pair(block, number, pair, settings.reading):
            break
        pair.number, pair.result = block.first_pair + number, _as_results(as_bytes(block) + block.results_at) + number
        begin_survey(block, pair, settings)
        outcome = _judge(block, pair, settings)
        _build(pair, outcome, settings)
        judged = windows_of(pair)
        pair.result.outcome = apply_filters(pair, _cut(pair, outcome, settings), settings)
        _finish(block, pair, judged, settings)
        if settings.writing.has_split_output:
            note_pair_ends(block, number)
        block.done = number + 1
    if settings.writing.has_split_output:
        sort_into_runs(block, pair.scratch)
    return block.fault


@inline
def _judge(block: Block, pair: Pair, settings: Settings) -> int:
    """Find the fragment's length or the reason that there is none, and note that in the pair's result."""
    outcome = judge_pair(pair, settings)
    if address_of(pair.survey):
        survey_judged(pair, outcome, settings)
    if settings.filters.join_gap >= 0:
        outcome = consider_joining(pair, outcome, settings)
    if settings.gathers_evidence and is_evidence(pair):
        gather_evidence(pair, outcome, block.evidence, settings)
    first, second, result = pair.first, pair.second, pair.result
    result.length, result.confidence, result.corrected_bases = pair.length, pair.confidence, pair.corrected_bases
    result.overlap = overlap_of(first, second, pair.length)[2] if pair.length >= 0 else 0
    result.read_through = 0 <= pair.length < max(first.record.length, second.record.length)
    result.mismatches = count_mismatches(first, second, pair.length)[1] if settings.describe and result.overlap else 0
    return outcome


@inline
def _build(pair: Pair, outcome: int, settings: Settings) -> None:
    """Make the merged read, if there is to be one."""
    result = pair.result
    if outcome == Outcome.JOINED:
        if settings.seeks_overlap:  # otherwise the reads are joined as they are
            cut_poly_g_tails(pair, settings.reading)
        join_mates(pair, settings.filters.join_gap, settings.calling)
        result.length, result.overlap, result.mismatches, result.read_through = pair.merged_length, 0, 0, 0
        result.confidence, pair.length = NO_CONFIDENCE, -1
    elif is_aligned(outcome) and settings.calls_bases:
        first, second, length = pair.first, pair.second, pair.length
        if settings.writing.outies and result.read_through:
            first, second, length = second, first, first.length + second.length - length
            result.length = length
        merge_mates(pair, first, second, length, settings)


@inline
def _cut(pair: Pair, outcome: int, settings: Settings) -> int:
    """Cut the merged read, or narrow the mates' windows. The trimmer may change the outcome."""
    pair.result.key, pair.merged_start, pair.kept_length = 0, 0, -1
    if pair.trimmer:
        pair.result.outcome = outcome
        return call_entry(pair.trimmer, pair, settings)
    if has_known_length(outcome) and not settings.calls_bases:
        pair.kept_length = pair.length
    return outcome


@inline
def _finish(block: Block, pair: Pair, judged: Windows, settings: Settings) -> None:
    """Write the pair where its outcome and the task send it."""
    outcome = pair.result.outcome
    if settings.describe:
        emit_logs(block, pair, judged, settings)
    if address_of(pair.survey):
        count_outcome_quality(pair, outcome, settings)
    if is_merged(outcome) and settings.writes_merged:
        if pair.trimmer and pair.result.trimmed.is_reversed:
            reverse_complement_merged(pair, settings.reading)
        emit_merged(block, pair, settings.writing)
    elif is_discarded(outcome):
        move_windows(pair, judged)
        reopen_windows(pair, settings.writing)
        emit_mates(block, pair, _DISCARDED, settings)
    elif not settings.writes_merged or is_wanted(settings.writing, _UNMERGED[0]):
        _finish_mates(block, pair, outcome, settings)


@kernel
def _finish_mates(block: Block, pair: Pair, outcome: int, settings: Settings) -> None:
    """Write a pair that stays a pair: unmerged, trimmed or corrected."""
    has_overlap = is_aligned(outcome) if settings.calls_bases else has_known_length(outcome)
    if has_overlap and settings.calls_bases and settings.writing.mates_as_loaded:
        correct_mates(pair)
    elif has_overlap and settings.calls_bases:
        correct_records(pair, settings.reading)
    if not pair.trimmer:
        reopen_windows(pair, settings.writing)
        if has_overlap and settings.writing.cuts_overhangs:
            for mate in (pair.first, pair.second):
                move_window(mate, mate.start, min(mate.end, mate.start + pair.length))
    if address_of(pair.survey) and not settings.writes_merged:
        count_written_mates(pair, settings)
    emit_mates(block, pair, _OVERLAPPED if has_overlap else _UNMERGED, settings)
