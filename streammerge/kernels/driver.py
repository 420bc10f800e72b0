"""Takes a block's pairs through every step, a group at a time: load, judge, build, cut, finish."""

from streammerge.kernels.adapters import prepare_screens
from streammerge.kernels.consensus import (
    correct_mates,
    correct_records,
    join_mates,
    merge_pairs,
    prepare_calling,
    reverse_complement_merged,
)
from streammerge.kernels.counting.evidence import evidence_among, gather_evidence
from streammerge.kernels.counting.read_quality import count_outcome_quality, count_written_mates
from streammerge.kernels.counting.survey import begin_survey, survey_judged
from streammerge.kernels.filters import apply_filters, has_filters
from streammerge.kernels.formats.channels import is_wanted, note_pair_ends, sort_into_runs
from streammerge.kernels.formats.details import emit_locus, emit_logs, emit_sequence
from streammerge.kernels.formats.output import emit_mates, emit_merged
from streammerge.kernels.formats.pairs import load_group
from streammerge.kernels.groups import listed_if, next_pair
from streammerge.kernels.judging import consider_joining, judge_group
from streammerge.kernels.overlaps import count_mismatches, overlap_of
from streammerge.kernels.poly_g import cut_poly_g_tails
from streammerge.kernels.toolkit.jit import entry, inline, kernel, step
from streammerge.kernels.toolkit.pointers import Pointer, address_of, call_entry
from streammerge.kernels.toolkit.vectors import pick
from streammerge.kernels.traits import has_known_length, is_aligned, is_discarded, is_merged
from streammerge.kernels.windows import Windows, move_window, move_windows, reopen_windows, windows_of
from streammerge.layout.codes import NO_CONFIDENCE, Product
from streammerge.layout.structures import Block, Pair, Settings, Workspace
from streammerge.outcomes import Outcome

_OUTCOMES = len(Outcome)
_OVERLAPPED = (Product.MERGED.value, Product.MERGED_MATE.value)
_UNMERGED = (Product.UNMERGED.value, Product.UNMERGED_MATE.value)
_DISCARDED = (Product.DISCARDED.value, Product.DISCARDED.value)


@entry(Settings)
def prepare(settings: Settings) -> int:
    prepare_calling(settings.calling)
    prepare_screens(settings)
    writing = settings.writing
    writes_all = settings.describe or writing.has_split_output or not settings.writes_merged
    writing.written_outcomes = 0
    for outcome in range(_OUTCOMES):
        product = _OVERLAPPED[0] if is_merged(outcome) else _DISCARDED[0] if is_discarded(outcome) else _UNMERGED[0]
        is_counted = is_merged(outcome) and is_wanted(writing, Product.SEQUENCES.value)
        writing.written_outcomes |= int(writes_all != 0 or is_wanted(writing, product) or is_counted) << outcome
    return 0


@entry(Block, Settings, Workspace)
def merge_block(block: Block, settings: Settings, workspace: Workspace) -> int:
    pairs, block.is_trimmed = workspace.pairs, workspace.shared.trimmer != 0
    while not block.fault:
        count = load_group(block, workspace, settings)
        if not count:
            break
        surveyed = _begin_surveys(block, pairs, count, settings) if settings.survey_every else 0
        for place in range(count if workspace.shared.locator else 0):
            call_entry(workspace.shared.locator, pairs + place, settings)
        judge_group(workspace, settings)
        _review(block, pairs, count, surveyed, settings)
        aligned, joined = _record_verdicts(pairs, count, settings)
        if aligned and settings.calls_bases:
            merge_pairs(pairs, aligned, settings)
        if joined:
            _join(pairs, joined, settings)
        if block.is_trimmed:
            _cut(pairs, count, settings)
        _finish(block, pairs, _filter(pairs, count, settings) | surveyed, settings)
        block.done += count
    if settings.writing.has_split_output:
        sort_into_runs(block, workspace.shared.scratch)
    return block.fault


@step
def _begin_surveys(block: Block, pairs: Pointer, count: int, settings: Settings) -> int:
    """List the pairs that reports or a profile look at, and count them as they came."""
    surveyed = 0
    for place in range(count):
        begin_survey(block, pairs + place, settings)
        surveyed |= listed_if(address_of(pairs[place].survey) != 0, pairs + place)
    return surveyed


@step
def _review(block: Block, pairs: Pointer, count: int, surveyed: int, settings: Settings) -> None:
    """Count what the judged pairs show, and choose those that are to be joined."""
    while surveyed:
        pair, surveyed = next_pair(pairs, surveyed)
        survey_judged(pair, pair.outcome, settings)
    for place in range(count if settings.filters.join_gap >= 0 else 0):
        pairs[place].outcome = consider_joining(pairs + place, pairs[place].outcome, settings)
    sampled = evidence_among(pairs.number, count) if settings.gathers_evidence else 0
    while sampled:
        pair, sampled = next_pair(pairs, sampled)
        gather_evidence(pair, pair.outcome, block.evidence, settings)


