"""The constants of the `bayes` model, and the tables that are worked out from them once a run."""

import math
from ctypes import Structure, c_double, c_float, c_int16, c_int32, c_int64, c_uint8

from streammerge.kernels.mates import HIGH_BIT, LOW_BIT, is_known
from streammerge.kernels.seeds import hash_of_four
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import constants, overlay
from streammerge.kernels.toolkit.vectors import (
    Vector,
    floats_of,
    load8,
    store,
    to_floats,
    to_int32s,
    where,
    word_numbers,
)
from streammerge.layout.codes import ADAPTER_BASES, MAX_KITS, QUALITIES
from streammerge.layout.counts import PRIOR_LENGTHS
from streammerge.layout.structures import Settings

ODDS_OF_A_LENGTH = 0.01  # against no overlap, without a profile
ERROR_FLOOR = 0.0003  # no base is surer than this, whatever its quality says
RANDOM = 0.75  # the disagreement of unrelated bases
TRUSTED_QUALITY = 4
WORST_RATE = 0.6
ADAPTER_ERROR = 0.02

# Each column is scored under seven explanations at once, one to a vector element. The rate of disagreement is the
# qualities' own times `worse`, plus `apart`, the divergence of two copies of a repeat.
# fmt: off
worse =            constants(c_double, (1,    3,    1,    1,    1,      1,      30,     0))
apart =            constants(c_double, (0,    0,    0.02, 0.06, 0.15,   0.3,    0,      0))
in_sound_pair =    constants(c_float,  (0.75, 0.25, 0,    0,    0,      0,      0,      0))
in_failing_pair =  constants(c_float,  (0,    0,    1e-3, 3e-4, 3e-5,   1e-6,   1e-5,   0))
in_repeat =        constants(c_float,  (3e-8, 3e-8, 1e-7, 2e-7, 1.2e-6, 1.2e-6, 1.2e-7, 0))
in_tandem_repeat = constants(c_float,  (0.1,  0,    0.3,  0.3,  0.2,    0.1,    0,      0))
# fmt: on
SOMEWHAT_WORSE, FAR_APART, MUCH_WORSE = 1, 5, 6
EXPECTED_MISMATCHES = 7  # the element that is left over adds these up

LOG_UNIT = 4096  # the columns' table is in fixed point, so that sums are exact and the same on every CPU
GC_STEPS = 64
TYPICAL_REPEAT = 30  # columns; repeats get rarer with the square of their length
NOISY_MISMATCHES = 5

GOOD_QUALITY = 20
NO_COLUMN = 2 * QUALITIES * QUALITIES  # the key of a row of zeros
GOOD_MATCH, GOOD_MISMATCH, POOR_MISMATCH = range(3)  # kinds of column; a good one has two good qualities


class Tables(Structure):
    _fields_ = [
        ("column_odds", c_int16 * 8 * (NO_COLUMN + 1)),  # logs, by `column_key` and then explanation
        # For `bounds.py`. By the kind of column: the most that each explanation gains on the first, in nats.
        ("most_gain", c_float * 8 * 3),
        # In 256ths of a bit: the least that a good match and any mismatch give an adapter; the most a good mismatch.
        ("fit_limits", c_int32 * 3),
        ("kit_planes", c_int32 * MAX_KITS * 3 * 2),  # [mate][low, high, known], as they lie on the forward strand
        ("most_odds", c_double),  # that any length has beforehand
        ("seed_hashes", c_uint8 * 4 * MAX_KITS * 2),  # [mate][kit]: of each four of an adapter's first 16 bases
        ("composition_odds", c_double * 2 * (GC_STEPS + 1)),  # logs, [the pair's GC][the base is G or C]
        ("adapter_odds", c_float * 2 * QUALITIES * 2),  # logs, [mate][quality][differs]
        ("kit_bases", c_int32 * MAX_KITS * ADAPTER_BASES * 2),  # [mate][position][kit], on the forward strand
        ("kits", c_int64),
    ]


as_tables = overlay(Tables, Settings.tables)


@inline
def noise_factor(mismatches: int) -> float:
    """Mismatches at poor qualities cost next to nothing, so a short overlap could be mostly mismatches and convince."""
    square = (mismatches / NOISY_MISMATCHES) * (mismatches / NOISY_MISMATCHES)
    return 1 + square * (square * square)


@inline
def column_key(first_quality: Vector, second_quality: Vector, differs: Vector) -> Vector:
    return (first_quality * QUALITIES + second_quality) * 2 + differs


@kernel
def fill_tables(tables: Tables, settings: Settings) -> None:
    for first in range(QUALITIES):
        for second in range(QUALITIES):
            _tabulate_column(tables, first, second, _error(settings, 0, first), _error(settings, 1, second))
    for step in range(GC_STEPS + 1):
        share = min(max(step, 1), GC_STEPS - 1) / GC_STEPS
        tables.composition_odds[step][0] = math.log(2 * (1 - share))
        tables.composition_odds[step][1] = math.log(2 * share)
    _tabulate_adapters(tables, settings)
    _tabulate_bounds(tables, settings)


