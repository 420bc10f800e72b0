"""Discards pairs by the length, the Ns, the qualities and the mismatches of what would be written."""

from streammerge.kernels.mates import is_known
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.traits import has_known_length, is_aligned, is_discarded, is_merged
from streammerge.layout.codes import MAX_QUALITY
from streammerge.layout.structures import FRAGMENT_ROOM, Filters, Pair, Settings
from streammerge.outcomes import Outcome


@inline
def has_filters(filters: Filters) -> bool:
    limits_length = filters.min_length > 0 or filters.max_length < FRAGMENT_ROOM
    return limits_length or _judges_content(filters)


@inline
def _judges_content(filters: Filters) -> bool:
    limits_errors = filters.max_expected_errors >= 0 or filters.max_expected_error_rate >= 0
    return limits_errors or filters.max_n >= 0 or filters.max_mismatches >= 0 or filters.min_quality > 0


@inline
def apply_filters(pair: Pair, outcome: int, settings: Settings) -> int:
    """The pair's final outcome. Mates that are trimmed go by their fragment's length, where that is known."""
    filters = settings.filters
    if is_merged(outcome) and settings.calls_bases:
        outcome = _filter_length(pair.merged_length, outcome, settings)
        return _filter_content(pair, outcome, settings) if _judges_content(filters) and is_merged(outcome) else outcome
    is_only_trimmed = not pair.shared.trimmer and has_known_length(outcome) and not settings.calls_bases
    length = pair.length if is_only_trimmed else pair.kept_length
    return _filter_length(length, outcome, settings) if length >= 0 and not is_discarded(outcome) else outcome


@inline
def _filter_length(length: int, outcome: int, settings: Settings) -> int:
    if length < settings.filters.min_length:
        return Outcome.TOO_SHORT.value
    return Outcome.TOO_LONG.value if length > settings.filters.max_length else outcome


@kernel
def _filter_content(pair: Pair, outcome: int, settings: Settings) -> int:
    """Apply the filters on bases and qualities. The Ns of a join count towards none."""
    filters = settings.filters
    gap = filters.join_gap if outcome == Outcome.JOINED else 0
    gap_start = pair.first.length - pair.merged_start
    unknowns, errors, lowest = 0, 0.0, MAX_QUALITY
    for at in range(pair.merged_length):
        if not gap_start <= at < gap_start + gap:
            unknowns += not is_known(pair.merged_bases[at])
            errors += filters.error_of_quality[pair.merged_qualities[at]]
            lowest = min(lowest, pair.merged_qualities[at])
    if 0 <= filters.max_n < unknowns:
        return Outcome.TOO_MANY_N.value
    if 0 <= filters.max_expected_errors < errors:
        return Outcome.TOO_MANY_ERRORS.value
    if filters.max_expected_error_rate >= 0 and errors > filters.max_expected_error_rate * (pair.merged_length - gap):
        return Outcome.HIGH_ERROR_RATE.value
    if is_aligned(outcome) and filters.max_mismatches >= 0 and _written_mismatches(pair) > filters.max_mismatches:
        return Outcome.TOO_MANY_MISMATCHES.value
    return Outcome.LOW_QUALITY.value if lowest < filters.min_quality else outcome


@inline
def _written_mismatches(pair: Pair) -> int:
    """The columns of the merged read, after any cuts, at which the mates have different known bases."""
    in_first, in_second, columns = overlap_of(pair.first, pair.second, pair.length)
    start, mismatches = pair.merged_start - in_first, 0
    for column in range(max(start, 0), min(start + pair.merged_length, columns)):
        base, other = pair.first.bases[in_first + column], pair.second.bases[in_second + column]
        mismatches += is_known(base) and is_known(other) and base != other
    return mismatches
