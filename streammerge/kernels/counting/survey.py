"""Counts what a pair shows about the run: its bases, where its mates disagree, and its adapters."""

from ctypes import sizeof

from streammerge.kernels.conflicts import weigh_conflicts
from streammerge.kernels.counting.read_quality import count_input_quality
from streammerge.kernels.error_model import called_base, context_of, describe_base
from streammerge.kernels.flagged_qualities import flatness_of
from streammerge.kernels.groups import group_of, only
from streammerge.kernels.mates import A, C, G, T, base_number, is_known
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import as_bytes, viewer
from streammerge.kernels.toolkit.vectors import bits, fill_bytes, first_bits, load64, popcount
from streammerge.layout.codes import QUALITY_BINS, QUALITY_STEP
from streammerge.layout.counts import SHARE_UNIT, SURVEY_CYCLES, SURVEY_OVERHANG, ErrorCounts, SurveyCounts
from streammerge.layout.structures import Block, Pair, Settings
from streammerge.outcomes import Outcome

_as_survey, _SURVEY_BYTES = viewer(SurveyCounts), sizeof(SurveyCounts)
_SAMPLED_COLUMNS = 8  # one in so many stands for the bases that could have been wrong


@inline
def begin_survey(block: Block, pair: Pair, settings: Settings) -> None:
    """Set `pair.survey` if the pair is in the sample, and count its bases."""
    if pair.number < settings.survey_all_before or pair.number % settings.survey_every == 0:
        pair.survey = _as_survey(as_bytes(block) + block.survey_at)
        if not block.surveyed:
            fill_bytes(as_bytes(pair.survey), 0, _SURVEY_BYTES)
            block.surveyed = 1
        _survey_bases(pair, pair.survey)
        count_input_quality(pair, settings)


@kernel
def survey_judged(pair: Pair, outcome: int, settings: Settings) -> None:
    if outcome == Outcome.OVERLAPPED:
        _survey_overlap(pair, pair.survey)
        if settings.learning:
            _survey_errors(pair, pair.survey.errors, settings)
    if outcome == Outcome.OVERLAPPED or outcome == Outcome.ADAPTER_DIMER:
        _survey_overhangs(pair, pair.survey)


@kernel
def _survey_bases(pair: Pair, survey: SurveyCounts) -> None:
    survey.pairs += 1
    for number in range(2):
        mate = pair.second if number else pair.first
        for at in vector_starts(mate.length):
            bases, inside = load64(mate.bases + at), first_bits(mate.length - at)
            for base in (A, C, G, T):
                as_read = 3 - base_number(base) if number else base_number(base)
                survey.bases[as_read] += popcount(bits(bases == base) & inside)


@kernel
def _survey_overlap(pair: Pair, survey: SurveyCounts) -> None:
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    for column in range(columns):
        base, other = first.bases[in_first + column], second.bases[in_second + column]
        cycle, other_cycle = in_first + column, second.length - 1 - in_second - column
        was_read = cycle < first.record.length and other_cycle < second.record.length  # not added by extension
        if was_read and is_known(base) and is_known(other):
            quality, other_quality = first.qualities[in_first + column], second.qualities[in_second + column]
            cycle, other_cycle = min(cycle, SURVEY_CYCLES - 1), min(other_cycle, SURVEY_CYCLES - 1)
            survey.quality_compared[quality][other_quality] += 1
            survey.cycle_compared[0][cycle] += 1
            survey.cycle_compared[1][other_cycle] += 1
            if base != other:
                survey.quality_differed[quality][other_quality] += 1
                survey.cycle_differed[0][cycle] += 1
                survey.cycle_differed[1][other_cycle] += 1


@kernel
def _survey_overhangs(pair: Pair, survey: SurveyCounts) -> None:
    for number in range(2):
        mate = pair.second if number else pair.first
        for position in range(min(min(mate.length, mate.record.length) - pair.length, SURVEY_OVERHANG)):
            cycle = pair.length + position
            base = mate.bases[mate.length - 1 - cycle if number else cycle]
            if is_known(base):
                survey.overhang_bases[number][position][3 - base_number(base) if number else base_number(base)] += 1


@kernel
def _survey_errors(pair: Pair, counts: ErrorCounts, settings: Settings) -> None:
    """Share each conflict between the mates by the present error model, for the next one to be fitted to."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    conflicts, count = weigh_conflicts(group_of(pair), only(pair), settings.calling.errors)
    flatness = flatness_of(pair)
    for number in range(2):
        mate, other = (second, first) if number else (first, second)
        start, other_start = (in_second, in_first) if number else (in_first, in_second)
        is_second, flat = number == 1, flatness[1] if number else flatness[0]
        for column in range(pair.number % _SAMPLED_COLUMNS, columns, _SAMPLED_COLUMNS):
            if _is_informative(pair, in_first + column, in_second + column):
                quality, kind, cycle, neighbourhood = describe_base(mate, is_second, start + column, flat)
                nominal = int(SHARE_UNIT * _SAMPLED_COLUMNS * settings.filters.error_of_quality[quality])
                counts.nominal[number][_quality_bin(quality)][cycle][neighbourhood] += nominal
                counts.contexts[number][kind][
                    context_of(mate, is_second, start + column, mate.bases[start + column])
                ] += 1
        for each in range(count):
            conflict = conflicts[each]
            if _is_informative(pair, in_first + conflict.column, in_second + conflict.column):
                at, true_base = start + conflict.column, other.bases[other_start + conflict.column]
                quality, kind, cycle, neighbourhood = describe_base(mate, is_second, at, flat)
                share = int(SHARE_UNIT * conflict.rates[number] / (conflict.rates[0] + conflict.rates[1]))
                counts.by_quality[number][_quality_bin(quality)] += share
                counts.by_cycle[number][kind][cycle] += share
                counts.by_neighbourhood[number][neighbourhood] += share
                context = context_of(mate, is_second, at, true_base)
                counts.by_context[number][kind][context][called_base(mate, is_second, at)] += share


@inline
def _is_informative(pair: Pair, in_first: int, in_second: int) -> bool:
    """Whether a column tells of the mates' errors. A poly-G tail has been given quality 0, and does not."""
    first, second = pair.first, pair.second
    are_known = is_known(first.bases[in_first]) and is_known(second.bases[in_second])
    return are_known and min(first.qualities[in_first], second.qualities[in_second]) > 0


@inline
def _quality_bin(quality: int) -> int:
    return min(quality // QUALITY_STEP, QUALITY_BINS - 1)
