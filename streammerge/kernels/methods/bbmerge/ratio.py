"""BBMerge's ratio mode: the overlap with the lowest share of mismatches, if no other comes near it."""

from numba import float32

from streammerge.kernels.mates import N, lowest_quality
from streammerge.kernels.methods.bbmerge.tables import (
    BY_WEIGHT,
    COLUMN_WEIGHT,
    Tables,
    parameters_of,
    sum_columns,
    tables_of,
    uses_qualities,
    weight_of_columns,
)
from streammerge.kernels.overlaps import count_every_length, differences, lengths_within, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import bits, first_bits, load64, popcount
from streammerge.layout.structures import Pair, Settings
from streammerge.outcomes import Outcome

Counts = tuple[Pointer, Pointer]

_SHORTEST_RIVAL = 4
_FAILED = 2.0  # above any ratio


@inline
def ratio_mode(pair: Pair, least: int, settings: Settings) -> int:
    """Sets `pair.length`. `least` is the shortest overlap that the reads' entropy allows."""
    parameters, counts = parameters_of(settings), count_every_length(pair)
    shortest_rival = max(_SHORTEST_RIVAL, parameters.min_overlap0 - parameters.overlap_reduction)
    minima = shortest_rival, max(shortest_rival, least - parameters.overlap_reduction)
    if parameters.weighted and uses_qualities(pair, settings):
        outcome = _search(pair, counts, minima, True, settings)
        if outcome == Outcome.OVERLAPPED or not parameters.unweighted:
            return outcome
    return _search(pair, counts, minima, False, settings)


@inline
def _search(pair: Pair, counts: Counts, minima: tuple[int, int], weighted: bool, settings: Settings) -> int:
    weights = tables_of(settings).weights
    lightest = float32(COLUMN_WEIGHT)
    if weighted:
        lightest = weights[lowest_quality(pair.first)] * weights[lowest_quality(pair.second)]
    pair.length = -1
    ceiling = _lowest_ratio(pair, counts, minima, weighted, lightest, settings)
    if ceiling > float32(parameters_of(settings).max_ratio):
        return Outcome.NO_OVERLAP.value
    return _weigh_rivals(pair, counts, minima, weighted, lightest, ceiling, settings)


@inline
def _candidates(
    pair: Pair, counts: Counts, shortest: int, least_columns: int, rate: float, slack: float
) -> tuple[Pointer, int]:
    """The lengths that may have at most `slack` + `rate` mismatches a column, of known bases or not."""
    both, unknowns = pair.first.length + pair.second.length, pair.first.unknowns + pair.second.unknowns
    return lengths_within(pair, counts, shortest, both - least_columns, rate, slack + rate * unknowns, float(both))


@kernel
def _lowest_ratio(
    pair: Pair, counts: Counts, minima: tuple[int, int], weighted: bool, lightest: float, settings: Settings
) -> float:
    """The first pass, over the overlaps that are long enough to merge. It stops at one that is plainly good."""
    parameters, tables = parameters_of(settings), tables_of(settings)
    highest, offset = float32(parameters.max_ratio), float32(parameters.ratio_offset)
    lowest = highest + float32(0.0001)
    lengths, count = _candidates(pair, counts, parameters.min_insert, minima[1], float(lowest / lightest), 0.0)
    for candidate in range(count - 1, -1, -1):
        length = lengths[candidate]
        columns = float32(overlap_of(pair.first, pair.second, length)[2])
        bad = _weigh_mismatches(pair, length, counts, weighted, lowest * columns, tables)
        if bad > lowest * columns:
            continue
        good = _weigh_matches(pair, length, counts, weighted, tables)
        if _is_trap(good, bad, minima):
            return float32(_FAILED)
        ratio = (bad + offset) / columns
        if ratio < lowest:
            lowest = ratio
            if good >= minima[1] and ratio < highest * float32(0.5):
                break
    return lowest


@kernel
def _weigh_rivals(
    pair: Pair,
    counts: Counts,
    minima: tuple[int, int],
    weighted: bool,
    lightest: float,
    ceiling: float,
    settings: Settings,
) -> int:
    """The second pass, which takes in shorter overlaps and fragments."""
    parameters, tables = parameters_of(settings), tables_of(settings)
    margin, offset = float32(parameters.ratio_margin), float32(parameters.ratio_offset)
    near_perfect = (margin + offset) / float32(min(pair.first.length, pair.second.length))
    best = second = float32(1)
    ambiguous = False
    rate = 1.2 * ceiling * margin / lightest
    lengths, count = _candidates(pair, counts, parameters.min_insert0, minima[0], rate, 1.0 / lightest)
    for candidate in range(count - 1, -1, -1):
        length = lengths[candidate]
        columns = float32(overlap_of(pair.first, pair.second, length)[2])
        limit = float32(1.2) * (min(best, ceiling) * margin * columns) + float32(1)
        bad = _weigh_mismatches(pair, length, counts, weighted, limit, tables)
        ratio = (bad + offset) / columns
        if bad > limit or (bad > 0 and ratio >= best * margin):
            continue
        good = _weigh_matches(pair, length, counts, weighted, tables)
        if _is_trap(good, bad, minima):
            return Outcome.AMBIGUOUS.value
        if ratio < best * margin:
            ambiguous = ratio * margin >= best or good < minima[1]
            second = best if ratio < best else min(second, ratio)
            if ratio < best:
                best, pair.length = ratio, length
            if second < float32(parameters.min_second_ratio) or (ambiguous and best < near_perfect):
                return Outcome.AMBIGUOUS.value
    if ambiguous:
        return Outcome.AMBIGUOUS.value
    return Outcome.OVERLAPPED.value if best <= ceiling and pair.length > 0 else Outcome.NO_OVERLAP.value


@inline
def _is_trap(good: float, bad: float, minima: tuple[int, int]) -> bool:
    """A perfect overlap that is too short to merge, but too long to dismiss."""
    return bad == 0 and minima[0] < good < minima[1]


@inline
def _weigh_mismatches(pair: Pair, length: int, counts: Counts, weighted: bool, limit: float, tables: Tables) -> float:
    """A weight above the limit may be understated."""
    if weighted:
        return sum_columns(pair, length, True, limit, float32(BY_WEIGHT), tables)
    has_unknowns = pair.first.unknowns | pair.second.unknowns
    return weight_of_columns(count_symbols(pair, length)[1] if has_unknowns else counts[1][length], tables)


@inline
def _weigh_matches(pair: Pair, length: int, counts: Counts, weighted: bool, tables: Tables) -> float:
    if weighted:
        return sum_columns(pair, length, False, float32(length), float32(BY_WEIGHT), tables)
    has_unknowns = pair.first.unknowns | pair.second.unknowns
    matches = count_symbols(pair, length)[0] if has_unknowns else counts[0][length] - counts[1][length]
    return weight_of_columns(matches, tables)


@kernel
def count_symbols(pair: Pair, length: int) -> tuple[int, int]:
    """The equal and the unequal columns. An N is unequal to a base, and two count as neither."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    equal = unequal = 0
    for at in vector_starts(columns):
        differing = differences(first, in_first + at, second, in_second + at, columns - at)
        equal += popcount(bits(load64(first.bases + in_first + at) != N) & ~differing & first_bits(columns - at))
        unequal += popcount(differing)
    return equal, unequal
