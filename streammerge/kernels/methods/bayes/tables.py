"""The constants of the `bayes` model, and the tables that are worked out from them once a run."""

import math
from ctypes import Structure, c_double, c_float, c_int16, c_int32, c_int64

from streammerge.kernels.mates import HIGH_BIT, LOW_BIT, is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import constants, overlay
from streammerge.kernels.toolkit.vectors import Vector, int32s_of, load8, to_int32s
from streammerge.layout.codes import ADAPTER_BASES, MAX_KITS, QUALITIES
from streammerge.layout.structures import Settings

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
GREATEST_PERIODICITY = 24
NOISY_MISMATCHES = 5

GOOD_QUALITY = 20
CLEAR_MISMATCHES, CLEAR_MATCHES = 8, 256
CLEAR_ODDS = 20.0  # nats against chance, whatever the composition


class Tables(Structure):
    _fields_ = [
        ("column_odds", c_int16 * 8 * (2 * QUALITIES * QUALITIES)),  # logs, by `column_key` and then explanation
        ("least_evidence", c_float * CLEAR_MATCHES * CLEAR_MISMATCHES),  # [mismatches][good matches]
        ("least_of_good_match", c_double),  # log odds by the first explanation
        ("least_of_mismatch", c_double),
        ("composition_odds", c_double * 2 * (GC_STEPS + 1)),  # logs, [the pair's GC][the base is G or C]
        ("adapter_odds", c_float * 2 * QUALITIES * 2),  # logs, [mate][quality][differs]
        ("kit_bases", c_int32 * MAX_KITS * ADAPTER_BASES * 2),  # [mate][position][kit], on the forward strand
        ("kits", c_int64),
        ("kit_low", c_int64 * MAX_KITS),  # the first mate's adapters as bit planes
        ("kit_high", c_int64 * MAX_KITS),
        ("kit_known", c_int64 * MAX_KITS),
    ]


as_tables = overlay(Tables, Settings.tables)


@inline
def noise_factor(mismatches: int) -> float:
    """Mismatches at poor qualities cost next to nothing, so a short overlap could be mostly mismatches and convince."""
    return 1 + (mismatches / NOISY_MISMATCHES) ** 6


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
    _tabulate_least_evidence(tables)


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
def _tabulate_least_evidence(tables: Tables) -> None:
    """A lower bound on the evidence for a clear overlap, from the worst that any qualities could make of the counts.

    Every other explanation is taken against the first, on which it can only lose at a match.
    """
    at_match = at_mismatch = least_match = least_mismatch = int32s_of(-(1 << 30))
    for first in range(QUALITIES):
        for second in range(QUALITIES):
            match = to_int32s(load8(tables.column_odds[column_key(first, second, 0)]))
            mismatch = to_int32s(load8(tables.column_odds[column_key(first, second, 1)]))
            at_mismatch, least_mismatch = max(at_mismatch, mismatch - mismatch[0]), max(least_mismatch, mismatch * -1)
            if min(first, second) >= GOOD_QUALITY:
                at_match, least_match = max(at_match, match - match[0]), max(least_match, match * -1)
    tables.least_of_good_match, tables.least_of_mismatch = -least_match[0] / LOG_UNIT, -least_mismatch[0] / LOG_UNIT
    for mismatches in range(CLEAR_MISMATCHES):
        for matches in range(1, CLEAR_MATCHES):
            repeat = 0.0
            for explanation in range(EXPECTED_MISMATCHES):
                repeat += in_repeat()[explanation] * math.exp(
                    (mismatches * at_mismatch[explanation] + matches * at_match[explanation]) / LOG_UNIT
                )
            chance = math.exp(-CLEAR_ODDS) * noise_factor(mismatches)
            coincidence = repeat * (TYPICAL_REPEAT / matches) * (TYPICAL_REPEAT / matches) + chance
            tables.least_evidence[mismatches][matches] = in_sound_pair()[0] / (coincidence * GREATEST_PERIODICITY)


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
        low = high = known = 0
        for position in range(ADAPTER_BASES):
            base, other = adapters[swapped][position], settings.reading.complement[adapters[1 - swapped][position]]
            tables.kit_bases[0][position][kit] = base if is_known(base) else 0
            tables.kit_bases[1][position][kit] = other if is_known(other) else 0
            low |= int(base & LOW_BIT != 0) << position
            high |= int(base & HIGH_BIT != 0) << position
            known |= int(is_known(base)) << position
        tables.kit_low[kit], tables.kit_high[kit], tables.kit_known[kit] = low, high, known
