"""Counts, in a sample of the pairs, the signs of each cause that `report/findings/diagnosis.py` can name."""

from streammerge.kernels.adapters import NOT_SEEN, find_adapter, fit_of_overhang
from streammerge.kernels.counting.read_quality import q30_bases_of
from streammerge.kernels.mates import UPPER_CASE, base_number, bases_as_read, cycles_of_quality, is_known
from streammerge.kernels.overlaps import SHORTEST_OVERLAP
from streammerge.kernels.poly_g import poly_g_start, poly_g_starts
from streammerge.kernels.seeds import NOT_FOUND, SEED, find_seed
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import (
    any_first_bits,
    bits,
    first_bits,
    first_difference,
    load64,
    popcount,
    store,
)
from streammerge.kernels.traits import is_unsure
from streammerge.layout.codes import ADAPTER_BASES, LONGEST_SHORT_OVERLAP, MATE_ADAPTERS
from streammerge.layout.counts import (
    READ_LENGTH_BINS,
    READ_LENGTH_STEP,
    SEQUENCE_CLASSES,
    START_CLASSES,
    EvidenceCounts,
)
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.outcomes import Outcome

_ALL_BEFORE, _EVERY = 20_000, 251  # the pairs that are looked at; a prime, so that a regular pattern cannot hide
ONE, TWO, G = b"12G"
_WINDOW, _SECOND_WINDOW = 12, 24  # bases of R1 that tell an amplicon; the second window lies beyond any UMI
_LEAST_SAME_STRAND = 20  # columns
_LONG_OVERHANG, _OVERHANG_WINDOW, _LEAST_FIT = 6, 10, 5  # bases
_FAILED_CYCLES, _USELESS_QUALITY = 20, 5
_SURE_DIFFERENCE = 12  # in score, between the two ways round in which a kit's adapters could lie
_QUALITY_RISE = 2  # from the mean of a read's first third to that of its last
_LONGER_THAN_A_TAG = 40  # bases
_HASH_FACTOR, _HASH_PRIME = 48_271, (1 << 31) - 1


@inline
def evidence_among(first: int, count: int) -> int:
    """List the pairs that are looked at, in a group that starts with this pair of the run."""
    return (any_first_bits(_ALL_BEFORE - first) | 1 << min(-first % _EVERY, 63)) & first_bits(count)


