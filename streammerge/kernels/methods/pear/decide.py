"""Takes the overlap with the best score, if it passes a statistical test (Zhang et al. 2014)."""

from streammerge.kernels.consensus import merge_pairs
from streammerge.kernels.groups import group_of, only
from streammerge.kernels.mates import is_known, lowest_quality
from streammerge.kernels.methods.pear.scores import (
    LONGEST_MINIMUM,
    Tables,
    column_score,
    score_overlap,
    tabulate_cutoffs,
    tabulate_scores,
)
from streammerge.kernels.overlaps import count_every_length, overlap_of
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_floats, overlay
from streammerge.kernels.toolkit.vectors import (
    bits,
    first_bits,
    load8,
    lowest_bit,
    store,
    to_floats,
    without_lowest_bit,
)
from streammerge.kernels.windows import keep_cycles
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.methods import layout_of
from streammerge.outcomes import Outcome

_as_parameters = overlay(layout_of("pear"), Settings.parameters)
_as_tables = overlay(Tables, Settings.tables)
_ROUNDING = 0.1  # more than a bound in single precision can be out by, for the longest reads


@entry(Settings)
def prepare(settings: Settings) -> int:
    parameters, tables = _as_parameters(settings.parameters), _as_tables(settings.tables)
    settings.reading.trusted_quality = 0
    tabulate_scores(tables, settings, parameters.score)
    tabulate_cutoffs(tables.cutoffs, parameters.p_value, tables.chance_agreement, tables.workspace)
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    parameters, tables = _as_parameters(settings.parameters), _as_tables(settings.tables)
    pair.length, expected_score = _best_overlap(pair, parameters.score, tables)
    outcome = _test(pair, expected_score, settings) if pair.length > 0 else Outcome.NO_OVERLAP.value
    return outcome if outcome == Outcome.OVERLAPPED else _sift_unmerged(pair, outcome, settings)


@inline
def _best_overlap(pair: Pair, kind: int, tables: Tables) -> tuple[int, float]:
    """The length with the highest score above zero, the longer of equals, and its OES."""
    both = pair.first.length + pair.second.length
    bounds, likeliest = _bound_scores(pair, kind, tables)
    if likeliest < 0:
        return -1, 0.0
    best_length = likeliest
    best, best_expected = score_overlap(pair, likeliest, kind, tables)
    for start in range(1, both, 8):
        rivals = bits(load8(bounds + start) >= max(best, 0.0) - _ROUNDING) & first_bits(both - start)
        while rivals:
            length = start + lowest_bit(rivals)
            rivals = without_lowest_bit(rivals)
            if length != likeliest:
                score, expected = score_overlap(pair, length, kind, tables)
                if score > best or (score == best and length > best_length):
                    best_length, best, best_expected = length, score, expected
    return best_length if best > 0 else -1, best_expected


@inline
def _bound_scores(pair: Pair, kind: int, tables: Tables) -> tuple[Pointer, int]:
    """The most that each length can score, and the length whose bound is highest, if any is above zero."""
    first, second = pair.first, pair.second
    compared, differing = count_every_length(pair)
    mismatch = tables.best_mismatch[min(lowest_quality(first), lowest_quality(second))]
    unknown = max(column_score(tables.chance_agreement, False, kind), 0.0) * (first.unknowns + second.unknowns)
    bounds, both = as_floats(compared), first.length + second.length
    highest, likeliest = -_ROUNDING, -1
    for start in range(1, both, 8):
        eight = to_floats(load8(compared + start)) + to_floats(load8(differing + start)) * (mismatch - 1) + unknown
        store(bounds + start, eight)
        if bits(eight > highest):
            for length in range(start, min(start + 8, both)):
                if bounds[length] > highest:
                    highest, likeliest = bounds[length], length
    return bounds, likeliest


@inline
def _test(pair: Pair, expected_score: float, settings: Settings) -> int:
    """Only the best overlap is tested: if it fails, the next best is not tried."""
    parameters, tables = _as_parameters(settings.parameters), _as_tables(settings.tables)
    columns = overlap_of(pair.first, pair.second, pair.length)[2]
    tested = parameters.min_overlap if parameters.test == 1 else _overlap_as_tested(pair, columns)
    if parameters.p_value < 1 and expected_score <= tables.cutoffs[min(tested, LONGEST_MINIMUM)]:
        return Outcome.WEAK_OVERLAP.value if columns >= parameters.min_overlap else Outcome.NO_OVERLAP.value
    if columns < parameters.min_overlap:
        return Outcome.SHORT_OVERLAP.value
    if pair.length < parameters.min_insert or 0 < parameters.max_insert < pair.length:
        return Outcome.LENGTH_OUT_OF_RANGE.value
    may_hold_n = pair.first.unknowns | pair.second.unknowns | settings.calling.n_at_conflicts
    if parameters.max_n_fraction < 1 and may_hold_n and _merged_n_fraction(pair, settings) > parameters.max_n_fraction:
        return Outcome.WEAK_OVERLAP.value
    return Outcome.OVERLAPPED.value


@inline
def _overlap_as_tested(pair: Pair, columns: int) -> int:
    """Where one mate lies within the other, PEAR tests with the stretch beyond it, not with the overlap."""
    shorter, longer = min(pair.first.length, pair.second.length), max(pair.first.length, pair.second.length)
    return pair.length - shorter if shorter <= pair.length < longer else columns


@kernel
def _merged_n_fraction(pair: Pair, settings: Settings) -> float:
    merge_pairs(group_of(pair), only(pair), settings)
    unknowns = 0
    for at in range(pair.merged_length):
        unknowns += not is_known(pair.merged_bases[at])
    return unknowns / pair.merged_length


@kernel
def _sift_unmerged(pair: Pair, outcome: int, settings: Settings) -> int:
    """Trim the mates, and discard the pair if either is then too short. If R1 is, R2 is not trimmed."""
    if not settings.writes_merged:
        return outcome
    parameters = _as_parameters(settings.parameters)
    for number in range(2):
        mate = pair.second if number else pair.first
        cycles = _good_cycles(mate, number == 1, parameters.trim_quality) if parameters.trim_quality else mate.length
        if cycles < mate.length:
            keep_cycles(mate, cycles, settings.reading)
            pair.length = -1  # the rejected overlap may have been cut away
        if mate.length < parameters.min_trimmed_length:
            return Outcome.TOO_SHORT.value
        if mate.length and mate.unknowns / mate.length >= parameters.max_n_fraction:
            return Outcome.TOO_MANY_N.value
    return outcome


@inline
def _good_cycles(mate: Mate, backwards: bool, threshold: int) -> int:
    """Up to and with the first of two neighbours that are both below the threshold."""
    was_poor = False
    for cycle in range(mate.length):
        is_poor = mate.qualities[mate.length - 1 - cycle if backwards else cycle] < threshold
        if was_poor and is_poor:
            return cycle
        was_poor = is_poor
    return mate.length
