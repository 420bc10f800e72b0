"""What BBMerge asks of an overlap once it has been found."""

from ctypes import c_uint8

from numba import float32

from streammerge.kernels.mates import N
from streammerge.kernels.methods.bbmerge.tables import Tables, is_strict, parameters_of, tables_of, uses_qualities
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.layout.codes import LISTED_ADAPTERS, LISTED_BASES, Outcome
from streammerge.layout.structures import Mate, Pair, Settings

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
