"""Adds a finished block to the run's totals, in the parent, in input order."""

from ctypes import sizeof

from streammerge.kernels.toolkit.jit import entry, inline
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, as_int64s, viewer
from streammerge.kernels.traits import is_merged
from streammerge.layout.counts import EvidenceCounts, SurveyCounts
from streammerge.layout.structures import Block, Result, Totals
from streammerge.layout.trimming_structures import NO_PRIMERS, Trimmed

_as_results = viewer(Result)
_SURVEY_COUNTS, _EVIDENCE_COUNTS = sizeof(SurveyCounts) // 8, sizeof(EvidenceCounts) // 8


@entry(Block, Totals, SurveyCounts)
def add_block(block: Block, totals: Totals, survey: SurveyCounts) -> int:
    results = _as_results(as_bytes(block) + block.results_at)
    for number in range(block.done):
        result = results[number]
        merged = is_merged(result.outcome)
        length = result.length if merged else 0
        totals.outcomes[result.outcome] += 1
        totals.lengths[length] += merged
        totals.overlaps[result.overlap if merged else 0] += merged
        totals.read_through += merged & result.read_through
        totals.corrected_bases += result.corrected_bases if merged else 0
        totals.longest = max(totals.longest, length, result.overlap if merged else 0)  # cuts can leave less than that
        if length > result.overlap and merged & result.read_through:  # only an outie keeps its overhangs
            totals.outie_lengths[length] += 1
        if block.is_trimmed:
            _add_trimmed(result.trimmed, merged, totals)
            totals.outcomes_by_locus[result.key][result.outcome] += 1
    totals.orphans += block.orphans
    if block.surveyed:
        _add_counts(as_int64s(as_bytes(block) + block.survey_at), as_int64s(survey), _SURVEY_COUNTS)
    if block.evidence.pairs:
        _add_counts(as_int64s(block.evidence), as_int64s(totals.evidence), _EVIDENCE_COUNTS)
    return 0


@inline
def _add_trimmed(trimmed: Trimmed, merged: bool, totals: Totals) -> None:
    if trimmed.primer_pair != NO_PRIMERS:
        totals.pairs_with_primers[trimmed.primer_pair] += 1
        totals.merged_with_primers[trimmed.primer_pair] += merged
        totals.trimming.turned += trimmed.is_reversed
    totals.trimming.doubled_primers += trimmed.is_doubled
    totals.trimming.start_bases += trimmed.start_bases if merged else 0
    totals.trimming.adapter_without_overlap += trimmed.lost_adapter
    totals.trimming.poly_g += trimmed.lost_poly_g


@inline
def _add_counts(counts: Pointer, sums: Pointer, size: int) -> None:
    for at in range(size):
        sums[at] += counts[at]
