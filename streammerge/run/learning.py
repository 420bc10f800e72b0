"""Learns a profile from a run's leading pairs."""

import dataclasses

from streammerge.chemistry.profile import Profile
from streammerge.chemistry.profile_fitting import fit_profile
from streammerge.messages import Message
from streammerge.options import Options, Use, values_with
from streammerge.run import settings as kernel_settings
from streammerge.run.job import Job
from streammerge.run.passes import Passes

_METHOD = "bayes"
_LEAST_PAIRS = 1000
_ROUNDS = 4
_PAIRS_TO_SETTLE = 20_000  # the rounds before the last only bring its starting point close


async def use_profile(passes: Passes, job: Job, profile: Profile | None) -> Profile | None:
    """Apply this profile, or else one that is learnt now."""
    settings, options = passes.settings, job.options
    if not kernel_settings.takes_profile(settings):
        unused = "a profile changes nothing in {method:{name}}, unless with {consensus:context}."
        passes.notify(Message("profile_unused", unused, name=options.method))
        return profile
    if not profile:
        if options.follow:
            waiting = "nothing is written until {pairs:,} pairs have come to learn from."
            passes.notify(Message("waiting_to_learn", waiting, pairs=options.learn_pairs))
        profile = await _learn(passes, options)
        kernel_settings.write_settings(settings, job)
    if profile.pairs < _LEAST_PAIRS:
        too_few = "too few pairs to learn from ({pairs:,} of {least:,}): using the defaults."
        passes.notify(Message("too_few_to_learn", too_few, pairs=profile.pairs, least=_LEAST_PAIRS))
    kernel_settings.apply_profile(settings, profile, options)
    return profile


async def _learn(passes: Passes, options: Options) -> Profile:
    """Learn a profile by expectation maximisation: each round weighs the pairs by what the last one found.

    The settings are overwritten, because any method learns through `bayes`.
    """
    settings = passes.settings
    job = Job((), (), Options(method=_METHOD, **values_with(options, Use.LEARN)))
    profile = Profile(0, 1.0, {}, ("", ""), None, None, (), ())
    for number in range(_ROUNDS + 1):
        kernel_settings.write_settings(settings, job)
        kernel_settings.apply_profile(settings, profile, job.options)
        if not profile.error_model:
            kernel_settings.start_learning(settings)
        kernel_settings.prepare(settings, job.options)
        if number == _ROUNDS or (number and profile.pairs < _LEAST_PAIRS):
            break
        kernel_settings.survey_for_profile(settings)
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
