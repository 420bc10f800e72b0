"""Learns a profile from a run's leading pairs, and applies one to the kernels' settings."""

import dataclasses

from streammerge.chemistry.adapters import KITS, Kit
from streammerge.chemistry.error_model import default_model, starting_model, write_model
from streammerge.chemistry.profile import Profile
from streammerge.chemistry.profile_fitting import fit_profile
from streammerge.layout.codes import Consensus
from streammerge.layout.structures import Settings
from streammerge.options import Options
from streammerge.run import settings as kernel_settings
from streammerge.run.job import Job
from streammerge.run.passes import Passes

_METHOD = "bayes"
_LEAST_PAIRS = 1000
_ROUNDS = 4
_PAIRS_TO_SETTLE = 20_000  # the rounds before the last only bring its starting point close
# However few pairs fail to overlap, one that does must still outweigh a chance match at a common length.
_LEAST_NO_OVERLAP = 0.03
# Wrong merges crowd at the common lengths too, and the estimate has counted them.
_CAUTION = 0.7
_RULES_THAT_LEARN = (Consensus.CONTEXT, Consensus.POSTERIOR, Consensus.NGMERGE)
_READING_OPTIONS = ("adapter1", "adapter2", "phred", "fasta_quality", "name_check")


async def use_profile(passes: Passes, job: Job, profile: Profile | None) -> Profile | None:
    """Apply this profile, or else one that is learnt now."""
    settings, options = passes.settings, job.options
    if options.method != _METHOD and settings.calling.rule not in _RULES_THAT_LEARN:
        passes.notify(f"a profile changes nothing in --method {options.method}, unless with --consensus context.")
        return profile
    if not profile:
        if options.follow:
            passes.notify(f"nothing is written until {options.learn_pairs:,} pairs have come to learn from.")
        profile = await _learn(passes, options)
        kernel_settings.write_settings(settings, job)
    if profile.pairs < _LEAST_PAIRS:
        passes.notify(f"too few pairs to learn from ({profile.pairs:,} of {_LEAST_PAIRS:,}): using the defaults.")
    apply_profile(settings, profile, options)
    return profile


async def _learn(passes: Passes, options: Options) -> Profile:
    """Expectation maximisation: each round weighs the pairs by what the last one found.

    The settings are overwritten, because any method learns through `bayes`.
    """
    settings = passes.settings
    job = Job((), {}, Options(method=_METHOD, **{name: getattr(options, name) for name in _READING_OPTIONS}))
    profile = Profile(0, 1.0, {}, ("", ""), None, None, (), ())
    for number in range(_ROUNDS + 1):
        kernel_settings.write_settings(settings, job)
        apply_profile(settings, profile, job.options)
        if not profile.error_model:
            write_model(settings.calling.errors, starting_model(), [kernel_settings.NOMINAL_ERRORS] * 2)
        kernel_settings.prepare(settings, job.options)
        if number == _ROUNDS or (number and profile.pairs < _LEAST_PAIRS):
            break
        settings.survey_every, settings.learning, settings.diagnose = 1, True, False
        stage = f"learning, round {number + 1} of {_ROUNDS}"
        pairs = options.learn_pairs if number == _ROUNDS - 1 else min(options.learn_pairs, _PAIRS_TO_SETTLE)
        await passes.run(stage, kernel_settings.order_for(_METHOD), (), pairs)
        seen = passes.totals.survey
        profile = fit_profile(seen) if seen.pairs >= _LEAST_PAIRS else dataclasses.replace(profile, pairs=seen.pairs)
    return dataclasses.replace(
        profile,
        match_qualities=[row[:] for row in settings.calling.agreeing],
        mismatch_qualities=[row[:] for row in settings.calling.conflicting],
    )


def apply_profile(settings: Settings, profile: Profile, options: Options) -> None:
    """Adapters and tables that the user gave are kept in place of the profile's.

    Where overhangs are kept, those that a profile took for adapters may be an amplicon's own bases.
    """
    for length, share in profile.lengths.items():
        settings.knowledge.length_odds[length] = _CAUTION * share / max(profile.no_overlap, _LEAST_NO_OVERLAP)
    if any(profile.adapters) and not (options.adapter1 or options.adapter2 or options.keep_overhangs):
        kernel_settings.write_kits(settings.knowledge, [Kit("learnt", profile.adapters[0], profile.adapters[1]), *KITS])
        settings.knowledge.learnt_kits = 1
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
