"""Discards pairs by the length, the Ns and the expected errors of what would be written."""

from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.codes import Outcome, Task
from streammerge.layout.structures import Pair, Settings


@inline
def has_known_length(outcome: int) -> bool:
    return outcome <= Outcome.BRIDGED or outcome == Outcome.ADAPTER_DIMER


@inline
def apply_filters(pair: Pair, outcome: int, settings: Settings) -> int:
    """Gives the pair's final outcome. Mates that are trimmed go by their fragment's length, where that is known."""
    filters = settings.filters
    if outcome < Outcome.NO_OVERLAP and settings.task != Task.TRIM:
        outcome = _filter_length(pair.merged_length, outcome, settings)
        judges_content = filters.max_n >= 0 or filters.max_expected_errors >= 0
        return _filter_content(pair, outcome, settings) if judges_content and outcome < Outcome.NO_OVERLAP else outcome
    if pair.trimmer:
        is_judged = pair.cuts.length >= 0 and outcome < Outcome.TOO_SHORT
        return _filter_length(pair.cuts.length, outcome, settings) if is_judged else outcome
    is_judged = settings.task == Task.TRIM and has_known_length(outcome)
    return _filter_length(pair.length, outcome, settings) if is_judged else outcome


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
    gap_start = pair.first.length - (pair.cuts.merged_start if pair.trimmer else 0)
    unknowns, errors = 0, 0.0
    for at in range(pair.merged_length):
        if not gap_start <= at < gap_start + gap:
            unknowns += not is_known(pair.merged_bases[at])
            errors += filters.error_of_quality[pair.merged_qualities[at]]
    if 0 <= filters.max_n < unknowns:
        return Outcome.TOO_MANY_N.value
    return Outcome.TOO_MANY_ERRORS.value if 0 <= filters.max_expected_errors < errors else outcome
