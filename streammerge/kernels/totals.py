"""Adds a finished block to the run's totals, in the parent, in input order."""

from ctypes import sizeof

from streammerge.kernels.toolkit.jit import entry
from streammerge.kernels.toolkit.pointers import as_bytes, as_int64s, viewer
from streammerge.layout.codes import Outcome
from streammerge.layout.structures import Block, Result, Survey, Totals

_as_results = viewer(Result)
_SURVEY_COUNTS = sizeof(Survey) // 8


@entry(Block, Totals, Survey)
def add_block(block: Block, totals: Totals, survey: Survey) -> int:
    results = _as_results(as_bytes(block) + block.results_at)
    for number in range(block.done):
        result = results[number]
        merged = result.outcome < Outcome.NO_OVERLAP
        length = result.length if merged else 0
        totals.outcomes[result.outcome] += 1
        totals.lengths[length] += merged
        totals.overlaps[result.overlap if merged else 0] += merged
        totals.read_through += merged & result.read_through
        totals.longest = max(totals.longest, length)
        if length > result.overlap and merged & result.read_through:  # only an outie keeps its overhangs
            totals.outie_lengths[length] += 1
    if block.surveyed:
        counts, sums = as_int64s(as_bytes(block) + block.survey_at), as_int64s(survey)
        for at in range(_SURVEY_COUNTS):
            sums[at] += counts[at]
    return 0
