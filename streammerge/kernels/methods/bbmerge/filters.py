"""What BBMerge asks of a pair before it tries it, and of an overlap once it has found one."""

import math
from ctypes import c_uint8

from numba import float32, float64

from streammerge.kernels.mates import N, base_number, is_known
from streammerge.kernels.methods.bbmerge.tables import (
    Tables,
    is_loose,
    is_strict,
    parameters_of,
    tables_of,
    uses_qualities,
)
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.layout.codes import LISTED_ADAPTERS, LISTED_BASES
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.outcomes import Outcome

# fmt: off
_COMMON = (
    b"AGATCGGAAGAGCACA", b"AATGATACGGCGACCA", b"GATCGGAAGAGCACAC", b"CTGTCTCTTATACACA", b"GACGCTGCCGACGA",
    b"CCGAGCCCACGAGAC", b"CTGATGGCGCGAGGGA", b"CTGAGCGGGCTGGCAA", b"GATCGGAAGAGCGTCG", b"GATCGTCGGACTGTAG",
    b"CCTTGGCACCCGAGAA", b"CCACGGGAACGTGGTG", b"TGGAATTCTCGGGTGC", b"TCGGACTGTAGAACTC", b"AGATCGGAAGAGCGGT",
)
# fmt: on
_common_adapters = constants(c_uint8, b"".join(adapter.ljust(LISTED_BASES, b"\0") for adapter in (*_COMMON, b"")))
_LEAST_OVERHANG = 3
_ADAPTER_IDENTITY = 0.6
_INCONCLUSIVE, _UNLIKE, _ALIKE = range(3)  # each overrides those before it
_QUALITY_OF_NO_ERRORS = 60.0
_FIRST_SIGHTING, _SECOND_SIGHTING = 4, 1  # of a 3-mer


@inline
def check_mismatches(pair: Pair, mismatches: int, settings: Settings) -> int:
    """Refuse an overlap with more mismatches than its qualities explain."""
    parameters, tables = parameters_of(settings), tables_of(settings)
    if mismatches > parameters.max_mismatches:
        return Outcome.MISMATCHED.value
    if uses_qualities(pair, settings):
        efilter = float32(parameters.efilter)
        if mismatches and efilter >= 0 and (_expected_mismatches(pair, tables) + float32(0.05)) * efilter < mismatches:
            return Outcome.MISMATCHED.value
        if parameters.pfilter > 0 and _likelihood(pair, tables) < parameters.pfilter * parameters.pfilter:
            return Outcome.WEAK_OVERLAP.value
    return Outcome.OVERLAPPED.value


@inline
def _expected_mismatches(pair: Pair, tables: Tables) -> float:
    """BBMerge places the second mate by the first's length here, which shifts it when their lengths differ."""
    first, second, length = pair.first, pair.second, pair.length
    in_first, in_second = max(0, length - second.length), max(0, first.length - length)
    expected = float32(0)
    for column in range(min(min(length, first.length) - in_first, second.length - in_second)):
        quality, other_quality = first.qualities[in_first + column], second.qualities[in_second + column]
        if first.bases[in_first + column] != N and second.bases[in_second + column] != N:
            expected += float32(1) - tables.sureness[quality] * tables.sureness[other_quality]
    return expected


