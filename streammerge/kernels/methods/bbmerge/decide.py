"""Merges where one overlap has far fewer mismatches than any other, and passes filters (Bushnell et al. 2017)."""

from streammerge.kernels.methods.bbmerge.filters import check_fragment, check_mismatches, is_worth_trying, least_overlap
from streammerge.kernels.methods.bbmerge.flat import Verdict, flat_mode, flat_round
from streammerge.kernels.methods.bbmerge.ratio import count_symbols, ratio_mode
from streammerge.kernels.methods.bbmerge.tables import parameters_of, tabulate
from streammerge.kernels.methods.bbmerge.trimming import trim_for_flat_mode, trim_mates
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.windows import restore_windows, whole_windows, windows_of
from streammerge.layout.structures import Pair, Settings
from streammerge.methods import LONGEST_LIST
from streammerge.outcomes import Outcome


@entry(Settings)
def prepare(settings: Settings) -> int:
    reading, parameters = settings.reading, parameters_of(settings)
    reading.trusted_quality, reading.zero_n_quality = 0, parameters.zero_n_quality
    reading.lowest_quality, reading.highest_quality = parameters.lowest_quality, parameters.highest_quality
    window = reading.first_window
    window.first_kept, window.last_kept = parameters.first_kept, parameters.last_kept
    window.cut_from_end, window.length_multiple = parameters.cut_from_end, parameters.length_multiple
    window.is_narrowed = window.first_kept | window.last_kept | window.cut_from_end | window.length_multiple
    tabulate(settings)
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    parameters, untrimmed = parameters_of(settings), windows_of(pair)
    trims_by_quality = parameters.trim_first or parameters.trim_and_retry
    if trims_by_quality and parameters.undoes_forced_trimming:
        untrimmed = whole_windows(pair)
    if parameters.trim_first:
        trim_mates(pair, parameters.trim_first, parameters.trim_qualities[0], False, settings)
    if not is_worth_trying(pair, settings):
        restore_windows(pair, untrimmed, settings.reading)
        return Outcome.NOT_TRIED.value
    outcome = _find_overlap(pair, settings)
    for retry in range(LONGEST_LIST if parameters.trim_and_retry else 0):
        quality = parameters.trim_qualities[retry]
        if (
            outcome != Outcome.OVERLAPPED
            and quality
            and trim_mates(pair, parameters.trim_and_retry, quality, True, settings)
        ):
            outcome = _find_overlap(pair, settings)
    if outcome == Outcome.OVERLAPPED:
        outcome = check_fragment(pair, settings)
    shows_trimming = parameters.keeps_flat_trimming and not trims_by_quality
    if (outcome != Outcome.OVERLAPPED or not settings.calls_bases) and not shows_trimming:
        restore_windows(pair, untrimmed, settings.reading)
    return outcome


@kernel
def _find_overlap(pair: Pair, settings: Settings) -> int:
    parameters, least = parameters_of(settings), least_overlap(pair, settings)
    outcome = ratio_mode(pair, least, settings) if parameters.ratio_mode else Outcome.NO_OVERLAP.value
    mismatches = count_symbols(pair, pair.length)[1] if outcome == Outcome.OVERLAPPED else 0
    if parameters.flat_mode and parameters.ratio_mode and parameters.modes_must_agree:
        outcome = _confirm(pair, least, settings) if outcome == Outcome.OVERLAPPED else outcome
    elif parameters.flat_mode and outcome != Outcome.OVERLAPPED:
        outcome, mismatches = _flat_mode(pair, least, settings)
    return check_mismatches(pair, mismatches, settings) if outcome == Outcome.OVERLAPPED else outcome


@inline
def _confirm(pair: Pair, least: int, settings: Settings) -> int:
    """Flat mode must give the length that ratio mode gave."""
    length = pair.length
    outcome, _ = _flat_mode(pair, least, settings)
    agrees, pair.length = pair.length == length, length
    return outcome if agrees and outcome == Outcome.OVERLAPPED else Outcome.WEAK_OVERLAP.value


@kernel
def _flat_mode(pair: Pair, least: int, settings: Settings) -> Verdict:
    parameters, verdict = parameters_of(settings), flat_mode(pair, least, settings)
    may_trim = verdict[0] == Outcome.NO_OVERLAP and parameters.trim_on_failure and not parameters.trim_first
    if may_trim and trim_for_flat_mode(pair, parameters.trim_qualities[0], settings):
        return flat_round(pair, parameters.min_overlap0 - 1, least, parameters.flat_quality, 0, settings)
    return verdict
