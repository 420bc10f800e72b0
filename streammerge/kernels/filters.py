"""Discards pairs by the length, the Ns and the expected errors of what would be written."""

from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.traits import has_known_length, is_discarded, is_merged
from streammerge.layout.structures import FRAGMENT_ROOM, Filters, Pair, Settings
from streammerge.outcomes import Outcome


@inline
def has_filters(filters: Filters) -> bool:
    limits_length = filters.min_length > 0 or filters.max_length < FRAGMENT_ROOM
    return limits_length or filters.max_n >= 0 or filters.max_expected_errors >= 0


@inline
def apply_filters(pair: Pair, outcome: int, settings: Settings) -> int:
    """The pair's final outcome. Mates that are trimmed go by their fragment's length, where that is known."""
    filters = settings.filters
    if is_merged(outcome) and settings.calls_bases:
        outcome = _filter_length(pair.merged_length, outcome, settings)
        judges_content = filters.max_n >= 0 or filters.max_expected_errors >= 0
        return _filter_content(pair, outcome, settings) if judges_content and is_merged(outcome) else outcome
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
    """Apply --max-n and --max-expected-errors. The Ns of a join count towards neither."""
    filters = settings.filters
    gap = filters.join_gap if outcome == Outcome.JOINED else 0
    gap_start = pair.first.length - pair.merged_start
    unknowns, errors = 0, 0.0
    for at in range(pair.merged_length):
        if not gap_start <= at < gap_start + gap:
            unknowns += not is_known(pair.merged_bases[at])
            errors += filters.error_of_quality[pair.merged_qualities[at]]
    if 0 <= filters.max_n < unknowns:
        return Outcome.TOO_MANY_N.value
    return Outcome.TOO_MANY_ERRORS.value if 0 <= filters.max_expected_errors < errors else outcome