@kernel
def gather_evidence(pair: Pair, outcome: int, counts: EvidenceCounts, settings: Settings) -> None:
    first = pair.first
    counts.pairs += 1
    for mate in (first, pair.second):
        if mate.record.qualities >= 0:
            weight = 1 if pair.number < _ALL_BEFORE else _EVERY
            counts.scored_bases += weight * mate.record.length
            counts.q30_bases += weight * q30_bases_of(mate, settings.reading)
    counts.swapped_labels += _has_swapped_labels(pair)
    counts.copies += _is_copy(pair)
    counts.rising_qualities += _has_rising_qualities(first) and _has_rising_qualities(pair.second)
    if outcome == Outcome.OVERLAPPED:
        counts.leading_adapters += _has_leading_adapter(pair, settings)
        if not settings.trimming.keep_overhangs:
            _look_at_overhangs(pair, counts, settings)
    elif outcome == Outcome.JOINED or is_unsure(outcome):
        counts.unmerged += 1
        counts.bases += first.record.length + pair.second.record.length
        counts.same_strand += _overlaps_on_same_strand(pair)
        counts.failed_ends += _has_failed_end(first, False) or _has_failed_end(pair.second, True)
        for number in range(2):
            length = (pair.second if number else first).record.length
            counts.read_lengths[number][min(length // READ_LENGTH_STEP, READ_LENGTH_BINS - 1)] += 1
            if first.length >= number * _SECOND_WINDOW + _WINDOW:
                counts.starts[number][class_of(first.bases + number * _SECOND_WINDOW, _WINDOW, START_CLASSES)] += 1
        if outcome != Outcome.AMBIGUOUS:
            _look_for_short_overlap(pair, counts)


@inline
def class_of(bases: Pointer, count: int, classes: int) -> int:
    """A hash of a sequence."""
    digest = 0
    for at in range(count):
        digest = (digest + bases[at]) * _HASH_FACTOR % _HASH_PRIME
    return digest * classes // _HASH_PRIME


@inline
def _has_swapped_labels(pair: Pair) -> bool:
    """Whether the headers first differ in a mate number, as in /2 or " 2:N:0", and R1 has the 2."""
    first, second = pair.first, pair.second
    name, other = first.text + first.record.name, second.text + second.record.name
    length = min(first.record.name_length, second.record.name_length)
    at = first_difference(name, other, length)
    if not 0 < at < length or name[at] != TWO or other[at] != ONE:
        return False
    return not _is_digit(name[at - 1]) and (at + 1 == length or not _is_digit(name[at + 1]))


@inline
def _is_digit(symbol: int) -> bool:
    return ONE - 1 <= symbol <= ONE + 8


@inline
def _is_copy(pair: Pair) -> bool:
    """Whether R2 has the bases of R1. One of the two may have been trimmed since."""
    length = min(pair.first.record.length, pair.second.record.length)
    is_long = length >= _LEAST_SAME_STRAND
    return is_long and first_difference(bases_as_read(pair.first), bases_as_read(pair.second), length) == length


@kernel
def _has_rising_qualities(mate: Mate) -> bool:
    """Whether the read gets better along its length, as one that was reversed does."""
    record, third, rise = mate.record, mate.record.length // 3, 0
    symbols = mate.text + record.qualities
    for cycle in range(third if record.qualities >= 0 else 0):
        rise += symbols[record.length - 1 - cycle] - symbols[cycle]
    return rise > _QUALITY_RISE * third


@kernel
def _has_leading_adapter(pair: Pair, settings: Settings) -> bool:
    """Whether R1's bases before the overlap are the reverse complement of an adapter."""
    before, bases = min(pair.length - pair.second.length, ADAPTER_BASES), pair.first.bases
    start = pair.length - pair.second.length - 1
    for number in range(MATE_ADAPTERS if before >= _OVERHANG_WINDOW else 0):
        adapter, mismatches, position = settings.knowledge.mate_adapters[0][number], 0, 0
        while position < before and 10 * mismatches <= before:
            mismatches += settings.reading.complement[bases[start - position]] != adapter[position]
            position += 1
        if 10 * mismatches <= before:
            return True
    return False


@kernel
def _has_failed_end(mate: Mate, backwards: bool) -> bool:
    """Whether many cycles at the end are poly-G or useless. A read that is poor throughout does not count."""
    tails, useful = poly_g_start(mate), cycles_of_quality(mate, backwards, _USELESS_QUALITY)
    return tails <= mate.record.length - _FAILED_CYCLES or 0 < useful <= mate.length - _FAILED_CYCLES


@inline
def _overlaps_on_same_strand(pair: Pair) -> bool:
    """Whether the end of R1 matches R2 as it was read, in at least four fifths of the columns."""
    first, bases, length = pair.first, pair.merged_bases, pair.second.record.length
    for at in vector_starts(length):
        store(bases + at, load64(bases_as_read(pair.second) + at) & UPPER_CASE)
    for at in range(first.length - SEED, -1, -2 * SEED):
        place = find_seed(first.bases + at, bases, length)
        if place != NOT_FOUND:
            in_first, in_second = max(at - place, 0), max(place - at, 0)
            columns, matches = min(first.length - in_first, length - in_second), 0
            for start in vector_starts(columns):
                same = bits(load64(first.bases + (in_first + start)) == load64(bases + (in_second + start)))
                matches += popcount(same & first_bits(columns - start))
            if columns >= _LEAST_SAME_STRAND and 5 * matches >= 4 * columns:
                return True
        if first.length - at > 256:
            break
    return False


@inline
def _look_for_short_overlap(pair: Pair, counts: EvidenceCounts) -> None:
    first, second = pair.first, pair.second
    for columns in range(min(LONGEST_SHORT_OVERLAP, first.length, second.length), SHORTEST_OVERLAP - 1, -1):
        if first_difference(first.bases + (first.length - columns), second.bases, columns) == columns:
            counts.short_overlaps[class_of(second.bases, columns, SEQUENCE_CLASSES)] += 1
            return


@inline
def _look_at_overhangs(pair: Pair, counts: EvidenceCounts, settings: Settings) -> None:
    first, second, knowledge = pair.first, pair.second, settings.knowledge
    if not (_has_long_overhang(first, pair.length) or _has_long_overhang(second, pair.length)):
        return
    shown, usual, swapped = 0, 0.0, 0.0  # the most mates that show one kit, and the best score each way round
    for kit in range(knowledge.learnt_kits, knowledge.kits):
        for is_swapped in range(2):
            one, is_one = fit_of_overhang(first, pair.length, knowledge.adapters[kit][is_swapped], settings)
            other, is_other = fit_of_overhang(second, pair.length, knowledge.adapters[kit][1 - is_swapped], settings)
            is_one &= first.record.length - pair.length >= _LEAST_FIT
            is_other &= second.record.length - pair.length >= _LEAST_FIT
            shown = max(shown, int(is_one) + int(is_other))
            usual, swapped = (usual, max(swapped, one + other)) if is_swapped else (max(usual, one + other), swapped)
    is_late = shown < 2 and _has_late_adapter(pair, settings)
    counts.overhangs += 1
    counts.known_adapters += shown > 0 and not is_late
    are_long = min(first.record.length, second.record.length) - pair.length >= _LONGER_THAN_A_TAG
    counts.long_overhangs += are_long and not shown and not is_late
    counts.usual_adapters += shown > 0 and usual >= swapped + _SURE_DIFFERENCE
    counts.swapped_adapters += shown > 0 and swapped >= usual + _SURE_DIFFERENCE
    for number in range(2):
        mate = second if number else first
        for position in range(min(mate.record.length - pair.length, ADAPTER_BASES)):
            base = bases_as_read(mate)[pair.length + position] & UPPER_CASE
            if is_known(base):
                counts.overhang_bases[number][position][base_number(base)] += 1


@kernel
def _has_late_adapter(pair: Pair, settings: Settings) -> bool:
    """Whether other bases come before an adapter: a UMI, or what was clipped from the start of the other mate."""
    for side in range(2):
        start = find_adapter(
            pair, side, poly_g_starts(pair), pair.length, settings.knowledge.known_adapters[side], settings
        )
        if pair.length + _LEAST_FIT <= start < NOT_SEEN:
            return True
    return False


@inline
def _has_long_overhang(mate: Mate, length: int) -> bool:
    """Whether the overhang is long enough to be judged, and neither poly-G nor masked."""
    bases, overhang = load64(bases_as_read(mate) + length) & UPPER_CASE, mate.record.length - length
    if overhang < _LONG_OVERHANG:
        return False
    return popcount(bits(is_known(bases) & (bases != G)) & first_bits(min(overhang, _OVERHANG_WINDOW))) > 1
