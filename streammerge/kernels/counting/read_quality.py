"""Counts the quality of the surveyed reads, as they were read and as they are written.

Reads are taken from their records' text, because the steps of a merge change the mates in place.
The three `count_` functions are for surveyed pairs only.
"""

from ctypes import c_double

from streammerge.kernels.mates import UPPER_CASE, G, base_number, is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.kernels.toolkit.vectors import Vector, bits, first_bits, load64, popcount
from streammerge.layout.codes import ADAPTER_BASES, Outcome, Task
from streammerge.layout.quality_structures import (
    BASE_LETTERS,
    EXPECTED_ERROR_LIMITS,
    MILLIONTHS,
    QUALITY_CYCLES,
    MateQualityCounts,
)
from streammerge.layout.structures import Knowledge, Mate, Pair, Reading, Settings

_Q30 = 30
_POLY_G = 10  # bases
_ADAPTER_START = 12  # bases; one read in 10,000 has some adapter's by chance
_OTHER_BASE = BASE_LETTERS.index("N")
_LIMITS = len(EXPECTED_ERROR_LIMITS)
_error_limits = constants(c_double, EXPECTED_ERROR_LIMITS)


@kernel
def count_input_quality(pair: Pair, settings: Settings) -> None:
    """Call this before anything has changed the records' text."""
    if not settings.survey_quality:
        return
    counts, weight, has_poly_g = pair.survey.read_quality, _weight(pair, settings), False
    for number in range(2):
        mate = pair.second if number else pair.first
        _count_cycles(mate, counts.mates[number], weight, settings.reading)
        if _ends_in_poly_g(mate):
            counts.mates[number].with_poly_g += weight
            has_poly_g = True
    counts.pairs += weight
    counts.with_poly_g += weight * has_poly_g


@kernel
def count_outcome_quality(pair: Pair, outcome: int, settings: Settings) -> None:
    """Count adapters, and the merged read if there is one. `outcome` is the final one."""
    if not settings.survey_quality:
        return
    counts, weight, has_adapter = pair.survey.read_quality, _weight(pair, settings), False
    is_length_known = outcome <= Outcome.BRIDGED or outcome == Outcome.ADAPTER_DIMER or outcome >= Outcome.TOO_SHORT
    fragment_end = pair.length if is_length_known else -1
    for number in range(2):
        if _has_adapter(pair.second if number else pair.first, number, fragment_end, settings.knowledge):
            counts.mates[number].with_adapter += weight
            has_adapter = True
    counts.with_adapter += weight * has_adapter
    has_qualities = pair.first.record.qualities >= 0 and pair.second.record.qualities >= 0
    if settings.task == Task.MERGE and outcome < Outcome.NO_OVERLAP and has_qualities:
        _count_merged(pair, settings.filters.join_gap if outcome == Outcome.JOINED else 0, weight, settings)


@kernel
def count_written_mate(pair: Pair, mate: Mate, start: int, end: int, settings: Settings) -> None:
    """Count the cycles [start, end) of a mate's record as written. `end` may lie past the read's end."""
    if settings.survey_quality and mate.record.qualities >= 0:
        counts, weight = pair.survey.read_quality, _weight(pair, settings)
        cycles, symbols = max(min(end, mate.record.length) - start, 0), mate.text + mate.record.qualities + start
        counts.written_bases += weight * cycles
        counts.written_q30_bases += weight * _count_at_least(symbols, cycles, settings.reading.phred + _Q30)


@inline
def _weight(pair: Pair, settings: Settings) -> int:
    """The pairs that this one stands for. Unweighted, the flow cell's first tiles would outvote the rest."""
    return 1 if pair.number < settings.survey_all_before else settings.survey_every


@inline
def _count_at_least(values: Pointer, count: int, least: int) -> int:
    found = 0
    for at in range(0, count, 64):
        found += popcount(bits(load64(values + at) >= least) & first_bits(count - at))
    return found


@inline
def _count_cycles(mate: Mate, counts: MateQualityCounts, weight: int, reading: Reading) -> None:
    length, phred = mate.record.length, reading.phred
    counts.lengths[min(length, QUALITY_CYCLES)] += weight
    symbols = mate.text + mate.record.bases
    for cycle in range(length):
        base = reading.base_of_symbol[symbols[cycle]]
        counts.bases[min(cycle, QUALITY_CYCLES - 1)][base_number(base) if is_known(base) else _OTHER_BASE] += weight
    if mate.record.qualities >= 0:
        symbols = mate.text + mate.record.qualities
        counts.q30_bases += weight * _count_at_least(symbols, length, phred + _Q30)
        for cycle in range(length):
            counts.scored_bases[min(cycle, QUALITY_CYCLES - 1)] += weight
            counts.quality_sums[min(cycle, QUALITY_CYCLES - 1)] += weight * max(symbols[cycle] - phred, 0)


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


@inline
def _bases_from(mate: Mate, cycle: int) -> Vector:
    return load64(mate.text + (mate.record.bases + cycle)) & UPPER_CASE


@inline
def _ends_in_poly_g(mate: Mate) -> bool:
    start = mate.record.length - _POLY_G
    return start >= 0 and bits(_bases_from(mate, start) != G) & first_bits(_POLY_G) == 0


@kernel
def _has_adapter(mate: Mate, number: int, fragment_end: int, knowledge: Knowledge) -> bool:
    """A learnt kit does not count, because it is whatever follows the fragments, and may be a primer."""
    for kit in range(knowledge.learnt_kits, knowledge.kits):
        adapter = knowledge.adapters[kit][number]
        if 0 <= fragment_end < mate.record.length and _resembles_adapter(mate, fragment_end, adapter):
            return True
        if _holds_adapter_start(mate, adapter):
            return True
    return False


@inline
def _resembles_adapter(mate: Mate, cycle: int, adapter: Pointer) -> bool:
    """From this cycle on. Under 8 bases must match exactly, or many UMIs would pass; each 4 more allow a mismatch."""
    expected = load64(adapter)
    compared = bits(is_known(expected)) & first_bits(min(mate.record.length - cycle, ADAPTER_BASES))
    mismatches = popcount(compared & bits(_bases_from(mate, cycle) != expected))
    return compared != 0 and mismatches <= max(popcount(compared) // 4 - 1, 0)


@inline
def _holds_adapter_start(mate: Mate, adapter: Pointer) -> bool:
    """Anywhere in the read, which finds an adapter behind a UMI, and in a pair that did not merge."""
    starts = mate.record.length - _ADAPTER_START + 1
    for at in range(0, starts, 64):
        matching = first_bits(starts - at)
        for position in range(_ADAPTER_START):
            matching &= bits(_bases_from(mate, at + position) == adapter[position])
            if not matching:
                break
        if matching:
            return True
    return False