@kernel
def _error(settings: Settings, mate: int, quality: int) -> float:
    """Quality 0 carries no evidence, which lets it stand in for an N."""
    return min(settings.calling.error_rates[mate][quality] + ERROR_FLOOR, RANDOM) if quality else RANDOM


@inline
def _log_odds(rate: float, differs: int) -> float:
    """For one column, against unrelated sequence."""
    return math.log(4 * rate / 3 if differs else 4 * (1 - rate))


@kernel
def _tabulate_column(tables: Tables, first: int, second: int, e1: float, e2: float) -> None:
    expected = e1 + e2 - 4 * e1 * e2 / 3
    for differs in range(2):
        odds = tables.column_odds[column_key(first, second, differs)]
        for explanation in range(EXPECTED_MISMATCHES):
            rate = max(expected, min(worse()[explanation] * expected, WORST_RATE)) + apart()[explanation] * (
                1 - 4 * expected / 3
            )
            odds[explanation] = math.floor(LOG_UNIT * _log_odds(rate, differs) + 0.5)
        odds[EXPECTED_MISMATCHES] = math.floor(LOG_UNIT * expected + 0.5)


@kernel
def _tabulate_bounds(tables: Tables, settings: Settings) -> None:
    """Find the worst that any qualities could make of each kind of column.

    The element that is left over takes chance, with the likeliest composition, as one more explanation.
    """
    for kind in range(3):
        most = floats_of(-1e9)
        for first in range(QUALITIES):
            for second in range(QUALITIES):
                if (min(first, second) >= GOOD_QUALITY) == (kind != POOR_MISMATCH) or kind == GOOD_MISMATCH:
                    odds = to_floats(
                        to_int32s(load8(tables.column_odds[column_key(first, second, kind != GOOD_MATCH)]))
                    )
                    most = max(most, where(word_numbers() < EXPECTED_MISMATCHES, odds, 0.0) - odds[0])
        store(tables.most_gain[kind], most * (1 / LOG_UNIT))
    least_match, least_mismatch, most_mismatch = 1e9, 1e9, -1e9
    for mate in range(2):
        for quality in range(QUALITIES):
            match, mismatch = tables.adapter_odds[mate][quality][0], tables.adapter_odds[mate][quality][1]
            if quality >= GOOD_QUALITY:
                least_match, most_mismatch = min(least_match, match), max(most_mismatch, mismatch)
            least_mismatch = min(least_mismatch, mismatch)
    tables.fit_limits[0] = math.floor(256 * least_match / math.log(2))
    tables.fit_limits[1] = math.floor(256 * least_mismatch / math.log(2))
    tables.fit_limits[2] = math.ceil(256 * most_mismatch / math.log(2))
    tables.most_odds = max(ODDS_OF_A_LENGTH, settings.knowledge.most_expected_odds)
    for length in range(PRIOR_LENGTHS):
        tables.most_odds = max(tables.most_odds, settings.knowledge.length_odds[length])


@kernel
def _tabulate_adapters(tables: Tables, settings: Settings) -> None:
    for mate in range(2):
        for quality in range(QUALITIES):
            rate = min(_error(settings, mate, quality) + ADAPTER_ERROR, RANDOM)
            for differs in range(2):
                tables.adapter_odds[mate][quality][differs] = _log_odds(rate, differs)
    tables.kits = kits = settings.knowledge.vouching_kits
    for kit in range(MAX_KITS):
        # The room that is left takes the kits with their mates swapped, as some published runs have them.
        adapters, swapped = settings.knowledge.adapters[kit % kits], kit // kits % 2
        for position in range(ADAPTER_BASES):
            base, other = adapters[swapped][position], settings.reading.complement[adapters[1 - swapped][position]]
            tables.kit_bases[0][position][kit] = base if is_known(base) else 0
            tables.kit_bases[1][position][kit] = other if is_known(other) else 0
        for mate in range(2):
            _tabulate_planes(tables, mate, kit)
            for four in range(4):
                tables.seed_hashes[mate][kit][four] = hash_of_four(settings.knowledge.adapters[kit][mate] + 4 * four)


@inline
def _tabulate_planes(tables: Tables, mate: int, kit: int) -> None:
    low = high = known = 0
    for position in range(ADAPTER_BASES):
        base, place = tables.kit_bases[mate][position][kit], ADAPTER_BASES - 1 - position if mate else position
        low |= int(base & LOW_BIT != 0) << place
        high |= int(base & HIGH_BIT != 0) << place
        known |= int(base != 0) << place
    planes = tables.kit_planes[mate]
    planes[0][kit], planes[1][kit], planes[2][kit] = low, high, known
