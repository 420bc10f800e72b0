"""Counts the quality of the surveyed reads, as they were read and as they are written.

Reads are taken from their records' text, because the steps of a merge change the mates in place.
The three `count_` functions are for surveyed pairs only.
"""

from ctypes import c_double

from streammerge.kernels.adapters import NOT_SEEN, find_adapter, fit_of_overhang
from streammerge.kernels.mates import base_number, is_known
from streammerge.kernels.poly_g import poly_g_start, poly_g_starts
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.kernels.toolkit.vectors import bits, first_bits, load64, popcount
from streammerge.kernels.traits import has_known_length, is_discarded, is_merged
from streammerge.layout.counts import (
    BASE_LETTERS,
    EXPECTED_ERROR_LIMITS,
    MILLIONTHS,
    QUALITY_CYCLES,
    MateQualityCounts,
)
from streammerge.layout.structures import Mate, Pair, Reading, Settings
from streammerge.outcomes import Outcome

_Q30 = 30
_OTHER_BASE = BASE_LETTERS.index("N")
_LIMITS = len(EXPECTED_ERROR_LIMITS)
_error_limits = constants(c_double, EXPECTED_ERROR_LIMITS)


@kernel
def count_input_quality(pair: Pair, settings: Settings) -> None:
    """Count the reads as they came. Call this before anything has changed the records' text."""
    if not settings.survey_quality:
        return
    counts, weight, has_poly_g = pair.survey.read_quality, _weight(pair, settings), False
    for number in range(2):
        mate, of_mate = (pair.second, counts.r2) if number else (pair.first, counts.r1)
        _count_cycles(mate, of_mate, weight, settings.reading)
        if poly_g_start(mate) < mate.record.length:
            of_mate.with_poly_g += weight
            has_poly_g = True
    counts.pairs += weight
    counts.with_poly_g += weight * has_poly_g


@kernel
def count_outcome_quality(pair: Pair, outcome: int, settings: Settings) -> None:
    """Count adapters, and the merged read if there is one. `outcome` is the final one."""
    if not settings.survey_quality:
        return
    counts, weight, has_adapter = pair.survey.read_quality, _weight(pair, settings), False
    fragment_end = pair.length if has_known_length(outcome) or is_discarded(outcome) else -1
    for number in range(2):
        if _has_adapter(pair, number, fragment_end, settings):
            of_mate = counts.r2 if number else counts.r1
            of_mate.with_adapter += weight
            has_adapter = True
    counts.with_adapter += weight * has_adapter
    has_qualities = pair.first.record.qualities >= 0 and pair.second.record.qualities >= 0
    if settings.writes_merged and is_merged(outcome) and has_qualities:
        _count_merged(pair, settings.filters.join_gap if outcome == Outcome.JOINED else 0, weight, settings)


@kernel
def count_written_mates(pair: Pair, settings: Settings) -> None:
    counts, weight = pair.survey.read_quality, _weight(pair, settings)
    for mate in (pair.first, pair.second):
        if settings.survey_quality and mate.record.qualities >= 0:
            symbols = mate.text + mate.record.qualities + mate.start
            counts.written_bases += weight * mate.length
            counts.written_q30_bases += weight * _count_at_least(symbols, mate.length, settings.reading.phred + _Q30)


@inline
def _weight(pair: Pair, settings: Settings) -> int:
    """The pairs that this one stands for. Unweighted, the flow cell's first tiles would outvote the rest."""
    return 1 if pair.number < settings.survey_all_before else settings.survey_every


@inline
def _count_at_least(values: Pointer, count: int, least: int) -> int:
    found = 0
    for at in vector_starts(count):
        found += popcount(bits(load64(values + at) >= least) & first_bits(count - at))
    return found


@inline
def q30_bases_of(mate: Mate, reading: Reading) -> int:
    """As it was read. It must have qualities."""
    return _count_at_least(mate.text + mate.record.qualities, mate.record.length, reading.phred + _Q30)


@inline
def _count_cycles(mate: Mate, counts: MateQualityCounts, weight: int, reading: Reading) -> None:
    length, phred = mate.record.length, reading.phred
    counts.lengths[min(length, QUALITY_CYCLES)] += weight
    symbols = mate.text + mate.record.bases
    for cycle in range(length):
        base = reading.base_of_symbol[symbols[cycle]]
        counts.bases_by_cycle[min(cycle, QUALITY_CYCLES - 1)][base_number(base) if is_known(base) else _OTHER_BASE] += (
            weight
        )
    if mate.record.qualities >= 0:
        symbols = mate.text + mate.record.qualities
        counts.q30_bases += weight * q30_bases_of(mate, reading)
        for cycle in range(length):
            counts.scored_bases_by_cycle[min(cycle, QUALITY_CYCLES - 1)] += weight
            counts.quality_sum_by_cycle[min(cycle, QUALITY_CYCLES - 1)] += weight * max(symbols[cycle] - phred, 0)


@inline
def _count_merged(pair: Pair, gap: int, weight: int, settings: Settings) -> None:
    """The `gap` Ns of a join are left out. They have quality 0, so each adds one to the sum of errors."""
    counts, errors = pair.survey.read_quality, 0.0
    for at in range(pair.merged_length):
        errors += settings.filters.error_of_quality[pair.merged_qualities[at]]
    errors = max(errors - gap, 0.0)
    counts.written_bases += weight * max(pair.merged_length - gap, 0)
    counts.written_q30_bases += weight * _count_at_least(pair.merged_qualities, pair.merged_length, _Q30)
    counts.merged_reads += weight
    counts.expected_error_millionths += weight * int(errors * MILLIONTHS + 0.5)
    for limit in range(_LIMITS):
        counts.expected_errors_at_most[limit] += weight * (errors <= _error_limits()[limit])


@kernel
def _has_adapter(pair: Pair, side: int, fragment_end: int, settings: Settings) -> bool:
    """Whether a mate has adapter where its fragment ends, or anywhere else, as behind a UMI.

    A learnt kit does not count, because it is whatever follows the fragments, and may be a primer.
    """
    mate, knowledge = pair.second if side else pair.first, settings.knowledge
    for kit in range(knowledge.learnt_kits, knowledge.kits if fragment_end >= 0 else 0):
        if fit_of_overhang(mate, fragment_end, knowledge.adapters[kit][side], settings)[1]:
            return True
    return (
        find_adapter(pair, side, poly_g_starts(pair), fragment_end, knowledge.known_adapters[side], settings)
        != NOT_SEEN
    )