@step
def _record_verdicts(pairs: Pointer, count: int, settings: Settings) -> tuple[int, int]:
    """Fill in the pairs' results. Lists the pairs whose mates overlap, and those that are to be joined."""
    aligned = joined = 0
    for place in range(count):
        pair = pairs + place
        first, second, result, length, outcome = pair.first, pair.second, pair.result, pair.length, pair.outcome
        result.length, result.confidence, result.corrected_bases = length, pair.confidence, pair.corrected_bases
        result.outcome, result.overlap = outcome, pick(length >= 0, overlap_of(first, second, length)[2], 0)
        result.read_through = (length >= 0) & (length < max(first.record.length, second.record.length))
        result.mismatches = count_mismatches(first, second, length)[1] if settings.describe and result.overlap else 0
        result.key, pair.merged_start, pair.kept_length = 0, 0, -1
        aligned |= listed_if(is_aligned(outcome), pair)
        joined |= listed_if(outcome == Outcome.JOINED, pair)
    return aligned, joined


@step
def _join(pairs: Pointer, listed: int, settings: Settings) -> None:
    while listed:
        pair, listed = next_pair(pairs, listed)
        if settings.seeks_overlap:  # otherwise the reads are joined as they are
            cut_poly_g_tails(pair, settings.reading)
        join_mates(pair, settings.filters.join_gap, settings.calling)
        result = pair.result
        result.length, result.overlap, result.mismatches, result.read_through = pair.merged_length, 0, 0, 0
        result.confidence, pair.length = NO_CONFIDENCE, -1


@step
def _cut(pairs: Pointer, count: int, settings: Settings) -> None:
    """Cut the merged reads, or narrow the mates' windows. The trimmer may change an outcome."""
    for place in range(count):
        pair = pairs + place
        pair.judged[0], pair.judged[1], pair.judged[2], pair.judged[3] = windows_of(pair)
        pair.result.outcome = call_entry(pair.shared.trimmer, pair, settings)


@inline
def _filter(pairs: Pointer, count: int, settings: Settings) -> int:
    """Give the pairs their final outcomes, and list those of which anything is written."""
    written, is_filtered = 0, has_filters(settings.filters)
    for place in range(count):
        pair = pairs + place
        if is_filtered:
            pair.result.outcome = apply_filters(pair, pair.result.outcome, settings)
        written |= listed_if(settings.writing.written_outcomes >> pair.result.outcome & 1 != 0, pair)
    return written


@step
def _finish(block: Block, pairs: Pointer, listed: int, settings: Settings) -> None:
    """Write the pairs, in their order, where their outcomes and the task send them."""
    while listed:
        pair, listed = next_pair(pairs, listed)
        outcome, is_trimmed = pair.result.outcome, block.is_trimmed != 0
        if settings.describe:
            emit_logs(block, pair, _judged_windows(pair), settings)
        if address_of(pair.survey):
            count_outcome_quality(pair, outcome, settings)
        if is_merged(outcome) and settings.writes_merged:
            if is_trimmed and pair.result.trimmed.is_reversed:
                reverse_complement_merged(pair, settings.reading)
            emit_merged(block, pair, settings.writing)
            if is_trimmed:
                emit_locus(block, pair, settings)
            if is_wanted(settings.writing, Product.SEQUENCES.value):
                emit_sequence(block, pair, settings)
        elif is_discarded(outcome):
            move_windows(pair, _judged_windows(pair))
            reopen_windows(pair, settings.writing)
            emit_mates(block, pair, _DISCARDED, settings)
        else:
            _finish_mates(block, pair, outcome, settings)
        if settings.writing.has_split_output:
            note_pair_ends(block, pair.number - block.first_pair)


@inline
def _judged_windows(pair: Pair) -> Windows:
    return (pair.judged[0], pair.judged[1], pair.judged[2], pair.judged[3]) if pair.shared.trimmer else windows_of(pair)


@kernel
def _finish_mates(block: Block, pair: Pair, outcome: int, settings: Settings) -> None:
    """Write a pair that stays a pair: unmerged, trimmed or corrected."""
    has_overlap = is_aligned(outcome) if settings.calls_bases else has_known_length(outcome)
    if has_overlap and settings.calls_bases and settings.writing.mates_as_loaded:
        correct_mates(pair)
    elif has_overlap and settings.calls_bases:
        correct_records(pair, settings.reading)
    if not pair.shared.trimmer:
        reopen_windows(pair, settings.writing)
        if has_overlap and settings.writing.cuts_overhangs:
            for mate in (pair.first, pair.second):
                move_window(mate, mate.start, min(mate.end, mate.start + pair.length))
    if address_of(pair.survey) and not settings.writes_merged:
        count_written_mates(pair, settings)
    emit_mates(block, pair, _OVERLAPPED if has_overlap else _UNMERGED, settings)
