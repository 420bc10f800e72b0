"""Looks a base up in the error model: by its quality, its cycle, the qualities around it and the base before it."""

from ctypes import c_uint8

from streammerge.kernels.flagged_qualities import UNKNOWN_QUALITY, is_in_q2_tail
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import as_int64s, constants
from streammerge.kernels.toolkit.vectors import first_bits, pick, sum_of_bytes
from streammerge.layout.codes import (
    CYCLE_STEP,
    FLAT_NEIGHBOURHOOD,
    LAST_CYCLE,
    LEAST_GOOD_QUALITY,
    LOW_FLAT_QUALITIES,
    LOWEST_NEIGHBOURHOOD,
    QUALITIES,
    QUALITY_STEP,
    BaseKind,
)
from streammerge.layout.structures import ErrorTables, Mate

_NEIGHBOURS = 4  # on each side
_CYCLE_BITS = CYCLE_STEP.bit_length() - 1
_STEPS = [total // (9 * QUALITY_STEP) - LOWEST_NEIGHBOURHOOD // QUALITY_STEP for total in range(9 * QUALITIES)]
_neighbourhood_of_nine = constants(c_uint8, [min(max(steps, 0), FLAT_NEIGHBOURHOOD - 1) for steps in _STEPS])  # by sum
# `base_number`, and that of the complement, by a base's lowest three bits.
_numbers, _complement_numbers = (
    constants(c_uint8, (0, 0, 1, 1, 3, 3, 2, 2)),
    constants(c_uint8, (3, 3, 2, 2, 0, 0, 1, 1)),
)
_FLAT_QUALITY = 17  # a read that passed as a whole is only about three times as good as one that failed


@inline
def error_rate(mate: Mate, backwards: bool, at: int, true_base: int, flat: bool, tables: ErrorTables) -> float:
    """How often a base like this one is wrong, and wrong in this way. It is a weight, and may exceed 1."""
    number = int(backwards)
    quality, kind, cycle, neighbourhood = describe_base(mate, backwards, at, flat)
    in_place = tables.by_cycle[number][kind][cycle] * tables.by_neighbourhood[number][neighbourhood]
    in_context = tables.by_context[kind][context_of(mate, backwards, at, true_base)][called_base(mate, backwards, at)]
    return tables.by_quality[number][quality] * in_place * in_context


@inline
def describe_base(mate: Mate, backwards: bool, at: int, flat: bool) -> tuple[int, int, int, int]:
    """The quality to go by, the base's kind, its cycle's bin, and its neighbourhood."""
    quality, cycle = mate.qualities[at], mate.length - 1 - at if backwards else at
    cycle_bin = pick(cycle == mate.record.length - 1, LAST_CYCLE, min(cycle >> _CYCLE_BITS, LAST_CYCLE - 1))
    if (flat and quality) or is_in_q2_tail(mate, backwards, at):  # a poly-G tail has been given quality 0
        quality = UNKNOWN_QUALITY if quality < LOW_FLAT_QUALITIES else min(quality, _FLAT_QUALITY)
        return quality, BaseKind.FLAT.value, cycle_bin, FLAT_NEIGHBOURHOOD
    kind = pick(quality >= LEAST_GOOD_QUALITY, BaseKind.GOOD.value, BaseKind.POOR.value)
    return quality, kind, cycle_bin, _neighbourhood(mate, at)


@inline
def _neighbourhood(mate: Mate, at: int) -> int:
    if _NEIGHBOURS <= at < mate.length - _NEIGHBOURS:
        total = sum_of_bytes(as_int64s(mate.qualities + (at - _NEIGHBOURS))[0]) + mate.qualities[at + _NEIGHBOURS]
        return _neighbourhood_of_nine()[total]
    start, end = max(at - _NEIGHBOURS, 0), min(at + _NEIGHBOURS + 1, mate.length)
    total = sum_of_bytes(as_int64s(mate.qualities + start)[0] & first_bits(8 * (end - start)))
    return _neighbourhood_of_nine()[9 * total // (end - start)]


@inline
def context_of(mate: Mate, backwards: bool, at: int, true_base: int) -> int:
    """The previous cycle's base and the true one, as the sequencer read them. The first cycle follows itself."""
    before = min(at + 1, mate.length - 1) if backwards else max(at - 1, 0)
    return 4 * _as_read(mate.bases[before], backwards) + _as_read(true_base, backwards)


@inline
def called_base(mate: Mate, backwards: bool, at: int) -> int:
    return _as_read(mate.bases[at], backwards)


@inline
def _as_read(base: int, backwards: bool) -> int:
    return _complement_numbers()[base & 7] if backwards else _numbers()[base & 7]