@inline
def _likelihood(pair: Pair, tables: Tables) -> float:
    """How likely these matches and mismatches are, against the likeliest ones. `pfilter` bounds its square root."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    likelihood = float32(1)
    for column in range(columns):
        base, other = first.bases[in_first + column], second.bases[in_second + column]
        quality, other_quality = first.qualities[in_first + column], second.qualities[in_second + column]
        if base != N and other != N:
            likelihood *= tables.likelihoods[quality][other_quality][int(base != other)]
    return likelihood


@inline
def check_fragment(pair: Pair, settings: Settings) -> int:
    """Its length must be in range, and any overhang must look like an adapter, if adapters were given."""
    parameters = parameters_of(settings)
    if pair.length < parameters.min_insert:
        return Outcome.SHORT_OVERLAP.value
    if 0 < parameters.max_insert < pair.length:
        return Outcome.LENGTH_OUT_OF_RANGE.value
    has_adapters = parameters.common_adapters or settings.knowledge.listed_adapters[0][0]
    overhang = max(pair.first.length, pair.second.length) - pair.length
    if has_adapters and overhang >= _LEAST_OVERHANG and not _ends_in_adapter(pair, settings):
        return Outcome.ADAPTER_MISMATCH.value
    return Outcome.OVERLAPPED.value


@kernel
def _ends_in_adapter(pair: Pair, settings: Settings) -> bool:
    verdict = _compare_with_list(pair, settings.knowledge.listed_adapters[0], settings)
    if parameters_of(settings).common_adapters:
        verdict = max(verdict, _compare_with_list(pair, _common_adapters(), settings))
    return verdict == _ALIKE or (verdict == _INCONCLUSIVE and not is_strict(settings))


@kernel
def _compare_with_list(pair: Pair, adapters: Pointer, settings: Settings) -> int:
    verdict = _INCONCLUSIVE
    for start in range(0, LISTED_ADAPTERS * LISTED_BASES, LISTED_BASES):
        if verdict == _ALIKE or not adapters[start]:
            break
        for number in range(2):
            mate = pair.second if number else pair.first
            verdict = max(verdict, _compare_overhang(mate, number == 1, pair.length, adapters + start, settings))
    return verdict


@inline
def _compare_overhang(mate: Mate, backwards: bool, length: int, adapter: Pointer, settings: Settings) -> int:
    span = matches = mismatches = 0
    while span < min(mate.length - length, LISTED_BASES) and adapter[span]:
        cycle = length + span
        base = settings.reading.complement[mate.bases[mate.length - 1 - cycle]] if backwards else mate.bases[cycle]
        if base != N and adapter[span] != N:
            matches += base == adapter[span]
            mismatches += base != adapter[span]
        span += 1
    if mismatches > max(2, span - int(float32(_ADAPTER_IDENTITY) * float32(span))):
        return _UNLIKE
    if matches + mismatches < _LEAST_OVERHANG:
        return _INCONCLUSIVE
    return _ALIKE if matches >= float32(_ADAPTER_IDENTITY) * float32(matches + mismatches) else _UNLIKE


@inline
def is_worth_trying(pair: Pair, settings: Settings) -> bool:
    limits = parameters_of(settings)
    if max(pair.first.length, pair.second.length) < limits.min_read_length:
        return False
    has_limits = limits.min_average_quality > 0 or limits.max_expected_errors > 0
    return not has_limits or pair.first.record.qualities < 0 or _are_good_enough(pair, settings)


@kernel
def _are_good_enough(pair: Pair, settings: Settings) -> bool:
    limits, first, second = parameters_of(settings), pair.first, pair.second
    # Errors count only in the last cycles, as many as the longest overlap allowed. If none is, they all count.
    reach = first.length + second.length - limits.min_insert
    for number in range(2):
        mate = second if number else first
        cycles = min(limits.averaged_cycles, mate.length) if limits.averaged_cycles else mate.length
        errors = _expected_errors(mate, number == 1, cycles, settings)
        if _average_quality(errors, cycles) < float32(limits.min_average_quality):
            return False
        if limits.max_expected_errors > 0 and uses_qualities(pair, settings):
            cycles = min(reach, mate.length) if reach > 0 else mate.length
            if _expected_errors(mate, number == 0, cycles, settings) > float32(limits.max_expected_errors):
                return False
    return True


@inline
def _expected_errors(mate: Mate, from_right: bool, count: int, settings: Settings) -> float:
    """In so many bases at one end. An N adds nothing."""
    errors = float32(0)
    for step in range(count):
        at = mate.length - 1 - step if from_right else step
        if is_known(mate.bases[at]):
            errors += tables_of(settings).errors[mate.qualities[at]]
    return errors


@inline
def _average_quality(errors: float, cycles: int) -> float:
    """The quality of the average error rate, not the average of the qualities."""
    if not cycles:
        return 0.0
    return -10 * math.log10(float64(errors / float32(cycles))) if errors else _QUALITY_OF_NO_ERRORS


@inline
def least_overlap(pair: Pair, settings: Settings) -> int:
    parameters, first, second = parameters_of(settings), pair.first, pair.second
    if not parameters.entropy:
        return parameters.min_overlap
    score = parameters.min_entropy
    least = max(parameters.min_overlap, _bases_to_score(first, True, score), _bases_to_score(second, False, score))
    if not is_loose(settings):
        return least
    least = max(least, _bases_to_score(first, False, score), _bases_to_score(second, True, score))
    errors = _error_rate(first, tables_of(settings)) + _error_rate(second, tables_of(settings))
    return int(float32(least) + float32(least) * min(float32(0.04), errors) * float32(4))


@kernel
def _bases_to_score(mate: Mate, from_right: bool, wanted: int) -> int:
    """How far in from one end the distinct 3-mers reach the score."""
    seen = seen_twice = score = triplet = known = 0
    for step in range(mate.length):
        base = mate.bases[mate.length - 1 - step if from_right else step]
        known = known + 1 if not mate.unknowns or is_known(base) else 0
        triplet = (triplet << 2 | base_number(base)) & 63
        if known >= 3:
            once, twice = seen >> triplet & 1, seen_twice >> triplet & 1
            score += (1 - once) * _FIRST_SIGHTING + (once - twice) * _SECOND_SIGHTING
            seen, seen_twice = seen | 1 << triplet, seen_twice | once << triplet
            if score >= wanted:
                return step
    return mate.length + 1


@kernel
def _error_rate(mate: Mate, tables: Tables) -> float:
    errors = float32(0)
    if mate.record.qualities >= 0:
        for at in range(mate.length):
            if mate.bases[at] != N:
                errors += tables.errors[mate.qualities[at]]
    return errors / float32(max(mate.length, 1))
