"""Learns a profile from a run's leading pairs, and applies one to the kernels' settings."""

import dataclasses
from collections.abc import Awaitable, Callable

from streammerge.chemistry.adapters import KITS, Kit
from streammerge.chemistry.error_model import default_model, fit_model, starting_model, write_model
from streammerge.chemistry.error_rates import adapter_consensus, error_rates, kit_name
from streammerge.chemistry.profile import Profile
from streammerge.layout.codes import LENGTH_CLASSES, PRIOR_LENGTHS, Consensus
from streammerge.layout.structures import SHARE_UNIT, Settings, Survey
from streammerge.options import Options
from streammerge.run import settings as kernel_settings
from streammerge.run.job import Job

METHOD = "bayes"
LEAST_PAIRS = 1000
_LEAST_COLUMNS = 10_000  # of overlap, to tell error rates from
_ROUNDS = 4
# However few pairs fail to overlap, one that does must still outweigh a chance match at a common length.
_LEAST_NO_OVERLAP = 0.03
# Wrong merges crowd at the common lengths too, and the estimate has counted them.
_CAUTION = 0.7
_ALL_PER_FLAWLESS = 20  # the most weak overlaps that count for each different one without a mismatch
_UNEVENNESS = 3
_READING_OPTIONS = ("adapter1", "adapter2", "phred", "fasta_quality", "name_check")


async def learn(settings: Settings, options: Options, survey: Callable[[str], Awaitable[Survey]]) -> Profile:
    """Expectation maximisation: each round weighs the pairs by what the last one found.

    `survey` goes over the pairs with these settings, which are overwritten: any method learns through `bayes`.
    """
    job = Job((), {}, Options(method=METHOD, **{name: getattr(options, name) for name in _READING_OPTIONS}))
    profile = Profile(0, 1.0, {}, ("", ""), None, None, (), ())
    for number in range(_ROUNDS + 1):
        kernel_settings.write_settings(settings, job)
        apply_profile(settings, profile, job.options)
        if not profile.error_model:
            write_model(settings.calling.errors, starting_model(), [kernel_settings.NOMINAL_ERRORS] * 2)
        kernel_settings.prepare(settings, job.options)
        if number == _ROUNDS or (number and profile.pairs < LEAST_PAIRS):
            break
        settings.survey_every, settings.learning = 1, True
        seen = await survey(f"learning, round {number + 1} of {_ROUNDS}")
        profile = _estimate(seen) if seen.pairs >= LEAST_PAIRS else dataclasses.replace(profile, pairs=seen.pairs)
    return dataclasses.replace(
        profile,
        match_qualities=[row[:] for row in settings.calling.agreeing],
        mismatch_qualities=[row[:] for row in settings.calling.conflicting],
    )


def _estimate(survey: Survey) -> Profile:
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


def _length_counts(survey: Survey) -> list[float]:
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


def apply_profile(settings: Settings, profile: Profile, options: Options) -> None:
    """What the user gave outranks what was learnt."""
    for length, share in profile.lengths.items():
        settings.knowledge.length_odds[length] = _CAUTION * share / max(profile.no_overlap, _LEAST_NO_OVERLAP)
    if any(profile.adapters) and not (options.adapter1 or options.adapter2):
        kernel_settings.write_kits(settings.knowledge, [Kit("learnt", *profile.adapters), *KITS])
        settings.knowledge.is_adapter_known[:] = [bool(adapter) for adapter in profile.adapters]
    if profile.error_rates:
        calling = settings.calling
        calling.calibrated = True
        for rates, learnt in zip(calling.error_rates, profile.error_rates, strict=True):
            rates[:] = learnt
        if profile.error_model:
            write_model(calling.errors, profile.error_model, [kernel_settings.NOMINAL_ERRORS] * 2)
        else:
            write_model(calling.errors, default_model(), profile.error_rates)
        if calling.rule == Consensus.NGMERGE and not options.quality_table:
            kernel_settings.write_tables(calling, profile.match_qualities, profile.mismatch_qualities)
