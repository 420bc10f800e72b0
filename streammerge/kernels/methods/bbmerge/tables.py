"""What the parts of `bbmerge` share. Sums are single-precision and in column order, as rounding decides near-ties."""

import math
from ctypes import Structure, c_float

from numba import float32

from streammerge.kernels.overlaps import differences, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, overlay
from streammerge.kernels.toolkit.vectors import first_bits, lowest_bit, without_lowest_bit
from streammerge.layout.codes import QUALITIES
from streammerge.layout.structures import Pair, Settings
from streammerge.methods import BBMERGE_PRESETS, layout_of

COLUMN_WEIGHT = 0.95
BY_WEIGHT = -1.0
_SUMMED_COLUMNS = 4096
_STRICT, _LOOSE = list(BBMERGE_PRESETS).index("strict"), list(BBMERGE_PRESETS).index("loose")


class Tables(Structure):
    _fields_ = [
        ("errors", c_float * QUALITIES),
        ("weights", c_float * QUALITIES),  # the chance that a base is right, to three decimals
        ("sureness", c_float * QUALITIES),  # and to four
        ("likelihoods", c_float * 2 * QUALITIES * QUALITIES),  # of a [match, mismatch], against the likelier of them
        ("column_sums", c_float * _SUMMED_COLUMNS),
    ]


_as_parameters = overlay(layout_of("bbmerge"), Settings.parameters)
_as_tables = overlay(Tables, Settings.tables)


@inline
def parameters_of(settings: Settings) -> Pointer:
    return _as_parameters(settings.parameters)


@inline
def tables_of(settings: Settings) -> Tables:
    return _as_tables(settings.tables)


@inline
def is_strict(settings: Settings) -> bool:
    return parameters_of(settings).preset <= _STRICT


@inline
def is_loose(settings: Settings) -> bool:
    return parameters_of(settings).preset >= _LOOSE


@inline
def uses_qualities(pair: Pair, settings: Settings) -> bool:
    return parameters_of(settings).use_quality != 0 and pair.first.record.qualities >= 0


@inline
def weight_of_columns(columns: int, tables: Tables) -> float:
    return tables.column_sums[columns] if columns < _SUMMED_COLUMNS else float32(COLUMN_WEIGHT * columns)


@inline
def sum_columns(pair: Pair, length: int, differing: bool, limit: float, threshold: float, tables: Tables) -> float:
    """Add up the columns that differ, or those that agree, until the limit is passed.

    A column counts as one if its weight is above the threshold, or, given BY_WEIGHT, as its weight. An N has none.
    """
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    qualities, other_qualities = first.qualities + in_first, second.qualities + in_second
    total = float32(0)
    for at in vector_starts(columns):
        chosen = differences(first, in_first + at, second, in_second + at, columns - at)
        if not differing:
            chosen ^= first_bits(columns - at)
        while chosen:
            column = at + lowest_bit(chosen)
            chosen = without_lowest_bit(chosen)
            weight = tables.weights[qualities[column]] * tables.weights[other_qualities[column]]
            total += weight if threshold == BY_WEIGHT else float32(weight > threshold)
            if total > limit:
                return total
    return total


@kernel
def tabulate(settings: Settings) -> None:
    tables = tables_of(settings)
    for quality in range(QUALITIES):
        error = settings.filters.error_of_quality[quality]
        tables.errors[quality] = error
        tables.weights[quality] = math.floor(1000 * (1 - error) + 0.5) / 1000
        tables.sureness[quality] = min(math.floor(10_000 * (1 - error) + 0.5) / 10_000, 0.9999)
    for first in range(QUALITIES):
        for second in range(QUALITIES):
            both_right = tables.sureness[first] * tables.sureness[second]
            match = both_right + (float32(1) - both_right) * float32(0.25)
            mismatch = float32(1) - match
            tables.likelihoods[first][second][0] = match / max(match, mismatch)
            tables.likelihoods[first][second][1] = mismatch / max(match, mismatch)
    tables.column_sums[0] = 0.0
    for columns in range(1, _SUMMED_COLUMNS):
        tables.column_sums[columns] = tables.column_sums[columns - 1] + float32(COLUMN_WEIGHT)
