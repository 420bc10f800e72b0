"""Bounds on the weights of a pair's candidates, from counts alone.

Most pairs have one clear overlap, and the bound decides them as the weight itself would. Each explanation is taken
against the first, on which it can gain only so much at a mismatch, and can only lose at a match.
"""

import math

from streammerge.kernels.groups import steady
from streammerge.kernels.methods.bayes.adapters import LATE_ADAPTERS, UNKNOWN_ADAPTERS, bound_fit, odds_of_fits
from streammerge.kernels.methods.bayes.ends import has_failed_end
from streammerge.kernels.methods.bayes.prior import prior
from streammerge.kernels.methods.bayes.screen import Notes
from streammerge.kernels.methods.bayes.tables import (
    EXPECTED_MISMATCHES,
    GOOD_MATCH,
    GOOD_MISMATCH,
    GOOD_QUALITY,
    POOR_MISMATCH,
    TYPICAL_REPEAT,
    Tables,
    in_repeat,
    in_sound_pair,
    in_tandem_repeat,
    noise_factor,
)
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.vectors import (
    any_first_bits,
    bits,
    exponentials,
    floats_of,
    load8,
    load64,
    popcount,
    power_of_two,
    sum_of,
    where,
    word_numbers,
)
from streammerge.layout.structures import Pair, Settings

_LOG_2 = math.log(2)
_ROUNDING = 1.01
# The most by which any explanation favours an overlap over a repeat, for each column squared. A failing pair at the
# poorest qualities comes to half of this.
_BEST_RATIO = 0.75 / 3e-8 * _ROUNDING / TYPICAL_REPEAT**2
_GREATEST_GAIN = 40.0  # nats; more would leave no bound worth having


@inline
def note_bound(pair: Pair, notes: Notes, tables: Tables, settings: Settings) -> None:
    """Note the parts that `convinces` needs. The bound is 0 if the overlap has unknown bases or a failed end."""
    first, second, length = pair.first, pair.second, notes.top.length
    in_first, in_second, columns = overlap_of(first, second, length)
    mismatches = good_mismatches = good_columns = 0
    for at in vector_starts(steady(columns, first)):
        inside = any_first_bits(columns - at)
        differing = bits(load64(first.bases + in_first + at) != load64(second.bases + in_second + at)) & inside
        worse = min(load64(first.qualities + in_first + at), load64(second.qualities + in_second + at))
        good = bits(worse >= GOOD_QUALITY) & inside
        mismatches += popcount(differing)
        good_mismatches += popcount(differing & good)
        good_columns += popcount(good)
    good_matches = max(good_columns - good_mismatches - 2, 0)  # the last cycles may be among them
    gains = (
        load8(tables.most_gain[GOOD_MATCH]) * good_matches + load8(tables.most_gain[GOOD_MISMATCH]) * good_mismatches
    )
    gains += load8(tables.most_gain[POOR_MISMATCH]) * (mismatches - good_mismatches)
    gains += where(word_numbers() == EXPECTED_MISMATCHES, floats_of(_LOG_2 * columns), 0.0)
    odds = exponentials(min(gains, _GREATEST_GAIN) - _GREATEST_GAIN) * math.exp(_GREATEST_GAIN)
    is_unclear = (bits(gains > _GREATEST_GAIN) | first.unknowns | second.unknowns != 0) | has_failed_end(pair, length)
    shortness = TYPICAL_REPEAT / max(columns, 1)
    overhangs = 1 - (1 - UNKNOWN_ADAPTERS) * int(length < max(first.length, second.length))
    scale = prior(pair, length, settings.knowledge) * overhangs * (in_sound_pair()[0] / _ROUNDING)
    notes.bound[0] = scale * int(not (is_unclear | (columns <= 0)))
    notes.bound[1] = sum_of(odds * load8(in_repeat())) * shortness * shortness
    notes.bound[2] = odds[EXPECTED_MISMATCHES] * noise_factor(mismatches)
    notes.bound[3] = sum_of(odds * load8(in_tandem_repeat()))


@inline
def convinces(
    notes: Notes, repeat_factor: float, periodic: float, slipping: float, others: float, share: float
) -> bool:
    """Whether the top surely has this share of all the weight, if its periodicity and slipping are at most these."""
    scale, repeat, chance, tandem = notes.bound[0], notes.bound[1], notes.bound[2], notes.bound[3]
    return scale * (1 - share) > share * others * (periodic * (repeat * repeat_factor + chance) + tandem * slipping)


@inline
def credit_adapters(pair: Pair, notes: Notes, tables: Tables) -> None:
    """Raise the bound of a fragment that is shorter than a read, by the least that its overhangs vouch for it."""
    first, second = (
        bound_fit(pair, 0, notes.top.length, False, tables),
        bound_fit(pair, 1, notes.top.length, False, tables),
    )
    notes.bound[0] *= odds_of_fits(power_of_two(first), power_of_two(second)) / UNKNOWN_ADAPTERS


@inline
def most_weight(pair: Pair, length: int, tables: Tables) -> float:
    """At least the weight of a length, whatever the bases of its overlap."""
    columns = max(overlap_of(pair.first, pair.second, length)[2], 1)
    first, second = bound_fit(pair, 0, length, True, tables), bound_fit(pair, 1, length, True, tables)
    adapters = max(odds_of_fits(power_of_two(first), power_of_two(second)), LATE_ADAPTERS)
    return tables.most_odds * _BEST_RATIO * columns * columns * adapters
