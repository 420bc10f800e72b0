"""Fits a profile to the counts of one survey."""

from streammerge.chemistry.adapters import adapter_consensus, kit_name
from streammerge.chemistry.error_model import fit_model
from streammerge.chemistry.error_rates import error_rates
from streammerge.chemistry.profile import Profile
from streammerge.layout.counts import LENGTH_CLASSES, PRIOR_LENGTHS, SHARE_UNIT, SurveyCounts

_LEAST_COLUMNS = 10_000  # of overlap, to tell error rates from
_ALL_PER_FLAWLESS = 20  # the most weak overlaps that count for each different one without a mismatch
_UNEVENNESS = 3


def fit_profile(survey: SurveyCounts) -> Profile:
    shares = {length: count / SHARE_UNIT / survey.pairs for length, count in enumerate(_length_counts(survey))}
    # The last entry gathers every longer fragment, so it says nothing about any one length.
    lengths = {
        length: round(share, 7) for length, share in shares.items() if share > 1e-6 and length < PRIOR_LENGTHS - 1
    }
    adapters = [adapter_consensus(counts) for counts in survey.overhang_bases]
    rates = model = None
    if sum(sum(row[:]) for row in survey.quality_compared) >= _LEAST_COLUMNS:
        fitted = error_rates(survey.quality_compared, survey.quality_differed)
        rates = [[float(f"{max(rate, 1e-10):.4g}") for rate in mate] for mate in fitted]
        model = fit_model(survey.errors)
    no_overlap = round(max(1 - sum(shares.values()), 0), 7)
    return Profile(survey.pairs, no_overlap, lengths, adapters, kit_name(*adapters), rates, (), (), model)


def _length_counts(survey: SurveyCounts) -> list[float]:
    """A thousand copies of one amplicon's chance match are one observation, not a thousand."""
    weak = survey.weak_shares[:]
    credits = [
        _share_of_different_loci(sequences[:], sum(weak[number::LENGTH_CLASSES]))
        for number, sequences in enumerate(survey.flawless_sequences)
    ]
    return [sure + weak[length] * credits[length % LENGTH_CLASSES] for length, sure in enumerate(survey.sure_shares)]


def _share_of_different_loci(flawless: list[int], weak: int) -> float:
    """Different sequences fill their classes evenly. What stands far above the typical class is copies of one."""
    most = SHARE_UNIT + _UNEVENNESS * sorted(flawless)[len(flawless) // 2]
    different = sum(min(count, most) for count in flawless)
    return different / max(sum(flawless), weak / _ALL_PER_FLAWLESS, 1)
