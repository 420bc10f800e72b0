"""The pairs that BBMerge passes over without a try: `minlength`, `minavgquality` and `maxexpectederrors`."""

import math

from numba import float32, float64

from streammerge.kernels.mates import is_known
from streammerge.kernels.methods.bbmerge.tables import parameters_of, tables_of, uses_qualities
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.structures import Mate, Pair, Settings

_QUALITY_OF_NO_ERRORS = 60.0


@inline
def is_worth_trying(pair: Pair, settings: Settings) -> bool:
    screening = settings.reading.screening
    if max(pair.first.length, pair.second.length) < screening.min_length:
        return False
    has_limits = screening.min_average_quality > 0 or screening.max_expected_errors > 0
    return not has_limits or pair.first.record.qualities < 0 or _are_good_enough(pair, settings)


@kernel
def _are_good_enough(pair: Pair, settings: Settings) -> bool:
    screening, first, second = settings.reading.screening, pair.first, pair.second
    # Errors count only in the last cycles, as many as the longest overlap allowed. If none is, they all count.
    reach = first.length + second.length - parameters_of(settings).min_insert
    for number in range(2):
        mate = second if number else first
        cycles = min(screening.averaged_cycles, mate.length) if screening.averaged_cycles else mate.length
        errors = _expected_errors(mate, number == 1, cycles, settings)
        if _average_quality(errors, cycles) < screening.min_average_quality:
            return False
        if screening.max_expected_errors > 0 and uses_qualities(pair, settings):
            cycles = min(reach, mate.length) if reach > 0 else mate.length
            if _expected_errors(mate, number == 0, cycles, settings) > screening.max_expected_errors:
                return False
    return True


@inline
def _expected_errors(mate: Mate, from_right: bool, count: int, settings: Settings) -> float:
    """In so many bases at one end. An N adds nothing."""
    errors = float32(0)
    for step in range(count):
        at = mate.length - 1 - step if from_right else step
        if is_known(mate.bases[at]):
            errors += tables_of(settings).errors[mate.qualities[at]]
    return errors


@inline
def _average_quality(errors: float, cycles: int) -> float:
    """The quality of the average error rate, not the average of the qualities."""
    if not cycles:
        return 0.0
    return -10 * math.log10(float64(errors / float32(cycles))) if errors else _QUALITY_OF_NO_ERRORS
